// Package devices opens the instrument that a URL names, checks it, or stands
// in for it. docs/devices.md describes the URLs and how to add a driver.
package devices

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/devices/sim"
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
)

// Open opens the experiment's device, with its outputs at their safe levels. The
// seed is for a simulated one. ctx bounds only the opening. An instrument that
// another console has open is refused. The device is an [engine.VectorDevice].
func Open(ctx context.Context, e *experiment.Experiment, seed uint64) (engine.Device, error) {
	if e.Device.URL == simulator {
		return sim.New(e, seed), nil
	}
	t, err := configure(e.Device.URL, setupOf(e))
	if err != nil {
		return nil, err
	}
	if e.Unit == "" {
		return nil, e.Blame("model.unit", errors.New("hardware is paced by dt × unit, and there is no unit: set one, as in --set model.unit=s"))
	}
	unlock, err := t.lock(ctx)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", e.Device.URL, err)
	}
	instrument, pins, err := dialAndEngage(ctx, t.dial, e)
	if err != nil {
		unlock()
		return nil, fmt.Errorf("%s: %w", e.Device.URL, err)
	}
	return newHardware(t, instrument, pins, unlock), nil
}

func setupOf(e *experiment.Experiment) driver.Setup {
	const longest = 1e6 // seconds; keeps any dt within a Duration
	setup := driver.Setup{
		Step:   time.Duration(min(e.StepSeconds(), longest) * float64(time.Second)),
		Levels: e.System.Shape().Levels, Outputs: len(e.Outputs),
	}
	for _, column := range e.Inputs {
		setup.Inputs = append(setup.Inputs, pinKind(column.Kind))
	}
	return setup
}

// pins pairs an instrument's pins with an experiment's columns.
type pins struct {
	inputs  []input
	outputs []output
}

func matchPins(e *experiment.Experiment, info driver.Info) (pins, error) {
	if err := checkPinCounts(e, len(info.Inputs), len(info.Outputs)); err != nil {
		return pins{}, err
	}
	inputs, inputErr := newInputs(e, info)
	outputs, outputErr := newOutputs(e, info)
	return pins{inputs, outputs}, errors.Join(inputErr, outputErr)
}

func checkPinCounts(e *experiment.Experiment, inputs, outputs int) error {
	if inputs == len(setupOf(e).InputKinds()) && outputs == len(e.Outputs) {
		return nil
	}
	return e.Blame("device.url", fmt.Errorf("the URL selects %d inputs and %d outputs, and the experiment needs %d and %d: "+
		"list a pin for each of %v and %v, in that order, on an instrument that has enough",
		inputs, outputs, len(e.Inputs), len(e.Outputs), e.InputNames(), e.OutputNames()))
}

// dialAndEngage connects to an instrument and, only if it suits the experiment, sets
// its outputs to their safe levels.
func dialAndEngage(ctx context.Context, dial driver.Dial, e *experiment.Experiment) (driver.Instrument, pins, error) {
	instrument, err := dial(ctx)
	if err != nil {
		return nil, pins{}, err
	}
	p, err := matchPins(e, instrument.Info())
	if err == nil {
		err = instrument.Engage(safeLevels(p.outputs))
	}
	if err != nil {
		_ = releaseAndClose(instrument) // the failure to report is err
		return nil, pins{}, err
	}
	return instrument, p, nil
}

// releaseAndClose ends the use of an instrument whose output is safe, or was never touched.
func releaseAndClose(in driver.Instrument) error {
	defer in.Close()
	if err := in.Release(); err != nil {
		return fmt.Errorf("could not put the settings of %s back: %w", in.Info().Name, err)
	}
	return nil
}
