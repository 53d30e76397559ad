package devices

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/engine/experiment"
)

// targetToCheck is configure, except that the simulator is an instrument too: by
// default, that of the demo.
func targetToCheck(url string, e *experiment.Experiment, setup driver.Setup) (t target, err error) {
	if url != simulator {
		return configure(url, setup)
	}
	if e == nil {
		e, err = experiment.Load("demo")
	}
	t.dial = func(context.Context) (driver.Instrument, error) {
		return direct{newAtom(e, rand.Uint64(), 0), slices.Contains(setup.Inputs, driver.Counter)}, nil
	}
	return t, err
}

// direct is an instrument that is wired straight to a simulated atom.
type direct struct {
	atom     *atom
	counting bool
}

func (d direct) Info() driver.Info {
	wide := driver.Binary(-1e6, 1e6, 48)
	input := driver.Input{Range: wide, Accumulates: true}
	if d.counting {
		input.Kind, input.Wrap = driver.Counter, 1<<32
	}
	return driver.Info{Name: simulator, Detail: "the simulated atom", Inputs: []driver.Input{input}, Outputs: []driver.Range{wide}}
}

func (d direct) Read(samples []driver.Sample) error {
	if d.counting {
		samples[0].Value = float64(d.atom.Count(driver.Pin{}))
	} else {
		samples[0].Value = d.atom.Voltage(driver.Pin{})
	}
	return nil
}

func (d direct) Write(volts []float64) error {
	d.atom.Drive(driver.Pin{}, volts[0])
	return nil
}

func (d direct) Engage(safe []float64) error { return d.Write(safe) }
func (direct) Mark(bool) error               { return nil }
func (direct) Release() error                { return nil }
func (direct) Notes() []string               { return nil }
func (direct) Hurry(bool)                    {}
func (direct) Close() error                  { return nil }
