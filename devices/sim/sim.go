// Package sim is the simulated plant: a system with a true state and a random
// stream of its own, of which a filter sees only the samples.
package sim

import (
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/control"
	"github.com/qconsole/qconsole/internal/stream"
)

// Plant implements [engine.VectorSimulator]. It follows the experiment's [plant]
// section and its control.delay. Equal seeds and controls give equal records.
type Plant struct {
	plant   *quantum.Plant
	limits  []experiment.Output
	output  []float64
	delay   *control.Delay
	random  stream.Stream
	bits    [1]uint64
	samples []float64
}

// New returns a plant in its initial state.
func New(e *experiment.Experiment, seed uint64) *Plant {
	plant, _ := quantum.NewPlant(e.Plant.System, 1, nil) // reading the experiment checked the system
	return &Plant{
		plant: plant, limits: e.Outputs, output: e.SafeOutputs(), delay: control.NewDelay(e.Control.Delay, e.SafeOutputs()),
		random: stream.New(seed, 0), samples: make([]float64, len(e.Inputs)),
	}
}

// Name returns "sim".
func (*Plant) Name() string { return "sim" }

// WriteAll sets the outputs for the steps to come.
func (p *Plant) WriteAll(u, applied []float64) error {
	if len(u) != len(p.output) || len(applied) != len(u) {
		return engine.ErrShape
	}
	for k, limits := range p.limits {
		p.output[k] = limits.Clamp(u[k])
	}
	copy(applied, p.output)
	return nil
}

// ReadAll advances the system by one step.
func (p *Plant) ReadAll(readings []engine.Reading) error {
	if len(readings) != len(p.samples) {
		return engine.ErrShape
	}
	p.bits[0] = p.random.Uint64()
	err := p.plant.Draw(p.delay.Shift(p.output), p.bits[:], p.samples)
	for i, sample := range p.samples {
		readings[i] = engine.Reading{DY: sample}
	}
	return err
}

// Write is WriteAll for one control.
func (p *Plant) Write(u float64) (float64, error) {
	values := [...]float64{u}
	err := p.WriteAll(values[:], values[:])
	return values[0], err
}

// Read is ReadAll for one input.
func (p *Plant) Read() (engine.Reading, error) {
	var readings [1]engine.Reading
	err := p.ReadAll(readings[:])
	return readings[0], err
}

// Truth returns the true state.
func (p *Plant) Truth() *quantum.Paths { return &p.plant.Paths }

// State returns the true state of a system with two levels.
func (p *Plant) State() quantum.State { return p.plant.Qubit(0) }

// Prepare puts the system back into its initial state.
func (p *Plant) Prepare() { p.plant.Reset() }

// Close sets the safe outputs.
func (p *Plant) Close() error {
	for k, limits := range p.limits {
		p.output[k] = limits.Safe
	}
	return nil
}
