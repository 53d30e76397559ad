package devices

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"net/url"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
)

// Emulator serves an experiment's simulated atom behind a driver's protocol.
type Emulator struct {
	URL string // for a console to connect to
	// Settings are overrides, of the form key=value, that a console needs as
	// well: the unit and the calibration, where the experiment lacks them.
	Settings []string

	port       port
	instrument driver.Emulator
}

// Emulate starts listening on an address, or on the driver's usual loopback one
// if that is "". The caller must then call Serve.
func Emulate(kind string, e *experiment.Experiment, address string, seed uint64) (*Emulator, error) {
	d, err := driverFor(kind)
	if err != nil {
		return nil, err
	}
	options, err := optionsFor(d, e)
	if err != nil {
		return nil, err
	}
	settings := missingSettings(d.Emulation, e)
	if e, err = e.With(settings...); err != nil {
		return nil, err
	}
	port, err := listen(d, cmp.Or(address, d.Emulation.Listen))
	if err != nil {
		return nil, err
	}
	port.url.RawQuery = options
	return &Emulator{port.url.String(), settings, port, d.Emulation.New(newAtom(e, seed, setupOf(e).Step))}, nil
}

// Serve answers clients until ctx ends, and then stops listening.
func (e *Emulator) Serve(ctx context.Context) error { return e.port.serve(ctx, e.instrument.Serve) }

// optionsFor keeps the options of the experiment's own URL, if it has any for
// this driver, and otherwise picks the input that its detector needs.
func optionsFor(d driver.Driver, e *experiment.Experiment) (string, error) {
	counting := e.Model.Detector.Kind == quantum.Counting
	if counting && d.Emulation.Counter == "" {
		return "", fault.Inputf("%s has no counter, which a counting experiment needs: emulate another kind", d.Scheme)
	}
	if own, err := url.Parse(e.Device.URL); err == nil && own.Scheme == d.Scheme && own.RawQuery != "" {
		return own.RawQuery, nil
	}
	if counting {
		return d.Emulation.Counter, nil
	}
	return "", nil
}

// missingSettings returns the unit and the calibration that an experiment lacks
// if it was written for the simulator.
// A calibration that it does have is kept, whether or not it fits.
func missingSettings(instrument driver.Emulation, e *experiment.Experiment) (settings []string) {
	set := func(key string, value float64) { settings = append(settings, fmt.Sprintf("device.%s=%g", key, value)) }
	if e.Unit == "" {
		settings = append(settings, "model.unit=s")
	}

	// The input is to hold ten deviations of the noise, and resolve a tenth of one.
	r, noise := instrument.Input, math.Sqrt(e.Model.Dt)
	fits := r.Min <= -10*noise && r.Max >= 10*noise && r.Step <= noise/10
	if !fits && e.Device.InputOffset == 0 && e.Device.InputScale == 1 && e.Model.Detector.Kind != quantum.Counting {
		set("input_offset", math.Round(1000*middle(r))/1000)
		set("input_scale", roundDown(30*noise/(r.Max-r.Min)))
	}

	r = instrument.Output
	uncalibrated := output{levels: r, scale: 1, limits: e.Control}
	if !uncalibrated.fits() && e.Device.OutputOffset == 0 && e.Device.OutputScale == 1 {
		set("output_offset", middle(r))
		set("output_scale", roundDown((r.Max-middle(r))/max(-e.Control.Min, e.Control.Max)))
	}
	return settings
}

// middle returns the level in the middle of a range, so that 0 is exact.
func middle(r driver.Range) float64 { return r.Quantise((r.Min + r.Max) / 2) }

// roundDown keeps two digits of a positive number.
func roundDown(x float64) float64 {
	shift := math.Pow(10, 1-math.Floor(math.Log10(x)))
	return math.Floor(x*shift) / shift
}
