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
	"github.com/qconsole/qconsole/engine/quantum"
)

// Open opens the experiment's device, with its output at the safe level. The
// seed is for a simulated one. ctx bounds only the opening. An instrument that
// another console has open is refused.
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
	in, out, err := dialAndEngage(ctx, t.dial, e)
	if err != nil {
		unlock()
		return nil, fmt.Errorf("%s: %w", e.Device.URL, err)
	}
	return newHardware(t, in, newInput(e, in.Info()), out, unlock), nil
}

func setupOf(e *experiment.Experiment) driver.Setup {
	const longest = 1e6 // seconds; keeps any dt within a Duration
	input := driver.Analog
	if e.Model.Detector.Kind == quantum.Counting {
		input = driver.Counter
	}
	return driver.Setup{
		Step:   time.Duration(min(e.StepSeconds(), longest) * float64(time.Second)),
		Levels: 2, Inputs: []driver.Kind{input}, Outputs: 1,
	}
}

// dialAndEngage connects to an instrument and, only if it suits the experiment, sets
// its output to the safe level.
func dialAndEngage(ctx context.Context, dial driver.Dial, e *experiment.Experiment) (driver.Instrument, output, error) {
	in, err := dial(ctx)
	if err != nil {
		return nil, output{}, err
	}
	out, err := newOutput(e, in.Info())
	if err = errors.Join(checkPinCounts(e, in.Info()), checkInput(e, in.Info()), err); err == nil {
		err = in.Engage([]float64{out.safe})
	}
	if err != nil {
		_ = releaseAndClose(in) // the failure to report is err
		return nil, output{}, err
	}
	return in, out, nil
}

func checkPinCounts(e *experiment.Experiment, info driver.Info) error {
	if setup := setupOf(e); len(info.Inputs) != len(setup.Inputs) || len(info.Outputs) != setup.Outputs {
		return e.Blame("device.url", fmt.Errorf("the URL selects %d inputs and %d outputs, and the experiment needs %d and %d: list as many of each",
			len(info.Inputs), len(info.Outputs), len(setup.Inputs), setup.Outputs))
	}
	return nil
}

// releaseAndClose ends the use of an instrument whose output is safe, or was never touched.
func releaseAndClose(in driver.Instrument) error {
	defer in.Close()
	if err := in.Release(); err != nil {
		return fmt.Errorf("could not put the settings of %s back: %w", in.Info().Name, err)
	}
	return nil
}
