package devices

import (
	"fmt"
	"math"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/engine/experiment"
)

// output turns controls into the levels that an instrument has, and back.
type output struct {
	column    experiment.Output
	levels    driver.Range
	low, high float64 // the outermost levels within the control's limits
	safe      float64
}

// slack is the share of one level that rounding may account for.
const slack = 1e-6

func newOutputs(e *experiment.Experiment, info driver.Info) ([]output, error) {
	outputs := make([]output, len(e.Outputs))
	for k := range outputs {
		var err error
		if outputs[k], err = newOutput(e, k, info); err != nil {
			return nil, err
		}
	}
	return outputs, nil
}

// controlTable returns the table of the file that holds a control's limits.
func controlTable(e *experiment.Experiment, k int) string {
	if name := e.Outputs[k].Name; len(e.Outputs) > 1 || name != "u" {
		return "control." + name
	}
	return "control"
}

func newOutput(e *experiment.Experiment, k int, info driver.Info) (output, error) {
	column, r, table := e.Outputs[k], info.Outputs[k], controlTable(e, k)
	o := output{column: column, levels: r}
	low, high := o.extent()
	if !o.fits() {
		key, least, most := table+".max", o.control(r.Min), o.control(r.Max)
		if v := o.volts(column.Min); v < r.Min || v > r.Max {
			key = table + ".min"
		}
		return o, e.Blame(key, fmt.Errorf("%s from %g to %g needs %.6g to %.6g V, but the output of %s spans %g to %g V: "+
			"keep %s.min and %s.max between %.6g and %.6g, or correct device.output_offset and device.output_scale",
			column.Name, column.Min, column.Max, low, high, info.Name, r.Min, r.Max, table, table, min(least, most), max(least, most)))
	}
	// Rounding inward keeps the actuator within limits that fall between levels.
	o.low = r.Level(min(math.Ceil((low-r.Min)/r.Step-slack), r.Top))
	o.high = r.Level(min(math.Floor((high-r.Min)/r.Step+slack), r.Top))
	if o.low > o.high {
		return o, e.Blame(table+".max", fmt.Errorf("the output of %s moves in steps of %.3g V, and has no level from %.6g to %.6g V: "+
			"widen the control's limits, or correct device.output_scale", info.Name, r.Step, low, high))
	}
	o.safe = o.level(column.Safe)
	return o, nil
}

func safeLevels(outputs []output) []float64 {
	safe := make([]float64, len(outputs))
	for k, o := range outputs {
		safe[k] = o.safe
	}
	return safe
}

func (o output) volts(u float64) float64 { return o.column.Offset + o.column.Scale*u }

func (o output) control(volts float64) float64 {
	return (volts-o.column.Offset)/o.column.Scale + 0 // + 0 turns −0 into 0
}

// extent returns the voltages at the control's limits, the lower first.
func (o output) extent() (low, high float64) {
	a, b := o.volts(o.column.Min), o.volts(o.column.Max)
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
func (o output) applied(level float64) float64 { return o.column.Clamp(o.control(level)) }
