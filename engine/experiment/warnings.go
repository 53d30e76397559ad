package experiment

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/expr"
	"github.com/qconsole/qconsole/internal/matrix"
	"github.com/qconsole/qconsole/internal/operator"
)

const (
	// coarseStep is the λ‖L2‖ past which the discrete model no longer
	// resembles its continuous limit.
	coarseStep = 0.5
	// wildTurn is an angle in one step, in radians, that is rarely meant.
	wildTurn = 100
	// fullTopLevel is the population of a mode's top level at which its truncation shows.
	fullTopLevel = 0.01
)

// warnAbout notes what is allowed, but probably not meant.
func (r *reader) warnAbout(e *Experiment, m model) {
	s := e.System
	// largest returns the highest size of an operator across the controls' ranges.
	largest := func(o quantum.Operator, size func(matrix.Matrix) float64) (most float64) {
		at := operator.Operator(o).Evaluator()
		for i, u := range probes(e.Outputs) {
			most = max(most, size(at(append([]float64{(float64(i*e.Steps/8) + 0.5) * s.Dt}, u...))))
		}
		return most
	}
	norm := matrix.Matrix.Bound
	if len(s.Initial) == 4 {
		norm = func(m matrix.Matrix) float64 { return asOp(m).Norm() }
	}

	if coupling := math.Sqrt(s.Dt) * largest(m.l2, norm); coupling > coarseStep {
		outcome := "the discrete model runs exactly, but no longer resembles its continuous limit; for that,"
		if s.Channels[0].Kind == quantum.Analog {
			outcome = "an analog step is then exact only for a measurement of z with no drive; otherwise"
		}
		r.warn("the step is coarse (√dt·‖L2‖ = %.2f, above %g): %s shorten model.dt", coupling, coarseStep, outcome)
	}
	turning := quantum.Operator(operator.Operator(s.H.Scale(1i)).WithoutPhase())
	if angle := 2 * s.Dt * largest(turning, norm); angle > wildTurn {
		r.warn("the Hamiltonian can turn the state by %.3g radians in one step: check that it is per unit of model time, and in a rotating frame", angle)
	}
	for i, time := range []float64{m.t1, m.t2} {
		if time > 0 && time < s.Dt/10 {
			r.warn(`model.T%d = %g is far shorter than a step, %g: it is in the model's unit, so for 20 µs write "20 us"`, i+1, time, s.Dt)
		}
	}
	for i, c := range s.Channels {
		if c.Kind != quantum.Analog && c.Kind != quantum.Homodyne || c.Efficiency == 0 {
			continue
		}
		signal := c.L.Scale(cmplx.Rect(1, c.Phase))
		if c.Slice {
			signal = signal.Scale(-1i)
		}
		if largest(signal.Add(signal.Dagger()), norm) >= 1e-9*largest(signal, norm) {
			continue
		}
		if m.tables[i] == "detector" {
			r.warn(`the record says nothing about the state: the detector measures i*(dag(L2) - L2), which is 0; multiply L2 by i, as in "i*sz"`)
		} else {
			r.warn("%s says nothing about the state: it measures L + dag(L) at its phase, which is 0; remove a factor i, or change the phase", m.tables[i])
		}
	}

	var tops []quantum.Operator
	var shares []float64
	for k, part := range r.space {
		if part.Kind == expr.Mode {
			top := r.space.Embed(k, matrix.New(part.Levels, part.Levels, matrix.Entry{Row: part.Levels - 1, Col: part.Levels - 1, Value: 1}))
			tops, shares = append(tops, constant(top)), append(shares, s.Initial.Dot(quantum.NewDensity(top.Rows, top.At)))
		}
	}
	e.topLevels = quantum.NewObservables(tops...)
	if warning := e.TruncationWarning(shares); warning != "" {
		r.warn("at the start, %s", warning)
	}
}

// TopLevels returns the projector onto the top level of each mode.
func (e *Experiment) TopLevels() *quantum.Observables { return e.topLevels }

// TruncationWarning takes the expectations of [Experiment.TopLevels], and says so
// if a mode is cut off too low for them. Otherwise it returns "".
func (e *Experiment) TruncationWarning(shares []float64) string {
	for _, part := range e.Subsystems {
		if part.Kind != expr.Mode || len(shares) == 0 {
			continue
		}
		if shares[0] > fullTopLevel {
			return fmt.Sprintf("the top level of %s holds %.1f %%, so its truncation shows: raise system.%[1]s.levels", part.Name, 100*shares[0])
		}
		shares = shares[1:]
	}
	return ""
}
