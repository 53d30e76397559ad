// Package quantum holds the mathematics of a continuously measured two-level
// atom: its states and operators, the maps that take it through one step, and
// the filters that turn a detector's record into its state. It does no I/O.
//
// The model is the repeated-interaction model of Bouten, van Handel and James,
// "A discrete invitation to quantum filtering and feedback control", extended
// with detector losses, relaxation and a sampled analog detector.
//
// The basis is (excited, ground), so the ground state has z = −1. A step
// lasts dt = λ². Step l applies the control u_l, observes dy_l and updates the
// state. A dy of NaN stands for a step with no sample.
package quantum
