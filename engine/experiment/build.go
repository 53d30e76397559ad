package experiment

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/expr"
)

const (
	defaultSteps = 900
	maxSteps     = 1_000_000_000
	maxDelay     = 1000
)

// build checks a document and turns it into an experiment.
func build(name string, doc document, overrides []string) (*Experiment, error) {
	doc, err := doc.with(overrides)
	if err != nil {
		return nil, err
	}
	if err := doc.checkKeys(); err != nil {
		return nil, err
	}
	general := doc.hasGeneralKeys()
	r := newReader(doc, general)
	e := r.experiment(name)
	if r.general && !general { // an expression showed it, and the defaults are then others
		r = newReader(doc, true)
		e = r.experiment(name)
	}
	if r.err != nil {
		return nil, r.err
	}
	return e, nil
}

func (r *reader) experiment(name string) *Experiment {
	e := &Experiment{Name: name, Unit: r.unit, Params: maps.Clone(r.constants), doc: r.doc, constants: r.constants, plain: r.plain}
	delete(e.Params, expr.Second)
	r.subsystems()
	for _, part := range r.space {
		e.Subsystems = append(e.Subsystems, Subsystem(part))
	}
	e.Outputs = r.outputs()
	e.Control = r.control(e.Outputs[0])
	e.Steps = r.whole("cost.steps", defaultSteps, 1, maxSteps)
	m := r.model(e.Outputs, e.Steps)
	e.System, e.Initial, e.Inputs, e.Model = m.system, m.initial, m.inputs, r.finish(m, e.Outputs)
	e.Plant = r.plant(e)
	r.track(e)
	e.t1, e.t2 = m.t1, m.t2
	r.cost(e)
	r.observables(e)
	r.checkColumns(e)
	e.Controller = r.controller()
	r.device(e)
	if r.err == nil {
		r.warnAbout(e, m)
		e.Warnings = r.warnings
	}
	return e
}

// finish checks a model, and returns its two-level form if it has one.
func (r *reader) finish(m model, outputs []Output) *quantum.Model {
	if r.general {
		r.check(m)
		return nil
	}
	return r.qubitModel(m, probes(outputs))
}

// outputs reads the controls. With no table for any, there is one, u.
func (r *reader) outputs() (outputs []Output) {
	r.controls = r.doc.tables("control")
	if len(r.controls) == 0 {
		r.controls = []string{"u"}
	}
	for i, name := range r.controls {
		table := "control." + name
		r.require(i < quantum.MaxControls, table, "this is control %d, and the limit is %d", i+1, quantum.MaxControls)
		if name != "u" {
			r.fail(table, checkDefinedName(name))
		}
		r.require(!r.has("params."+name), "params."+name, "a control has this name too: rename one of them")
		key := func(which string) string { // the control's own, or the default
			if r.has(table + "." + which) {
				return table + "." + which
			}
			return "control." + which
		}
		o := Output{Name: name, Min: r.number(key("min"), -10), Max: r.number(key("max"), 10), Safe: r.number(key("safe"), 0)}
		limit := key("min")
		if !r.has(limit) || r.has(table+".max") {
			limit = key("max")
		}
		r.require(o.Min <= o.Max, limit, "min (%g) is above max (%g): swap them", o.Min, o.Max)
		r.require(o.Max-o.Min < 1e30, limit, "the range from %g to %g is too wide: give the actuator's real limits", o.Min, o.Max)
		if safe := key("safe"); o.Clamp(o.Safe) != o.Safe {
			if !r.has(safe) && r.general {
				safe = limit
			}
			r.fail(safe, fmt.Errorf("the safe output, %g, is outside the limits: set safe between %g and %g", o.Safe, o.Min, o.Max))
		}
		outputs = append(outputs, o)
		if r.err != nil {
			break
		}
	}
	return outputs
}

func (r *reader) control(first Output) Control {
	return Control{Min: first.Min, Max: first.Max, Safe: first.Safe, Delay: r.delay(), Predict: r.flag("control.predict", true)}
}

// delay reads a number of steps, or a time if its text has a unit.
func (r *reader) delay() int {
	const key = "control.delay"
	source, _ := r.doc.entries[key].value.(string)
	if e, err := expr.Compile(source, expr.Scope{Constants: r.constants}); err != nil || !e.HasUnit {
		return r.whole(key, 0, 0, maxDelay)
	}
	exact := r.number(key, 0) / r.dt()
	steps := math.Round(exact)
	r.require(math.Abs(exact-steps) < 1e-6 && steps >= 0 && steps <= maxDelay, key,
		"this time is %.7g steps, but it must be a whole number of them, from 0 to %d: change it or model.dt", exact, maxDelay)
	if r.err != nil {
		return 0
	}
	r.plain[key] = int64(steps)
	return int(steps)
}

