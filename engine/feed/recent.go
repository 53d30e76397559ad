package feed

import (
	"slices"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
)

// The most that a snapshot holds of the latest steps.
const (
	TrailLength  = 256
	SampleLength = 1 << 16
)

// Point is a Bloch vector at the precision that a screen needs.
type Point struct{ X, Y, Z float32 }

// Innovation is a sample, and what it was less the filter's prediction. Both are
// NaN if there was none.
type Innovation struct{ Sample, Residual float32 }

// Recent keeps the latest frames' states for the sphere's trail, and their samples
// for the spectrum. A tape gives it as many frames before its play head as it can afford.
type Recent struct {
	frames  int
	trail   []Point // rings, by the number of frames
	samples [][]Innovation
}

// NewRecent returns one that has seen no frame.
func NewRecent(e *experiment.Experiment) *Recent {
	r := &Recent{}
	if e.System.Shape().Levels == 2 {
		r.trail = make([]Point, TrailLength)
	}
	for range e.Inputs {
		r.samples = append(r.samples, make([]Innovation, SampleLength))
	}
	return r
}

// Reset forgets all the frames, as a seek must.
func (r *Recent) Reset() { r.frames = 0 }

// Add takes in the next frame.
func (r *Recent) Add(f *engine.Frame) {
	if r.trail != nil {
		state := f.Qubit.Bloch()
		r.trail[r.frames%TrailLength] = Point{float32(state.X), float32(state.Y), float32(state.Z)}
	}
	for i, ring := range r.samples {
		sample := f.Sample(i)
		ring[r.frames%SampleLength] = Innovation{float32(sample), float32(sample - f.Predicted[i])}
	}
	r.frames++
}

// Fill sets a snapshot's Trail, and its Samples if the view asks for them.
func (r *Recent) Fill(view View, dst *Snapshot) {
	dst.Trail = unwind(dst.Trail, r.trail, r.frames)
	if view.Samples {
		dst.Samples = slices.Grow(dst.Samples[:0], len(r.samples))[:len(r.samples)]
		for i, ring := range r.samples {
			dst.Samples[i] = unwind(dst.Samples[i], ring, r.frames)
		}
	}
}

// unwind copies a ring that has been given n values into dst, oldest first.
func unwind[T any](dst, ring []T, n int) []T {
	if n <= len(ring) || len(ring) == 0 {
		return append(dst[:0], ring[:min(n, len(ring))]...)
	}
	oldest := n % len(ring)
	return append(append(dst[:0], ring[oldest:]...), ring[:oldest]...)
}
