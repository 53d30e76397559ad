package devices

import (
	"fmt"
	"math"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

func checkInput(e *experiment.Experiment, info driver.Info) error {
	switch kind, have := e.Model.Detector.Kind, info.Inputs[0].Kind; {
	case have == driver.Outcome:
		return e.Blame("detector.kind", fmt.Errorf("%s detection has no use for the outcome indexes that this input of %s gives: "+
			"change in= in the URL", kind, info.Name))
	case kind == quantum.Counting && have == driver.Analog:
		return e.Blame("detector.kind", fmt.Errorf("counting needs a counter, and this input of %s is analog: "+
			"choose one in the URL, such as in=DIO18 on a LabJack or in=counter on a front end", info.Name))
	case kind != quantum.Counting && have == driver.Counter:
		return e.Blame("detector.kind", fmt.Errorf(`%s detection needs an analog input, and this input of %s is a counter: `+
			`change in= in the URL, or set the kind to "counting"`, kind, info.Name))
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

// input turns samples into observations.
type input struct {
	meter
	kind          quantum.Kind
	offset, scale float64
	rootDt        float64
}

func newInput(e *experiment.Experiment, info driver.Info) input {
	return input{meter{info: info.Inputs[0]}, e.Model.Detector.Kind, e.Device.InputOffset, e.Device.InputScale, math.Sqrt(e.Model.Dt)}
}

var noSample = engine.Reading{DY: math.NaN()}

func (in *input) observe(s driver.Sample) engine.Reading {
	value, rail := in.take(s)
	dy := (value - in.offset) * in.scale
	switch {
	case math.IsNaN(value):
		return noSample
	case in.kind == quantum.Counting:
		return engine.Reading{DY: min(value, 1), MultiCount: value > 1}
	case in.kind == quantum.Homodyne && dy == 0:
		dy = math.NaN() // a comparator's tie; either sign would be a bias
	case in.kind == quantum.Homodyne:
		dy = math.Copysign(in.rootDt, dy)
	}
	return engine.Reading{DY: dy, Rail: rail}
}
