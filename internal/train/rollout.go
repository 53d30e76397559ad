package train

import (
	"context"
	"errors"
	"slices"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/control"
	"github.com/qconsole/qconsole/internal/stream"
)

// history has a row of numbers for each step.
type history struct {
	values []float64
	width  int
}

func newHistory(steps, width int) history { return history{make([]float64, steps*width), width} }

func (h history) at(step int) []float64 { return h.values[step*h.width:][:h.width] }

// part returns one of the equal parts of a row, such as one path's state.
func part(row []float64, i, size int) []float64 { return row[i*size:][:size] }

// rollout simulates one block of paths under a law, as an ensemble does, and keeps
// all that the gradient needs. Steps count from 0 here.
type rollout struct {
	*problem
	law               *Law
	plant             *quantum.Plant
	filter            *quantum.Propagator
	running, terminal *cost
	safe, answers     []float64
	delay             *control.Delay
	random            []stream.Stream
	bits              []uint64

	// The state before each step and after the last, and the network's inputs then.
	states, inputs history
	// In each step: the controls in effect, the samples, and the log of their likelihood.
	controls, samples, logLik history
	// The cost of each step, and last the terminal one.
	costs history
}

// rolloutBytes returns the size of the histories, give or take the short ones.
func (p *problem) rolloutBytes(features int) float64 {
	shape := p.system.Shape()
	return 8 * float64(p.Steps) * float64(p.block*(p.levels*p.levels+timeInputs+features+shape.Inputs+shape.Outputs+2))
}

func (p *problem) newRollout(policy *Policy) (*rollout, error) {
	n, steps, shape := p.block, p.Steps, p.system.Shape()
	r := &rollout{
		problem: p, law: policy.NewLaw(n), random: make([]stream.Stream, n), bits: make([]uint64, n),
		running: p.newCost(p.Objective.Running, p.system.Dt), terminal: p.newCost(p.Objective.Terminal, 1),
		states: newHistory(steps+1, n*p.levels*p.levels), inputs: newHistory(steps, n*(timeInputs+len(policy.Features))),
		controls: newHistory(steps, n*shape.Outputs), samples: newHistory(steps, n*shape.Inputs),
		logLik: newHistory(steps, n), costs: newHistory(steps+1, n),
	}
	for _, o := range p.Outputs {
		r.safe = append(r.safe, slices.Repeat([]float64{o.Safe}, n)...)
	}
	r.answers, r.delay = slices.Clone(r.safe), control.NewDelay(p.Control.Delay, r.safe)
	var plantErr, filterErr error
	r.plant, plantErr = quantum.NewPlant(p.system, n, nil)
	r.filter, filterErr = quantum.NewPropagator(p.system, n)
	return r, errors.Join(plantErr, filterErr)
}

func (r *rollout) state(step, path int) quantum.Density {
	return part(r.states.at(step), path, r.levels*r.levels)
}

func (r *rollout) input(step, path int) []float64 {
	return part(r.inputs.at(step), path, r.inputs.width/r.block)
}

func (r *rollout) time(step int) float64 { return (float64(step) + 0.5) * r.system.Dt }

// run simulates the paths from the given one on.
func (r *rollout) run(ctx context.Context, seed, first uint64) error {
	r.plant.Reset()
	r.filter.Reset()
	r.delay.Fill(r.safe)
	r.filter.States(0, r.states.at(0))
	for path := range r.random {
		r.random[path] = stream.New(seed, first+uint64(path))
	}
	for step := range r.Steps {
		err := ctx.Err()
		if err == nil {
			err = r.choose(step)
		}
		if err == nil {
			err = r.advance(step)
		}
		if err != nil {
			return err
		}
	}
	r.score(r.terminal, r.Steps, r.safe)
	return nil
}

// choose asks the law, and finds the controls that are in effect in a step.
func (r *rollout) choose(step int) error {
	known := r.states.at(step)
	if r.Control.Predict && r.Control.Delay > 0 {
		ahead, err := r.filter.Forecast(r.delay.Pending())
		if err != nil {
			return err
		}
		known = r.states.at(step + 1) // which is free until the step is taken
		ahead.States(0, known)
	}
	r.law.Controls(int64(step+1+r.Control.Delay), known, r.answers)
	for path := range r.block {
		copy(r.input(step, path), r.law.pass.Input(path))
	}
	copy(r.controls.at(step), r.delay.Shift(r.answers))
	return nil
}

func (r *rollout) advance(step int) error {
	u, samples := r.controls.at(step), r.samples.at(step)
	r.score(r.running, step, u)
	stream.Next(r.random, r.bits)
	if err := r.plant.Draw(u, r.bits, samples); err != nil {
		return err
	}
	return r.condition(u, samples, r.states.at(step+1), r.logLik.at(step))
}

// condition takes the filter through a step, and stores the states and the log
// likelihoods of that step alone.
func (r *rollout) condition(u, samples, states, logLik []float64) error {
	for path := range logLik {
		r.filter.SetLogLik(path, 0)
	}
	err := r.filter.Condition(u, samples)
	r.filter.States(0, states)
	for path := range logLik {
		logLik[path] = r.filter.LogLik(path)
	}
	return err
}

func (r *rollout) score(c *cost, step int, u []float64) {
	c.at(r.time(step), u)
	for path := range r.block {
		r.costs.at(step)[path] = c.of(path, r.state(step, path))
	}
}

// totals stores the cost of each path.
func (r *rollout) totals(dst []float64) {
	clear(dst)
	for i, c := range r.costs.values {
		dst[i%r.block] += c
	}
}
