// Package quantum holds the mathematics of a continuously measured quantum
// system: its states and operators, the step that takes it through time, and the
// filter that turns its detectors' record into its state. It does no I/O.
//
// A [System] is any finite system. A [Propagator] filters its records, a [Plant]
// simulates it, and an [Adjoint] takes the same steps backwards. Each carries any
// number of paths at once, and allocates nothing in a step.
//
// A [Model] is the fast case of one two-level atom in the repeated-interaction
// model of Bouten, van Handel and James, "A discrete invitation to quantum
// filtering and feedback control", with [State], [Step] and [Filter] to match.
// Its basis is (excited, ground), so the ground state has z = −1.
//
// A step lasts dt = λ². Step l applies the control u_l, observes dy_l and updates
// the state. A sample of NaN stands for no sample.
package quantum
