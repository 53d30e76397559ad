package experiment

import "github.com/qconsole/qconsole/engine/quantum"

// Subsystem is one factor of the system's tensor product.
type Subsystem struct {
	Name   string // empty if the file has no [system]
	Kind   string // "qubit", "spin", "mode" or "levels"
	Levels int
}

// Input is one column of samples. With an instrument, its calibration is
//
//	sample = (reading − Offset) × Scale
type Input struct {
	Name          string
	Table         string // that describes it in the file: "detector", or "channel.NAME"
	Channel       int    // its place in System.Channels
	Kind          quantum.Kind
	Outcomes      []string // the name of each, for quantum.Outcomes
	Offset, Scale float64
}

// Output is one control. With an instrument, its calibration is
//
//	volts = Offset + Scale × u
type Output struct {
	Name          string
	Min, Max      float64
	Safe          float64 // the output whenever no controller gives a valid answer
	Offset, Scale float64
}

// Clamp limits u to the actuator's range.
func (o Output) Clamp(u float64) float64 { return min(max(u, o.Min), o.Max) }

// Observable is a Hermitian operator whose expectation is reported.
type Observable struct {
	Name     string
	Operator quantum.Operator
	Min, Max float64 // its lowest and highest eigenvalue
}

// Objective scores a run by J = Σ Tr(ρ_{l−1} Running(t, u_l)) dt + Tr(ρ_k Terminal).
type Objective struct{ Running, Terminal quantum.Operator }

func namesOf[T any](items []T, name func(T) string) []string {
	names := make([]string, len(items))
	for i, item := range items {
		names[i] = name(item)
	}
	return names
}

// InputNames returns the name of each column of samples.
func (e *Experiment) InputNames() []string {
	return namesOf(e.Inputs, func(in Input) string { return in.Name })
}

// OutputNames returns the name of each control.
func (e *Experiment) OutputNames() []string {
	return namesOf(e.Outputs, func(o Output) string { return o.Name })
}

// ObservableNames returns the name of each observable.
func (e *Experiment) ObservableNames() []string {
	return namesOf(e.Observables, func(o Observable) string { return o.Name })
}

// Observed returns the observables as a set, for [quantum.Paths.Expect].
func (e *Experiment) Observed() *quantum.Observables { return e.observed }

// SafeOutputs returns the safe level of each control, in a new slice.
func (e *Experiment) SafeOutputs() []float64 {
	safe := make([]float64, len(e.Outputs))
	for i, o := range e.Outputs {
		safe[i] = o.Safe
	}
	return safe
}

// Dims returns the levels of each subsystem.
func (e *Experiment) Dims() []int {
	dims := make([]int, len(e.Subsystems))
	for i, part := range e.Subsystems {
		dims[i] = part.Levels
	}
	return dims
}
