package devices

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"net/url"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
)

// Emulator serves an experiment's simulated plant behind a driver's protocol.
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
	wiring, err := wiringFor(d, e, options)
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
	rig := newApparatus(e, wiring, seed, setupOf(e).Step)
	return &Emulator{port.url.String(), settings, port, d.Emulation.New(rig)}, nil
}

// Serve answers clients until ctx ends, and then stops listening.
func (e *Emulator) Serve(ctx context.Context) error { return e.port.serve(ctx, e.instrument.Serve) }

// optionsFor keeps the options of the experiment's own URL, if it has any for
// this driver, and otherwise spells out a lone counter.
func optionsFor(d driver.Driver, e *experiment.Experiment) (string, error) {
	counting := slices.Contains(setupOf(e).Inputs, driver.Counter)
	if counting && d.Emulation.Counter == "" {
		return "", fault.Inputf("%s has no counter, which a counting experiment needs: emulate another kind", d.Scheme)
	}
	if own, err := url.Parse(e.Device.URL); err == nil && own.Scheme == d.Scheme && own.RawQuery != "" {
		return own.RawQuery, nil
	}
	if counting && len(e.Inputs) == 1 {
		return d.Emulation.Counter, nil
	}
	return "", nil
}

// wiringFor returns the pins that a console with these options will use.
func wiringFor(d driver.Driver, e *experiment.Experiment, options string) (driver.Wiring, error) {
	if len(e.Inputs) <= 1 && len(e.Outputs) == 1 {
		return driver.Wiring{}, nil // any pin will do
	}
	address := d.Address(&url.URL{RawQuery: options})
	wiring := d.Emulation.Wiring(address, setupOf(e))
	if err := address.Err(); err != nil {
		return wiring, e.Blame("device.url", err)
	}
	return wiring, checkPinCounts(e, len(wiring.In), len(wiring.Out))
}

// missingSettings returns the unit and the calibration that an experiment lacks
// if it was written for the simulator.
// A calibration that it does have is kept, whether or not it fits.
func missingSettings(instrument driver.Emulation, e *experiment.Experiment) (settings []string) {
	if e.Unit == "" {
		settings = append(settings, "model.unit=s")
	}
	var in, out calibrations
	for _, column := range e.Inputs {
		in.add(linear{column.Offset, column.Scale}, fitInput(column, instrument.Input, e.System.Dt))
	}
	for _, column := range e.Outputs {
		out.add(linear{column.Offset, column.Scale}, fitOutput(column, instrument.Output))
	}
	return slices.Concat(settings, in.settings("device.input"), out.settings("device.output"))
}

// linear is the calibration of one column.
type linear struct{ offset, scale float64 }

var uncalibrated = linear{0, 1}

// fitInput returns a calibration with which a column's samples suit a range.
func fitInput(column experiment.Input, r driver.Range, dt float64) linear {
	// An analog input is to hold ten deviations of the noise, and resolve a tenth of one.
	noise := math.Sqrt(dt)
	switch {
	case column.Kind == quantum.Outcomes:
		return linear{0, max(math.Ceil(float64(len(column.Outcomes)-1)/r.Max), 1)}
	case column.Kind == quantum.Counting, r.Min <= -10*noise && r.Max >= 10*noise && r.Step <= noise/10:
		return uncalibrated
	}
	return linear{math.Round(1000*middle(r)) / 1000, roundDown(30 * noise / (r.Max - r.Min))}
}

// fitOutput returns a calibration with which a control's limits suit a range.
func fitOutput(column experiment.Output, r driver.Range) linear {
	if (output{column: column, levels: r}).fits() {
		return uncalibrated
	}
	return linear{middle(r), roundDown((r.Max - middle(r)) / max(-column.Min, column.Max))}
}

// calibrations collects those of all the inputs, or of all the outputs.
type calibrations struct {
	offsets, scales []float64
	changed         bool
}

func (c *calibrations) add(own, fitted linear) {
	if own == uncalibrated && fitted != own {
		own, c.changed = fitted, true
	}
	c.offsets, c.scales = append(c.offsets, own.offset), append(c.scales, own.scale)
}

func (c *calibrations) settings(prefix string) []string {
	if !c.changed {
		return nil
	}
	return []string{prefix + "_offset=" + oneOrList(c.offsets), prefix + "_scale=" + oneOrList(c.scales)}
}

func oneOrList(values []float64) string {
	if slices.Min(values) == slices.Max(values) {
		return fmt.Sprint(values[0])
	}
	return strings.ReplaceAll(fmt.Sprint(values), " ", ",")
}

// middle returns the level in the middle of a range, so that 0 is exact.
func middle(r driver.Range) float64 { return r.Quantise((r.Min + r.Max) / 2) }

// roundDown keeps two digits of a positive number.
func roundDown(x float64) float64 {
	shift := math.Pow(10, 1-math.Floor(math.Log10(x)))
	return math.Floor(x*shift) / shift
}
