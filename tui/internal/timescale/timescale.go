// Package timescale estimates how fast things happen in a model, from the sizes
// of its operators. The screen takes its pace, zoom and smoothing from that.
package timescale

import (
	"math"
	"math/cmplx"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

// Scales are a model's time scales, in steps. Each is +Inf if there is no such thing.
type Scales struct {
	Period  float64   // of the fastest oscillation in an observable or a signal
	Decay   float64   // by measurement and loss together
	Measure []float64 // for each input, the time in which its signal rises above its noise
	unit    float64   // one unit of model time
}

// Of returns the scales at the safe controls.
func Of(e *experiment.Experiment) Scales {
	system, safe := e.System, e.SafeOutputs()
	dt := system.Dt
	s := Scales{unit: 1 / dt, Measure: make([]float64, len(e.Inputs))}
	var frequency, decay float64
	measure := make([]float64, len(system.Channels))
	// A pulse may be off at any one time, so look at a few.
	for _, part := range []float64{0, 0.23, 0.61} {
		t := dt * (0.5 + part*float64(e.Steps))
		h, total := system.H.Add(system.Kick.Scale(complex(1/dt, 0))).At(t, safe...), 0.0
		for _, o := range e.Observables {
			frequency = max(frequency, turning(h, o.Operator.At(t, safe...)))
		}
		for i, c := range system.Channels {
			l := c.L.At(t, safe...)
			frequency, total = max(frequency, turning(h, l)), total+variance(l)
			measure[i] = max(measure[i], c.Efficiency*variance(l))
		}
		for _, l := range system.Collapse {
			total += variance(l.At(t, safe...))
		}
		decay = max(decay, total)
	}
	s.Period, s.Decay = 2*math.Pi/(frequency*dt), 1/(decay*dt)
	for i, in := range e.Inputs {
		s.Measure[i] = 1 / (measure[in.Channel] * dt)
		if in.Kind == quantum.Heterodyne {
			s.Measure[i] *= 2
		}
	}
	return s
}

// Pace returns the steps to show in a second: a decay time or a period,
// whichever is shorter. One unit of model time is kept if it is near that.
func (s Scales) Pace() float64 {
	const slowest, usual, fastest, near = 10, 100, 10_000, 2.5
	pace := min(max(s.Decay, usual), max(s.Period, slowest))
	if math.IsInf(pace, 1) {
		pace = max(s.unit, usual)
	}
	if pace < near*s.unit && s.unit < near*pace {
		pace = s.unit
	}
	return min(pace, fastest)
}

// variance returns ⟨A†A⟩ − |⟨A⟩|² in the fully mixed state.
func variance(a [][]complex128) float64 {
	var mean complex128
	for i := range a {
		mean += a[i][i] / complex(float64(len(a)), 0)
	}
	sum := 0.0
	for i, row := range a {
		for j, v := range row {
			if i == j {
				v -= mean
			}
			sum += (real(v)*real(v) + imag(v)*imag(v)) / float64(len(a))
		}
	}
	if !(sum > 1e-20*real(mean*cmplx.Conj(mean))) || math.IsInf(sum, 0) {
		return 0 // only rounding, or an operator that the run itself will refuse
	}
	return sum
}

// turning returns the root mean square frequency at which H turns A, which is
// the size of [H, A] over that of A. Unlike H's norm, it does not grow with a mode's levels.
func turning(h, a [][]complex128) float64 {
	size := variance(a)
	if size == 0 || len(h) == 0 {
		return 0
	}
	commutator := make([][]complex128, len(a))
	for i := range commutator {
		commutator[i] = make([]complex128, len(a))
		addRow(commutator[i], 1, h[i], a)
		addRow(commutator[i], -1, a[i], h)
	}
	return math.Sqrt(variance(commutator) / size)
}

// addRow adds sign·row·b to dst. Most entries of a row are zero.
func addRow(dst []complex128, sign complex128, row []complex128, b [][]complex128) {
	for k, v := range row {
		if v == 0 {
			continue
		}
		for j, w := range b[k] {
			dst[j] += sign * v * w
		}
	}
}
