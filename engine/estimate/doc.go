// Package estimate asks what a record says about the model: whether the model
// fits it, and which parameters would fit it best.
package estimate
