package engine

import (
	"math"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

// FrameSink is a [Sink] for any system. Unless the experiment has a Model, it is
// given frames in place of steps. [Frame.SetStep] lets one method serve both.
type FrameSink interface {
	Sink
	// Frame takes the next step, as [Sink.Step] does.
	Frame(*Frame) error
}

// Frame is one completed step of any system. Get one from [NewFrame], and write
// into its slices rather than replace them.
type Frame struct {
	N     int64 // counts from 1
	Shot  int64 // counts from 0, and stays there unless Config.ShotSteps is set
	Flags Flags

	// For each control: what was in effect; what was chosen at this step, before
	// quantisation and delay; and what the shadow last asked for, or NaN.
	U, Asked, Shadow []float64
	// For each input: the sample, or NaN; and the mean and variance that the filter
	// predicted for it.
	Samples, Predicted, Variance []float64
	// For each observable, after the step: its expectation in the filter's state, and
	// in the true one, which is NaN on hardware.
	Observed, Truth []float64

	Purity, LogLik float64
	Qubit          quantum.State // the filter's state, if it has two levels
	// Cost is as in a [Status], or NaN if there is none. A [Step] does not have it.
	Cost float64
	// Filter took the step, and State is its one path. They must not be changed, and
	// are no part of a copy of the frame.
	Filter *quantum.Propagator
	State  *quantum.Paths

	values []float64 // that all the slices lie in
}

// NewFrame returns the frame before an experiment's first step: the controls are
// safe, and all else that varies is NaN.
func NewFrame(e *experiment.Experiment) *Frame {
	f := newFrame(len(e.Outputs), len(e.Inputs), len(e.Observables))
	copy(f.U, e.SafeOutputs())
	copy(f.Asked, f.U)
	return f
}

func newFrame(outputs, inputs, observables int) *Frame {
	f := &Frame{Cost: math.NaN(), values: make([]float64, 3*outputs+3*inputs+2*observables)}
	fill(f.values, math.NaN())
	rest := f.values
	carve := func(n int, slices ...*[]float64) {
		for _, slice := range slices {
			*slice, rest = rest[:n:n], rest[n:]
		}
	}
	carve(outputs, &f.U, &f.Asked, &f.Shadow)
	carve(inputs, &f.Samples, &f.Predicted, &f.Variance)
	carve(observables, &f.Observed, &f.Truth)
	return f
}

func fill(values []float64, v float64) {
	for i := range values {
		values[i] = v
	}
}

// Sample returns what the filter used of one input: its sample, or NaN if the
// step's samples were rejected.
func (f *Frame) Sample(input int) float64 {
	if f.Flags&Rejected != 0 {
		return math.NaN()
	}
	return f.Samples[input]
}

// frameHead is how many numbers of a packed frame come before its slices.
const frameHead = 10

// PackedLen returns how many numbers [Frame.Pack] takes.
func (f *Frame) PackedLen() int { return frameHead + len(f.values) }

// Pack copies the frame into a row of a queue. The form may change with any release.
func (f *Frame) Pack(row []float64) {
	q := f.Qubit
	*(*[frameHead]float64)(row) = [...]float64{
		float64(f.N), float64(f.Shot), float64(f.Flags), f.Purity, f.LogLik, f.Cost, q.EE, q.GG, q.Re, q.Im,
	}
	copy(row[frameHead:], f.values)
}

// Unpack is the reverse of Pack, for a frame of the same experiment.
func (f *Frame) Unpack(row []float64) {
	f.N, f.Shot, f.Flags, f.Purity, f.LogLik = int64(row[0]), int64(row[1]), Flags(row[2]), row[3], row[4]
	f.Cost, f.Qubit, f.Filter, f.State = row[5], quantum.Density(row[6:frameHead]).Qubit(), nil, nil
	copy(f.values, row[frameHead:])
}

// Step restates the frame of an experiment that has a Model.
func (f *Frame) Step() Step {
	return Step{
		N: f.N, U: f.U[0], DY: f.Samples[0], Asked: f.Asked[0], Predicted: f.Predicted[0],
		State: f.Qubit, LogLik: f.LogLik, PlantZ: f.Truth[2], Shadow: f.Shadow[0], Flags: f.Flags,
	}
}

// SetStep is the reverse of Step. It leaves alone what a step does not have.
func (f *Frame) SetStep(s *Step) {
	f.N, f.Flags, f.LogLik, f.Qubit = s.N, s.Flags, s.LogLik, s.State
	f.U[0], f.Samples[0], f.Asked[0], f.Predicted[0], f.Truth[2], f.Shadow[0] = s.U, s.DY, s.Asked, s.Predicted, s.PlantZ, s.Shadow
	b := s.State.Bloch()
	f.Observed[0], f.Observed[1], f.Observed[2], f.Purity = b.X, b.Y, b.Z, (1+b.Dot(b))/2
}

// Copy returns a copy of the frame. It reuses dst, a frame of the same experiment, unless that is nil.
func (f *Frame) Copy(dst *Frame) *Frame {
	if dst == nil {
		dst = newFrame(len(f.U), len(f.Samples), len(f.Observed))
	}
	dst.N, dst.Shot, dst.Flags, dst.Purity, dst.LogLik, dst.Cost = f.N, f.Shot, f.Flags, f.Purity, f.LogLik, f.Cost
	dst.Qubit, dst.Filter, dst.State = f.Qubit, nil, nil
	copy(dst.values, f.values)
	return dst
}

// SetFilter takes in the results of the step that a filter has just taken. Its
// [quantum.Propagator.Predictions] must have been asked for before that.
func (f *Frame) SetFilter(filter *quantum.Propagator, observed *quantum.Observables) {
	mean, variance := filter.Predictions()
	copy(f.Predicted, mean)
	copy(f.Variance, variance)
	f.Filter, f.State = filter, &filter.Paths
	f.Qubit, f.Purity, f.LogLik = filter.Qubit(0), filter.Purity(0), filter.LogLik(0)
	filter.Expect(observed, nil, f.Observed)
}
