package optimal

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

// vector is a state, normalised or not, as its trace and its Bloch components
// in some frame. An observable is the vector whose dot product with a state is
// its expectation.
type vector [4]float64

func (v *vector) dot(w *vector) float64 { return v[0]*w[0] + v[1]*w[1] + v[2]*w[2] + v[3]*w[3] }

// bloch returns the Bloch components, in the vector's own frame.
func (v *vector) bloch() quantum.Bloch { return quantum.Bloch{X: v[1], Y: v[2], Z: v[3]} }

// matrix is a linear map on vectors, by rows.
type matrix [4]vector

func (m *matrix) apply(v *vector) vector {
	return vector{m[0].dot(v), m[1].dot(v), m[2].dot(v), m[3].dot(v)}
}

// frame is three orthonormal directions in Bloch space. A grid's rings lie
// across the last, and their angle runs from the second towards the first.
type frame [3]quantum.Bloch

var labFrame = frame{{X: 1}, {Y: 1}, {Z: 1}}

func (f *frame) vector(scalar float64, b quantum.Bloch) vector {
	return vector{scalar, f[0].Dot(b), f[1].Dot(b), f[2].Dot(b)}
}

func (f *frame) bloch(v vector) quantum.Bloch {
	return plus(plus(f[0].Scale(v[1]), v[2], f[1]), v[3], f[2])
}

// plus returns a + f·b.
func plus(a quantum.Bloch, f float64, b quantum.Bloch) quantum.Bloch {
	return quantum.Bloch{X: a.X + f*b.X, Y: a.Y + f*b.Y, Z: a.Z + f*b.Z}
}

// matrix returns a linear map's matrix, from what it does to four true states.
func (f *frame) matrix(linear func(quantum.State) quantum.State) (m matrix) {
	image := func(b quantum.Bloch) vector {
		s := linear(b.State())
		return f.vector(s.Trace(), s.Bloch())
	}
	centre := image(quantum.Bloch{})
	for j, axis := range f {
		tip := image(axis)
		for i := range m {
			m[i][0], m[i][j+1] = centre[i], tip[i]-centre[i]
		}
	}
	return m
}

// action is what one control costs over one step, and where it can lead.
type action struct {
	cost     vector
	outcomes []matrix
}

// Weight returns R = I + risk·Q(u)·dt/2. Before each step, the risk-sensitive
// information state ϱ becomes RϱR.
func Weight(e *experiment.Experiment, risk, u float64) quantum.Op {
	return quantum.Scalar(1).Add(e.Cost.Running(u).Scale(complex(risk*e.Model.Dt/2, 0)))
}

// newActions returns the action of each control, in the frame f.
func newActions(e *experiment.Experiment, risk float64, controls []float64, f *frame) ([]action, error) {
	samples, err := quadrature(e.Model, controls)
	if err != nil {
		return nil, err
	}
	actions := make([]action, len(controls))
	for j, u := range controls {
		step, err := e.Model.Step(u)
		if err != nil {
			return nil, fmt.Errorf("the model cannot take every control between the limits: %w", err)
		}
		cost, r := e.Cost.Running(u).Scale(complex(e.Model.Dt, 0)), Weight(e, risk, u)
		if !cost.IsFinite() || !cost.IsHermitian() {
			return nil, fmt.Errorf("at u = %g, cost.running is not finite and Hermitian: "+
				"look for a division by zero or the root of a negative number", u)
		}
		if c, v := r.Pauli(); !(c > v.Length()) {
			return nil, fmt.Errorf("at u = %g, I + risk·Q·dt/2 is not positive: lower risk, or add a constant to cost.running", u)
		}
		// (R² − I)/risk, without the subtraction.
		actions[j].cost = f.vector(cost.Add(cost.Mul(cost).Scale(complex(risk/4, 0))).Pauli())
		weigh := quantum.Sandwich(r)
		for _, outcome := range outcomes(step, samples) {
			actions[j].outcomes = append(actions[j].outcomes,
				f.matrix(func(s quantum.State) quantum.State { return outcome(weigh.Apply(s)) }))
		}
	}
	return actions, nil
}

// outcomes returns the linear map of each of a step's outcomes.
func outcomes(step *quantum.Step, samples []sample) (maps []func(quantum.State) quantum.State) {
	if samples == nil {
		return append(maps, step.Outcome[0].Apply, step.Outcome[1].Apply)
	}
	for _, y := range samples {
		maps = append(maps, func(s quantum.State) quantum.State {
			next, logScale, _ := step.Condition(s, y.dy) // maxSignal excludes the samples that fail
			return next.Scale(y.weight * math.Exp(logScale))
		})
	}
	return maps
}

// sample is one point of a quadrature against the normal density N(0, dt).
type sample struct{ dy, weight float64 }

// maxSignal is the largest mean of an analog dy, in standard deviations, that
// the quadrature covers with room to spare.
const maxSignal = 8

// quadrature returns the Gauss–Hermite points that stand for an analog
// detector's continuum of outcomes, and nil for any other detector. The more
// one sample tells, the more of V's kinks it can cross, and the more points it takes.
func quadrature(m *quantum.Model, controls []float64) ([]sample, error) {
	if m.Detector.Kind != quantum.Analog {
		return nil, nil
	}
	signal := 0.0
	for _, u := range controls {
		if s := 2 * math.Sqrt(m.Detector.Efficiency*m.Dt) * m.Generators(u).L2.Norm(); s > signal {
			signal = s // a NaN is ignored here, and reported by Model.Step
		}
	}
	if signal > maxSignal {
		return nil, fmt.Errorf("one analog sample carries a signal of %.3g standard deviations, "+
			"and the solver's quadrature covers %d: shorten model.dt", signal, maxSignal)
	}
	n := min(3+2*int(40*signal*signal), 151)
	x, w := make([]float64, n), make([]float64, n)
	quad.Hermite{}.FixedLocations(x, w, math.Inf(-1), math.Inf(1))
	var samples []sample
	for k := range n {
		if deviations := x[k] * math.Sqrt2; math.Abs(deviations) < signal+5 { // the rest have negligible probability
			samples = append(samples, sample{deviations * math.Sqrt(m.Dt), w[k] / math.SqrtPi})
		}
	}
	return samples, nil
}
