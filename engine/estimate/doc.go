// Package estimate asks what a record says about the model and its past: whether
// the model fits it ([Monitor], [Validate]), which parameters would fit it best
// ([FitRecord]), and what the state was in hindsight ([Smoother]).
package estimate
