package train

import (
	"context"
	"math"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/neural"
)

// estimator says how the gradient trades bias for noise. It is unbiased with a
// memory of 1 and no limits, whatever the critic and the baseline.
type estimator struct {
	// critic estimates the cost to go, less the sum of the baseline.
	critic *neural.Network
	// baseline is the usual cost of each step, and last the usual terminal cost.
	baseline []float64
	// memory is the λ of TD(λ): at each step, so much of the cost to go is the path's
	// own, and the rest is the critic's.
	memory float64
	// limits bound the derivative in each output of the policy at one step. A loop
	// that is unstable for a while would otherwise drown all the other paths.
	limits []float64
}

// tally is what one block adds to an update.
type tally struct {
	policy, critic []float64 // gradients, summed over the paths
	costs          []float64 // of each step, likewise
	outputSquares  []float64 // of the derivatives in each output of the policy
	valueSquares   float64   // of the centred costs to go
}

// worker finds the gradient of the cost on one block of paths.
//
// A step maps ρ to Φ(ρ)/p, and p = Tr Φ(ρ) is the likelihood of its samples. With the
// record held fixed, the cost to go times its likelihood is Tr(Eρ), for a costate
// that runs backwards from the terminal cost:
//
//	∂J/∂u = ∂/∂u [Tr(E Φ(ρ))/p + Tr(ρQ) dt]
//	E ← Φ†(E)/p + Q dt + (∂u/∂ρ) ∂J/∂u
//
// One rule thus covers continuous and discrete samples. The part of E along the
// identity is the score-function term: it weighs how u and ρ change the odds of the
// samples by the whole cost to go. Its mean is the same with any baseline taken off,
// so it is replaced by the advantage: how much worse than expected the path turned out.
type worker struct {
	*rollout
	*estimator
	adjoint *quantum.Adjoint
	value   *neural.Pass

	costates []float64
	toGo     []float64 // for each path, the TD(λ) cost to go after this step
	ownToGo  []float64 // the same with no critic
	// For each control and path, ∂J/∂u in this step, and u with one control nudged.
	slopes, nudged             []float64
	nudgedStates, nudgedLogLik []float64
	// feedback holds the derivatives in the features of the state before each step.
	feedback history
}

func (p *problem) newWorker(policy *Policy, e *estimator) (*worker, error) {
	r, err := p.newRollout(policy)
	if err != nil {
		return nil, err
	}
	w := &worker{
		rollout: r, estimator: e, value: e.critic.NewPass(p.block),
		costates: make([]float64, r.states.width), nudgedStates: make([]float64, r.states.width),
		toGo: make([]float64, p.block), ownToGo: make([]float64, p.block), nudgedLogLik: make([]float64, p.block),
		slopes: make([]float64, r.controls.width), nudged: make([]float64, r.controls.width),
		feedback: newHistory(p.lag+1, p.block*len(policy.Features)),
	}
	w.adjoint, err = quantum.NewAdjoint(p.system, p.block)
	return w, err
}

func (w *worker) costate(path int) quantum.Density { return part(w.costates, path, w.levels*w.levels) }

// differentiate goes back through the last rollout.
func (w *worker) differentiate(ctx context.Context) (*tally, error) {
	t := &tally{
		policy: make([]float64, len(w.law.policy.net.Params)), critic: make([]float64, len(w.critic.Params)),
		costs: make([]float64, w.Steps+1), outputSquares: make([]float64, len(w.Outputs)),
	}
	for i, c := range w.costs.values {
		t.costs[i/w.block] += c
	}
	w.law.pass.Refresh()
	w.value.Refresh()
	clear(w.feedback.values)
	clear(w.costates)
	for path, c := range w.costs.at(w.Steps) {
		w.terminal.addTo(w.costate(path), path)
		w.toGo[path], w.ownToGo[path] = c-w.baseline[w.Steps], c-w.baseline[w.Steps]
	}
	w.adjoint.Clock = int64(w.Steps)
	for step := w.Steps - 1; step >= 0; step-- {
		w.setAdvantages(step, t)
		err := ctx.Err()
		if err == nil && step >= w.Control.Delay {
			err = w.throughControls(step, t)
		}
		if err == nil {
			err = w.throughStep(step)
		}
		if err != nil {
			return nil, err
		}
	}
	return t, nil
}

