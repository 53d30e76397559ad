// Package sim is the simulated plant: an atom with a true state and a random
// stream of its own, of which a filter sees only dy.
package sim

import (
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/stream"
)

// Plant implements [engine.Simulator]. It follows the experiment's [plant]
// section and its control.delay. Equal seeds and controls give equal records.
type Plant struct {
	steps   *quantum.Cache
	control experiment.Control
	initial quantum.State
	state   quantum.State
	random  stream.Stream
	outputs []float64 // a ring: the present output, and those on their way
	now     int       // the present one
}

// New returns a plant in its initial state.
func New(e *experiment.Experiment, seed uint64) *Plant {
	p := &Plant{
		steps:   quantum.NewCache(e.Plant.Model),
		control: e.Control,
		initial: e.Plant.Initial.State(),
		random:  stream.New(seed, 0),
		outputs: make([]float64, e.Control.Delay+1),
	}
	for i := range p.outputs {
		p.outputs[i] = e.Control.Safe
	}
	p.Prepare()
	return p
}

// Name returns "sim".
func (*Plant) Name() string { return "sim" }

// Write sets the output for the steps to come.
func (p *Plant) Write(u float64) (float64, error) {
	p.outputs[p.now] = p.control.Clamp(u)
	return p.outputs[p.now], nil
}

// Read advances the atom by one step.
func (p *Plant) Read() (engine.Reading, error) {
	next := (p.now + 1) % len(p.outputs)
	step, err := p.steps.Step(p.outputs[next]) // the oldest output is the one due
	if err == nil {
		err = step.CheckDraw()
	}
	if err != nil {
		return engine.Reading{}, err
	}
	p.outputs[next], p.now = p.outputs[p.now], next
	var reading engine.Reading
	reading.DY, p.state = step.Draw(p.state, p.random.Uint64())
	return reading, nil
}

// State returns the atom's true state.
func (p *Plant) State() quantum.State { return p.state }

// Prepare puts the atom back into its initial state.
func (p *Plant) Prepare() { p.state = p.initial }

// Close sets the safe output.
func (p *Plant) Close() error {
	_, err := p.Write(p.control.Safe)
	return err
}
