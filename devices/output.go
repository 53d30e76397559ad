package devices

import (
	"fmt"
	"math"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/engine/experiment"
)

// output turns controls into the levels that an instrument has, and back.
type output struct {
	levels        driver.Range
	offset, scale float64 // volts = offset + scale × u
	limits        experiment.Control
	low, high     float64 // the outermost levels within the control's limits
	safe          float64
}

// slack is the share of one level that rounding may account for.
const slack = 1e-6

func newOutput(e *experiment.Experiment, info driver.Info) (output, error) {
	r := info.Outputs[0]
	o := output{levels: r, offset: e.Device.OutputOffset, scale: e.Device.OutputScale, limits: e.Control}
	low, high := o.extent()
	if !o.fits() {
		key, least, most := "control.max", o.control(r.Min), o.control(r.Max)
		if v := o.volts(e.Control.Min); v < r.Min || v > r.Max {
			key = "control.min"
		}
		return o, e.Blame(key, fmt.Errorf("u from %g to %g needs %.6g to %.6g V, but the output of %s spans %g to %g V: "+
			"keep control.min and control.max between %.6g and %.6g, or correct device.output_offset and device.output_scale",
			e.Control.Min, e.Control.Max, low, high, info.Name, r.Min, r.Max, min(least, most), max(least, most)))
	}
	// Rounding inward keeps the actuator within limits that fall between levels.
	o.low = r.Level(min(math.Ceil((low-r.Min)/r.Step-slack), r.Top))
	o.high = r.Level(min(math.Floor((high-r.Min)/r.Step+slack), r.Top))
	if o.low > o.high {
		return o, e.Blame("control.max", fmt.Errorf("the output of %s moves in steps of %.3g V, and has no level from %.6g to %.6g V: "+
			"widen the control's limits, or correct device.output_scale", info.Name, r.Step, low, high))
	}
	o.safe = o.level(e.Control.Safe)
	return o, nil
}

func (o output) volts(u float64) float64 { return o.offset + o.scale*u }

func (o output) control(volts float64) float64 { return (volts-o.offset)/o.scale + 0 } // + 0 turns −0 into 0

// extent returns the voltages at the control's limits, the lower first.
func (o output) extent() (low, high float64) {
	a, b := o.volts(o.limits.Min), o.volts(o.limits.Max)
	return min(a, b), max(a, b)
}

func (o output) fits() bool {
	low, high := o.extent()
	margin := slack * o.levels.Step
	return low >= o.levels.Min-margin && high <= o.levels.Max+margin
}

// level returns the voltage to set for u.
func (o output) level(u float64) float64 {
	if math.IsNaN(u) {
		return o.safe
	}
	return min(max(o.levels.Quantise(o.volts(u)), o.low), o.high)
}

// applied returns the control that a level stands for.
func (o output) applied(level float64) float64 { return o.limits.Clamp(o.control(level)) }