// setAdvantages shifts each E so that Tr(Eρ) is the path's advantage. The same
// number is the critic's error, from which it learns.
func (w *worker) setAdvantages(step int, t *tally) {
	for path := range w.block {
		copy(w.value.Input(path), w.input(step, path))
	}
	w.value.Forward()
	for path, c := range w.costs.at(step) {
		expected, e := w.value.Output(path)[0], w.costate(path)
		advantage := c - w.baseline[step] + w.toGo[path] - expected
		shift := advantage - e.Dot(w.state(step+1, path))
		for i := range w.levels {
			e[i] += shift
		}
		w.value.OutputGradient(path)[0] = -advantage
		w.toGo[path] = expected + w.memory*advantage
		w.ownToGo[path] += c - w.baseline[step]
		t.valueSquares += w.ownToGo[path] * w.ownToGo[path]
	}
	w.value.Backward(t.critic)
}

// throughControls finds ∂J/∂u, and takes it back through the answer that set u.
func (w *worker) throughControls(step int, t *tally) error {
	for k := range w.Outputs {
		if err := w.findSlopes(step, k); err != nil {
			return err
		}
	}
	pass, policy := w.law.pass, w.law.policy
	for path := range w.block {
		copy(pass.Input(path), w.input(step-w.Control.Delay, path))
	}
	pass.Forward()
	for path := range w.block {
		for k, z := range pass.Output(path) {
			_, slope := policy.Controls[k].squash(z)
			g := min(max(slope*w.slopes[k*w.block+path], -w.limits[k]), w.limits[k])
			pass.OutputGradient(path)[k] = g
			t.outputSquares[k] += g * g
		}
	}
	pass.Backward(t.policy)
	// A forecast is taken to move with the state that it forecasts. That is exact but
	// for what is measured in between, and spares a second adjoint through the delay.
	for path := range w.block {
		copy(w.feedbackOn(step-w.lag, path), pass.InputGradient(path)[timeInputs:])
	}
	return nil
}

func (w *worker) feedbackOn(step, path int) []float64 {
	return part(w.feedback.at(step%(w.lag+1)), path, w.feedback.width/w.block)
}

// findSlopes differentiates in one control by taking the step again with it nudged,
// which serves wherever in the model or the cost it appears.
func (w *worker) findSlopes(step, k int) error {
	u := w.controls.at(step)
	copy(w.nudged, u)
	nudged, slopes := part(w.nudged, k, w.block), part(w.slopes, k, w.block)
	for path, v := range nudged {
		nudged[path] += math.Copysign(1e-6*w.units[k], w.law.policy.Controls[k].middle()-v)
	}
	w.filter.SetStates(0, w.states.at(step))
	w.filter.Clock = int64(step)
	if err := w.condition(w.nudged, w.samples.at(step), w.nudgedStates, w.nudgedLogLik); err != nil {
		return err
	}
	w.running.at(w.time(step), w.nudged)
	for path, v := range part(u, k, w.block) {
		e, odds := w.costate(path), math.Exp(w.nudgedLogLik[path]-w.logLik.at(step)[path])
		later := odds*e.Dot(part(w.nudgedStates, path, len(e))) - e.Dot(w.state(step+1, path))
		now := w.running.of(path, w.state(step, path)) - w.costs.at(step)[path]
		slopes[path] = 0
		if nudged[path] != v { // limits may be too narrow for a nudge
			slopes[path] = (now + later) / (nudged[path] - v)
		}
	}
	return nil
}

// throughStep takes the costates to the start of a step.
func (w *worker) throughStep(step int) error {
	w.adjoint.SetStates(0, w.costates)
	if err := w.adjoint.Back(w.controls.at(step), w.samples.at(step)); err != nil {
		return err
	}
	w.adjoint.States(0, w.costates)
	w.running.at(w.time(step), w.controls.at(step))
	for path, logLik := range w.logLik.at(step) {
		e, scale := w.costate(path), math.Exp(w.adjoint.LogScale(path)-logLik)
		for i := range e {
			e[i] *= scale
		}
		w.running.addTo(e, path)
		feedback := w.feedbackOn(step, path)
		for k, f := range w.law.policy.Features {
			f.addTo(e, w.levels, feedback[k])
		}
		clear(feedback)
	}
	return nil
}
