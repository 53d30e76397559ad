package engine

import (
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

// score adds up the realised cost.
type score struct {
	running, terminal *quantum.Observables // nil if there is no cost
	dt, sum           float64
	value             [1]float64
}

func newScore(e *experiment.Experiment) score {
	if e.Objective == nil {
		return score{}
	}
	return score{running: quantum.NewObservables(e.Objective.Running), terminal: quantum.NewObservables(e.Objective.Terminal), dt: e.System.Dt}
}

func (c *score) of(cost *quantum.Observables, state *quantum.Paths, u []float64) float64 {
	if cost == nil {
		return 0
	}
	state.Expect(cost, u, c.value[:])
	return c.value[0]
}

// add takes in a step, from the state at its start.
func (c *score) add(before *quantum.Paths, u []float64) { c.sum += c.of(c.running, before, u) * c.dt }

// total returns the cost as if the run ended now.
func (c *score) total(now *quantum.Paths) float64 { return c.sum + c.of(c.terminal, now, nil) }
