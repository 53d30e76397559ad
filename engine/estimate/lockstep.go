package estimate

import (
	"slices"

	"github.com/qconsole/qconsole/engine/quantum"
)

// lockstep filters shots side by side, one to each path of a propagator.
type lockstep struct {
	*pass
	part       *part
	filter     *quantum.Propagator
	u, samples []float64
	state      quantum.Density
	rho        *dense
}

// run takes in some shots, of which the first is the longest.
func (w *lockstep) run(group []span) error {
	w.filter.Reset()
	for lane := range group {
		w.part.logLik -= w.filter.LogLik(lane)
	}
	var mean, variance []float64
	var histories []history
	lanes := w.filter.Len()
	shares := make([]float64, lanes*len(w.part.topLevels))
	if w.part.residuals != nil {
		mean, variance = w.filter.Predictions()
		histories = make([]history, len(mean))
	}
	for step := 0; ; step++ {
		for len(group) > 0 && group[len(group)-1].steps == step {
			w.finish(len(group)-1, group[len(group)-1])
			group = group[:len(group)-1]
		}
		if len(group) == 0 || step%checkInterval == 0 && w.ctx.Err() != nil {
			return w.ctx.Err()
		}
		if err := w.filter.Condition(w.load(group, step), w.samples); err != nil {
			return &SampleError{group[0].first + step, err}
		}
		if len(shares) > 0 {
			w.filter.Expect(w.e.TopLevels(), nil, shares)
		}
		for lane, s := range group {
			for mode, most := range w.part.topLevels {
				w.part.topLevels[mode] = max(most, shares[mode*lanes+lane])
			}
			if err := w.filter.Rejected(lane); err != nil {
				return &SampleError{s.first + step, err}
			}
			for input := range w.part.residuals {
				i := input*lanes + lane
				w.part.residuals[input].add(&histories[i], w.samples[i], mean[i], variance[i], step*stages/s.steps)
			}
		}
	}
}

// load sets the samples of a step, and returns its controls. A path with no shot
// follows the first.
func (w *lockstep) load(group []span, step int) (u []float64) {
	lanes, outputs, alike := w.filter.Len(), len(w.e.Outputs), true
	controls := func(s span) []float64 { return w.U[(s.first+step)*outputs:][:outputs] }
	for lane := range lanes {
		s := group[0]
		if lane < len(group) {
			s = group[lane]
		}
		for input := range w.inputs {
			w.samples[input*lanes+lane] = w.sample(s, step, input)
		}
		for k, u := range controls(s) {
			w.u[k*lanes+lane] = u
		}
		alike = alike && slices.Equal(controls(s), controls(group[0]))
	}
	if alike { // which is faster
		return controls(group[0])
	}
	return w.u
}

func (w *lockstep) finish(lane int, s span) {
	w.part.logLik += w.filter.LogLik(lane)
	if w.hasReadout(s) {
		w.filter.States(lane, w.state)
		w.predict(s, w.state, w.rho)
	}
}
