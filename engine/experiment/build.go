package experiment

import (
	"errors"
	"fmt"
	"maps"
	"math"

	"github.com/qconsole/qconsole/engine/quantum"
)

const (
	defaultSteps = 900
	maxSteps     = 1_000_000_000
	maxDelay     = 1000
	// coarseStep is the λ‖L2‖ past which the discrete model no longer
	// resembles its continuous limit.
	coarseStep = 0.5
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
	r := newReader(doc)
	e := &Experiment{Name: name, Params: r.params, doc: doc}
	e.Control = r.control()
	e.Model, e.Initial = r.model(e.Control)
	if r.has("model.unit") {
		e.Unit = r.choice("model.unit", "s", "ms", "us", "ns")
	}
	e.Cost = r.cost(e.Control)
	e.Controller = r.controller()
	e.Device = r.device()
	if r.err != nil {
		return nil, r.err
	}
	if e.Plant, err = plantOf(e); err != nil {
		return nil, err
	}
	e.Warnings = warnings(e)
	return e, nil
}

func (r *reader) control() Control {
	c := Control{
		Min:     r.number("control.min", -10),
		Max:     r.number("control.max", 10),
		Safe:    r.number("control.safe", 0),
		Delay:   r.whole("control.delay", 0, 0, maxDelay),
		Predict: r.flag("control.predict", true),
	}
	limit := "control.min"
	if !r.has(limit) {
		limit = "control.max"
	}
	r.require(c.Min <= c.Max, limit, "min (%g) is above max (%g): swap them", c.Min, c.Max)
	r.require(c.Max-c.Min < 1e30, limit, "the range from %g to %g is too wide: give the actuator's real limits", c.Min, c.Max)
	r.require(c.Clamp(c.Safe) == c.Safe, "control.safe", "the safe output, %g, is outside the limits: set it between %g and %g", c.Safe, c.Min, c.Max)
	return c
}

// probes returns the controls at which operators are checked. The golden
// ratio keeps the inner ones off the zeros of periodic expressions.
func (c Control) probes() []float64 {
	probes := []float64{c.Safe, c.Min, c.Max, c.Clamp(0)}
	for k := 1.0; k <= 4; k++ {
		probes = append(probes, c.Min+(c.Max-c.Min)*math.Mod(k*math.Phi, 1))
	}
	return probes
}

func (r *reader) model(control Control) (*quantum.Model, quantum.Bloch) {
	r.require(r.has("model.dt"), "model.dt", `the step is missing: add a line such as dt = "1/300" under [model]`)
	l1, l2, l3 := r.operator("model.L1", "u"), r.operator("model.L2", "u"), r.operator("model.L3", "u")
	m := &quantum.Model{
		Dt: r.number("model.dt", 1),
		Generators: func(u float64) quantum.Generators {
			return quantum.Generators{L1: l1.Op(u), L2: l2.Op(u), L3: l3.Op(u)}
		},
		T1:       r.duration("model.T1"),
		T2:       r.duration("model.T2"),
		Detector: r.detector(),
	}
	r.require(m.Dt >= 1e-30 && m.Dt <= 1e30, "model.dt", `%g is not a usable step: give a positive time, such as "1/300"`, m.Dt)
	r.require(m.T1 == 0 || m.T2 <= 2*m.T1*(1+1e-12), "model.T2", "T2 = %g exceeds 2·T1 = %g, which no atom can do: lower it, or leave it out", m.T2, 2*m.T1)
	initial := read(r, "model.initial", namedStates["ground"], func(v any) (quantum.Bloch, error) { return State(v, r.params) })
	for _, u := range control.probes() {
		if r.err != nil {
			break
		}
		var bad *quantum.GeneratorError
		if _, err := m.Step(u); errors.As(err, &bad) {
			r.fail("model."+bad.Name, err)
		}
	}
	return m, initial
}

