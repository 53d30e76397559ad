package experiment

import (
	"math"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/expr"
	"github.com/qconsole/qconsole/internal/matrix"
	"github.com/qconsole/qconsole/internal/operator"
)

// Fidelity is the name of the observable that a target adds.
const Fidelity = "fidelity"

// cost reads the target and the objective.
func (r *reader) cost(e *Experiment) {
	scored := r.has("cost.running") || r.has("cost.terminal")
	var objective Objective
	if r.has("cost.target") || len(r.doc.under("cost.target")) > 0 {
		target := r.state("cost.target")
		r.require(target.Mul(target).Add(target.Scale(-1)).Bound() < 1e-6, "cost.target",
			"a target is a ket, such as %q, or the projector onto some states", r.space.ExampleKet())
		e.TargetProjector = constant(target)
		objective.Running = constant(matrix.Identity(target.Rows).Add(target.Scale(-1)))
	} else if !scored {
		r.require(r.general || !r.has("cost.steps"), "cost.steps",
			`the cost has nothing to score: add running or terminal, such as terminal = "id - sz"`)
		return
	}
	if scored {
		objective.Running = r.operator("cost.running")
		objective.Terminal = read(r, "cost.terminal", quantum.Operator{}, func(value any) (quantum.Operator, error) {
			return r.toOperator("cost.terminal", value, false)
		})
	}
	r.checkCost("cost.terminal", objective.Terminal, e)
	r.checkCost("cost.running", objective.Running, e)
	e.Objective = &objective
	if !r.general && r.err == nil {
		e.Cost = &Cost{Running: asFunction(objective.Running), Terminal: asFunction(objective.Terminal)(0), Steps: e.Steps}
	}
}

func (r *reader) checkCost(key string, cost quantum.Operator, e *Experiment) {
	if r.err != nil {
		return
	}
	at := operator.Operator(cost).Evaluator()
	for i, u := range probes(e.Outputs) {
		m := at(append([]float64{(float64(i*e.Steps/8) + 0.5) * e.System.Dt}, u...))
		r.require(m.IsFinite(), key, "the cost is not finite: look for a division by zero or an overflow")
		r.require(m.Add(m.Dagger().Scale(-1)).Bound() <= 1e-11*(1+m.Bound()), key,
			"the cost is not Hermitian: build it from Hermitian operators, such as id, sz and n, with real factors")
	}
}

// observables reads [observe], or picks the usual ones for each subsystem.
func (r *reader) observables(e *Experiment) {
	const maxObservables = 256
	add := func(name string, m matrix.Matrix) {
		if r.err == nil {
			low, high := m.Eigenvalues()
			e.Observables = append(e.Observables, Observable{name, constant(m), tidy(low), tidy(high)})
		}
	}
	for i, name := range r.doc.names("observe") {
		key := "observe." + name
		r.require(i < maxObservables, key, "this is observable %d, and the limit is %d", i+1, maxObservables)
		r.require(name != Fidelity || e.TargetProjector.IsZero(), key, "cost.target already adds the observable fidelity: rename this one")
		add(name, read(r, key, matrix.Matrix{}, func(value any) (matrix.Matrix, error) { return r.observable(key, value) }))
	}
	if len(e.Observables) == 0 {
		for k, part := range r.space {
			prefix := part.Name + "_"
			if r.isLoneQubit() {
				prefix = ""
			}
			switch part.Kind {
			case expr.Qubit:
				for _, axis := range []string{"x", "y", "z"} {
					add(prefix+axis, r.space.Embed(k, part.Operator("s"+axis)))
				}
			case expr.Spin:
				add(prefix+"jz", r.space.Embed(k, part.Operator("jz")))
			default:
				add(prefix+"n", r.space.Embed(k, part.Operator("n")))
			}
		}
	}
	e.Observables = append(e.Observables, e.estimates()...)
	if !e.TargetProjector.IsZero() {
		e.Observables = append(e.Observables, Observable{Fidelity, e.TargetProjector, 0, 1})
	}
	var operators []quantum.Operator
	for _, o := range e.Observables {
		operators = append(operators, o.Operator)
	}
	e.observed = quantum.NewObservables(operators...)
}

// tidy takes the rounding off an eigenvalue that is a whole number or a half.
func tidy(v float64) float64 {
	if near := math.Round(2*v) / 2; math.Abs(v-near) < 1e-12*min(max(math.Abs(v), 1e-2), 1e3) {
		return near + 0
	}
	return v
}
