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
		kinds := setup.InputKinds()
		wiring := driver.Wiring{In: driver.Bank("IN", 0, len(kinds)), Out: driver.Bank("OUT", 0, len(e.Outputs))}
		return direct{newApparatus(e, wiring, rand.Uint64(), 0), kinds}, nil
	}
	return t, err
}

// direct is an instrument that is wired straight to a simulated plant.
type direct struct {
	rig   *apparatus
	kinds []driver.Kind
}

func (d direct) Info() driver.Info {
	wide := driver.Binary(-1e6, 1e6, 48)
	info := driver.Info{Name: simulator, Detail: "the simulated plant", Outputs: slices.Repeat([]driver.Range{wide}, len(d.rig.outputs))}
	for _, kind := range d.kinds {
		info.Inputs = append(info.Inputs, driver.Input{Kind: kind, Range: wide, Wrap: 1 << 32, Accumulates: true})
	}
	return info
}

func (d direct) Read(samples []driver.Sample) error {
	for i, pin := range d.rig.wiring.In {
		switch d.kinds[i] {
		case driver.Analog:
			samples[i].Value = d.rig.Voltage(pin)
		case driver.Counter:
			samples[i].Value = float64(d.rig.Count(pin))
		case driver.Outcome:
			samples[i].Value = float64(d.rig.Outcome(pin))
		}
	}
	return nil
}

func (d direct) Write(volts []float64) error {
	for k, pin := range d.rig.wiring.Out {
		d.rig.Drive(pin, volts[k])
	}
	return nil
}

func (d direct) Engage(safe []float64) error { return d.Write(safe) }
func (direct) Mark(bool) error               { return nil }
func (direct) Release() error                { return nil }
func (direct) Notes() []string               { return nil }
func (direct) Hurry(bool)                    {}
func (direct) Close() error                  { return nil }