func (r *reader) detector() quantum.Detector {
	d := quantum.Detector{
		Kind:       quantum.Kind(r.choice("detector.kind", string(quantum.Homodyne), string(quantum.Counting), string(quantum.Analog))),
		Efficiency: r.number("detector.efficiency", 1),
		Phase:      r.number("detector.phase", 0),
		DarkRate:   r.number("detector.dark_rate", 0),
	}
	r.require(d.Efficiency >= 0 && d.Efficiency <= 1, "detector.efficiency", "%g is not a fraction from 0 to 1: for 80 %%, write 0.8", d.Efficiency)
	r.require(d.DarkRate >= 0, "detector.dark_rate", "%g is negative: give clicks per unit time, or 0", d.DarkRate)
	r.require(d.DarkRate == 0 || d.Kind == quantum.Counting, "detector.dark_rate",
		`only kind = "counting" has dark counts: set this to 0, and describe a noisy %s detector by a lower efficiency`, d.Kind)
	return d
}

func (r *reader) cost(control Control) *Cost {
	if len(r.doc.under("cost")) == 0 {
		return nil
	}
	r.require(r.has("cost.running") || r.has("cost.terminal"), "cost.steps", `the cost has nothing to score: add running or terminal, such as terminal = "id - sz"`)
	c := &Cost{
		Running:  r.operator("cost.running", "u").Op,
		Terminal: r.operator("cost.terminal", "").Op(0),
		Steps:    r.whole("cost.steps", defaultSteps, 1, maxSteps),
	}
	observable := func(key string, o quantum.Op) {
		r.require(o.IsFinite(), key, "the cost is not finite: look for a division by zero or an overflow")
		r.require(o.IsHermitian(), key, "the cost is not Hermitian: build it from id, sx, sy and sz with real factors")
	}
	observable("cost.terminal", c.Terminal)
	for _, u := range control.probes() {
		observable("cost.running", c.Running(u))
	}
	return c
}

func (r *reader) controller() Controller {
	c := Controller{Name: r.text("controller.name", Off), Params: map[string]any{}}
	for key, e := range r.doc.under("controller") {
		if key != "name" {
			c.Params[key] = e.value
			r.require(r.has("controller.name"), e.key, `no controller is named to take this parameter: add name = "…" under [controller], or use --controller`)
		}
	}
	return c
}

func (r *reader) device() Device {
	d := Device{
		URL:          r.text("device.url", "sim"),
		InputOffset:  r.number("device.input_offset", 0),
		InputScale:   r.number("device.input_scale", 1),
		OutputOffset: r.number("device.output_offset", 0),
		OutputScale:  r.number("device.output_scale", 1),
	}
	r.require(d.InputScale != 0, "device.input_scale", "a scale of 0 would discard every reading: `qconsole device check` measures the right one")
	r.require(d.OutputScale != 0, "device.output_scale", "a scale of 0 would discard every control: give volts per unit of u")
	return d
}

// plantOf reads the model a second time, with [plant] laid over it.
func plantOf(e *Experiment) (Plant, error) {
	differences := e.doc.under("plant")
	if len(differences) == 0 {
		return Plant{e.Model, e.Initial}, nil
	}
	doc := e.doc
	doc.entries = maps.Clone(doc.entries)
	maps.Copy(doc.entries, differences)
	r := newReader(doc)
	model, initial := r.model(e.Control)
	if r.err != nil {
		return Plant{}, fmt.Errorf("%w (in the plant)", r.err)
	}
	model.Dt = e.Model.Dt // even where dt is written in terms of a changed parameter
	return Plant{model, initial}, nil
}

func warnings(e *Experiment) []string {
	coupling := 0.0
	for _, u := range e.Control.probes() {
		coupling = max(coupling, math.Sqrt(e.Model.Dt)*e.Model.Generators(u).L2.Norm())
	}
	if coupling <= coarseStep {
		return nil
	}
	outcome := "the discrete model runs exactly, but no longer resembles its continuous limit; for that,"
	if e.Model.Detector.Kind == quantum.Analog {
		outcome = "an analog step is then exact only for a measurement of z with no drive; otherwise"
	}
	return []string{fmt.Sprintf("the step is coarse (√dt·‖L2‖ = %.2f, above %g): %s shorten model.dt", coupling, coarseStep, outcome)}
}
