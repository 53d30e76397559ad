package devices

import (
	"fmt"
	"math"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

// pinKind returns the kind of input that suits a kind of detector best.
func pinKind(detector quantum.Kind) driver.Kind {
	switch detector {
	case quantum.Counting:
		return driver.Counter
	case quantum.Outcomes:
		return driver.Outcome
	default:
		return driver.Analog
	}
}

// checkInput says why a pin of the named instrument cannot give a column's samples.
func checkInput(column experiment.Input, pin driver.Input, instrument string) error {
	switch want := pinKind(column.Kind); {
	case want == driver.Outcome:
		return checkOutcomes(column, pin, instrument)
	case want == pin.Kind:
		return nil
	case pin.Kind == driver.Outcome:
		return fmt.Errorf("%s detection has no use for the outcome indexes that this input of %s gives: "+
			"change in= in the URL", column.Kind, instrument)
	case want == driver.Counter:
		return fmt.Errorf("counting needs a counter, and this input of %s is analog: "+
			"choose one in the URL, such as in=DIO18 on a LabJack or in=counter on a front end", instrument)
	}
	return fmt.Errorf(`%s detection needs an analog input, and this input of %s is a counter: `+
		`change in= in the URL, or set the kind to "counting"`, column.Kind, instrument)
}

func checkOutcomes(column experiment.Input, pin driver.Input, instrument string) error {
	top := float64(len(column.Outcomes) - 1)
	if pin.Kind != driver.Analog {
		if top >= pin.Wrap {
			return fmt.Errorf("%s has %g outcomes, and this input of %s tells only %g apart: choose another with in= in the URL",
				column.Name, top+1, instrument, pin.Wrap)
		}
		return nil
	}
	for index := range len(column.Outcomes) {
		volts := column.Offset + float64(index)/column.Scale
		if math.Abs((pin.Range.Quantise(volts)-volts)*column.Scale) > outcomeTolerance {
			return fmt.Errorf("outcome %d of %s would be %.6g V, which this input of %s, from %g to %g V, cannot read: "+
				"set device.input_offset to the volts of outcome 0, and device.input_scale to outcomes per volt",
				index, column.Name, volts, instrument, pin.Range.Min, pin.Range.Max)
		}
	}
	return nil
}

// meter turns an instrument's samples into the volts, the counts or the outcome of one step.
type meter struct {
	info       driver.Input
	total      float64 // of a counter, at the last reading
	continuous bool    // the last reading arrived, so the next covers exactly one step
}

// lose notes that a reading did not arrive.
func (m *meter) lose() { m.continuous = false }

// take returns NaN for a sample that may span more than one step, or that the
// input cannot have produced.
func (m *meter) take(s driver.Sample) (value float64, rail bool) {
	whole := m.continuous || !m.info.Accumulates
	m.continuous = true
	plausible := false
	switch r, wrap := m.info.Range, m.info.Wrap; m.info.Kind {
	case driver.Counter:
		value, m.total = math.Mod(s.Value-m.total+wrap, wrap), s.Value
		plausible = value < wrap/2 // otherwise the counter has been reset
	case driver.Outcome:
		value, plausible = s.Value, s.Value < wrap
	case driver.Analog:
		value, rail = s.Value, s.Clipped || r.AtRail(s.Value)
		plausible = math.Abs(value-(r.Min+r.Max)/2) < 2*(r.Max-r.Min)
	}
	if !whole || !plausible {
		return math.NaN(), false
	}
	return value, rail
}

// input turns one pin's samples into one column's observations.
type input struct {
	meter
	column experiment.Input
	rootDt float64
}

func newInputs(e *experiment.Experiment, info driver.Info) ([]input, error) {
	inputs := make([]input, len(e.Inputs))
	for i, column := range e.Inputs {
		if err := checkInput(column, info.Inputs[i], info.Name); err != nil {
			return nil, e.Blame(column.Table+".kind", err)
		}
		inputs[i] = input{meter{info: info.Inputs[i]}, column, math.Sqrt(e.System.Dt)}
	}
	return inputs, nil
}

var noSample = engine.Reading{DY: math.NaN()}

func (in *input) calibrate(volts float64) float64 {
	return (volts - in.column.Offset) * in.column.Scale
}

func (in *input) observe(s driver.Sample) engine.Reading {
	value, rail := in.take(s)
	dy := in.calibrate(value)
	switch kind := in.column.Kind; {
	case math.IsNaN(value):
		return noSample
	case kind == quantum.Outcomes:
		return engine.Reading{DY: in.outcome(value)}
	case kind == quantum.Counting:
		return engine.Reading{DY: min(value, 1), MultiCount: value > 1}
	case kind == quantum.Homodyne && dy == 0:
		dy = math.NaN() // a comparator's tie; either sign would be a bias
	case kind == quantum.Homodyne:
		dy = math.Copysign(in.rootDt, dy)
	}
	return engine.Reading{DY: dy, Rail: rail}
}

// outcomeTolerance is how far a calibrated voltage may be from an index. Farther
// off, it was probably caught between two levels.
const outcomeTolerance = 0.25

// outcome returns the index that a voltage, a number of pulses or an index stands
// for, or NaN if there is none.
func (in *input) outcome(value float64) float64 {
	if in.info.Kind == driver.Analog {
		value = in.calibrate(value)
	}
	index := math.Round(value)
	if math.Abs(value-index) > outcomeTolerance || index < 0 || index >= float64(len(in.column.Outcomes)) {
		return math.NaN()
	}
	return math.Abs(index) // never −0
}
