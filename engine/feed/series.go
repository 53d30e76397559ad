package feed

import (
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
)

// Role says what a series shows. A run has one series in each role for every
// observable, input or control, as noted.
type Role int

// The roles. Those from WhatIf on are overlays, which no frame holds.
const (
	Observed  Role = iota // an observable, in the filter's state
	Truth                 // an observable, in a simulated plant's state
	Sample                // an input's sample, unless it was rejected
	Predicted             // the filter's mean for an input
	Control               // a control in effect
	Shadow                // what another controller asked of a control
	WhatIf                // an observable, under another model
	Smoothed              // an observable, given the whole record
	roles
)

// MaxOutcomes is how many of an input's outcomes have a series of their own.
const MaxOutcomes = 8

// Series lists what a run charts, and gives each its place in a [Column].
type Series struct {
	start    [roles + 1]int
	outcomes []int // where each input's outcomes start, and then where they all end
}

// SeriesOf returns the series of an experiment's runs.
func SeriesOf(e *experiment.Experiment) *Series {
	s, next := &Series{}, 0
	observables, inputs, controls := len(e.Observables), len(e.Inputs), len(e.Outputs)
	for role, count := range [roles]int{observables, observables, inputs, inputs, controls, controls, observables, observables} {
		if Role(role) == WhatIf {
			for _, in := range e.Inputs {
				s.outcomes = append(s.outcomes, next)
				next += min(len(in.Outcomes), MaxOutcomes)
			}
			s.outcomes = append(s.outcomes, next)
		}
		s.start[role] = next
		next += count
	}
	s.start[roles] = next
	return s
}

// Len returns the length of a column.
func (s *Series) Len() int { return s.start[roles] }

// Index returns the place of one observable's, input's or control's series. Those
// of a role are consecutive.
func (s *Series) Index(role Role, i int) int { return s.start[role] + i }

// Outcome returns the place of the series that is 1 when an input reports an
// outcome, and 0 when it reports another. The outcome is below [MaxOutcomes].
func (s *Series) Outcome(input, outcome int) int { return s.outcomes[input] + outcome }

// framed returns how many series frames have values for. They come first.
func (s *Series) framed() int { return s.start[WhatIf] }

// values appends a frame's value of each series but the overlays.
func (s *Series) values(dst []float64, f *engine.Frame) []float64 {
	dst = append(append(dst, f.Observed...), f.Truth...)
	for i := range f.Samples {
		dst = append(dst, f.Sample(i))
	}
	dst = append(append(append(dst, f.Predicted...), f.U...), f.Shadow...)
	for i := range f.Samples {
		for outcome := range s.outcomes[i+1] - s.outcomes[i] {
			switch sample := f.Sample(i); {
			case math.IsNaN(sample):
				dst = append(dst, sample)
			case sample == float64(outcome):
				dst = append(dst, 1)
			default:
				dst = append(dst, 0)
			}
		}
	}
	return dst
}

// Add takes a frame into a column.
func (s *Series) Add(c Column, f *engine.Frame) {
	var room [64]float64
	for i, value := range s.values(room[:0], f) {
		c[i].Add(value)
	}
}

// Columns returns n empty columns, in the memory of dst where that has room.
func (s *Series) Columns(dst []Column, n int) []Column {
	dst = slices.Grow(dst[:0], n)[:n]
	var fresh Column
	for i := range dst {
		if len(dst[i]) == s.Len() {
			clear(dst[i])
			continue
		}
		if len(fresh) == 0 {
			fresh = make(Column, (n-i)*s.Len())
		}
		dst[i], fresh = fresh[:s.Len():s.Len()], fresh[s.Len():]
	}
	return dst
}