// probes returns the controls at which operators are checked. The golden
// ratio keeps the inner ones off the zeros of periodic expressions.
func probes(outputs []Output) [][]float64 {
	all := make([][]float64, 8)
	for i, o := range outputs {
		values := []float64{o.Safe, o.Min, o.Max, o.Clamp(0)}
		for len(values) < len(all) {
			values = append(values, o.Min+(o.Max-o.Min)*math.Mod(float64(len(values)-3+4*i)*math.Phi, 1))
		}
		for k, u := range values {
			all[k] = append(all[k], u)
		}
	}
	return all
}

// checkColumns refuses a name that two columns of the output would have.
func (r *reader) checkColumns(e *Experiment) {
	taken := []string{"step", "t", "purity", "loglik"}
	claim := func(key, name string) {
		r.require(!slices.Contains(taken, name), key, "two columns would be called %q: "+
			"give each control, channel and observable a name of its own, and none of step, t, purity and loglik", name)
		taken = append(taken, name)
	}
	for _, o := range e.Observables {
		if !r.has("observe."+o.Name) || slices.Contains(namesOf(e.estimates(), func(o Observable) string { return o.Name }), o.Name) {
			taken = append(taken, o.Name)
		}
	}
	for _, o := range e.Outputs {
		claim("control."+o.Name, o.Name)
	}
	for _, in := range e.Inputs {
		claim(in.Table, in.Name)
	}
	for _, name := range r.doc.names("observe") {
		claim("observe."+name, name)
	}
}

func (r *reader) controller() Controller {
	c := Controller{Name: r.text("controller.name", Off), Params: map[string]any{}}
	entries := r.doc.under("controller")
	for _, key := range slices.Sorted(maps.Keys(entries)) {
		if key != "name" {
			c.Params[key] = entries[key].value
			r.require(r.has("controller.name"), entries[key].key,
				`no controller is named to take this parameter: add name = "…" under [controller], or use --controller`)
		}
	}
	return c
}

// device reads the instrument, and each input's and output's calibration.
func (r *reader) device(e *Experiment) {
	inOffsets, inScales := r.calibration("device.input_offset", 0, e.InputNames()), r.calibration("device.input_scale", 1, e.InputNames())
	outOffsets, outScales := r.calibration("device.output_offset", 0, e.OutputNames()), r.calibration("device.output_scale", 1, e.OutputNames())
	r.require(!slices.Contains(inScales, 0), "device.input_scale",
		"a scale of 0 would discard every reading: `qconsole device check` measures the right one")
	r.require(!slices.Contains(outScales, 0), "device.output_scale", "a scale of 0 would discard every control: give volts per unit of u")
	for i := range e.Inputs {
		e.Inputs[i].Offset, e.Inputs[i].Scale = inOffsets[i], inScales[i]
	}
	for i := range e.Outputs {
		e.Outputs[i].Offset, e.Outputs[i].Scale = outOffsets[i], outScales[i]
	}
	e.Device = Device{r.text("device.url", "sim"), inOffsets[0], inScales[0], outOffsets[0], outScales[0]}
}

// calibration reads one number for all columns, or a list with one for each.
func (r *reader) calibration(key string, fallback float64, columns []string) []float64 {
	n := max(len(columns), 1)
	if !isList(r.doc.entries[key].value) {
		return slices.Repeat([]float64{r.number(key, fallback)}, n)
	}
	return read(r, key, slices.Repeat([]float64{fallback}, n), func(value any) ([]float64, error) {
		values, err := each(value, "number", func(item any) (float64, error) { return Number(item, r.constants) })
		if err == nil && len(values) != n {
			err = fmt.Errorf("this lists %d numbers: give one for all, or one for each of %v", len(values), columns)
		}
		return values, err
	})
}

// plant reads the model a second time, with [plant] laid over it.
func (r *reader) plant(e *Experiment) Plant {
	differences := r.doc.under("plant")
	if len(differences) == 0 || r.err != nil {
		return Plant{e.Model, e.Initial, e.System}
	}
	truth := newReader(r.doc.overlaid(differences), r.general)
	truth.subsystems()
	truth.controls = r.controls
	truth.require(slices.Equal(truth.space, r.space), "plant", "the plant must have the model's levels: keep its parameters out of [system]")
	m := truth.model(e.Outputs, e.Steps)
	m.system.Dt = e.System.Dt // even where dt is written in terms of a changed parameter
	truth.require(slices.EqualFunc(m.inputs, e.Inputs, func(a, b Input) bool { return len(a.Outcomes) == len(b.Outcomes) }), "plant",
		"the plant must give the samples that the model expects: keep the channels, and their numbers of outcomes, the same")
	plant := Plant{truth.finish(m, e.Outputs), m.initial, m.system}
	r.general = truth.general
	if truth.err != nil {
		r.err = fmt.Errorf("%w (in the plant)", truth.err)
	}
	return plant
}
