package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"strings"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/recordings"
)

// WhatIf overlays the recorded experiment with settings of the form key=value
// applied. Those of the model run another filter over the same samples. Those
// of the controller, its limits or its cost ask it at every step what it would
// have done; given both, it sees the other filter's states.
//
// Call it once, before the tape is shown.
func (t *Tape) WhatIf(ctx context.Context, settings []string, bench Bench) error {
	e, err := t.about.Experiment.With(settings...)
	if err != nil {
		return err
	}
	ofModel, ofControl, err := splitSettings(settings)
	if err != nil {
		return err
	}
	steps := t.recording.Steps(1, recordings.End)
	other := otherFilter{experiment: e}
	if len(ofModel) > 0 {
		steps = other.over(steps)
	}
	var controller engine.Controller
	if len(ofControl) > 0 {
		if e.Controller.Name == experiment.Off {
			return fault.Inputf("there is no controller to overlay: name one with --controller")
		}
		header := t.recording.Header()
		controller, err = bench.Launch(ctx, engine.Launch{
			Controller: e.Controller, Experiment: e, State: e.Initial.State(), Steps: header.StepLimit, Hardware: header.Hardware, Progress: bench.Progress,
		})
		if err != nil {
			return err
		}
		defer controller.Close()
		t.about.AltController = describe(controller.Info().Name, ofControl)
	}

	t.overlay, err = newOverlay()
	if err != nil {
		return err
	}
	if err := t.fillOverlay(ctx, withInputs(steps, e), len(ofModel) > 0, controller, e.Control, bench); err != nil {
		return err
	}
	t.about.AltModel, t.about.AltExplains = strings.Join(ofModel, " "), other.explained
	if other.impossible > 0 {
		t.about.AltModel += fmt.Sprintf(" (cannot explain step %d)", other.impossible)
	}
	clear(t.columns[:])
	return other.err
}

// fillOverlay stores each step's state if states is set, and the controller's
// answer if there is a controller.
func (t *Tape) fillOverlay(ctx context.Context, steps iter.Seq[*replayedStep], states bool, controller engine.Controller, limits experiment.Control, bench Bench) (err error) {
	fresh := true
	for step := range steps {
		nan := math.NaN()
		state, asked := quantum.Bloch{X: nan, Y: nan, Z: nan}, nan
		if states {
			state = step.State.Bloch()
		}
		if controller != nil && step.known {
			step.input.Fresh = fresh || step.Flags&(engine.Fresh|engine.Reset) != 0
			if asked, err = bench.ask(controller, step.input, limits); err != nil {
				return err
			}
		}
		fresh = !step.known
		t.overlay.skipTo(step.N - 1)
		t.overlay.put([...]float64{state.X, state.Y, state.Z, asked}, step.LogLik)
		if step.N%reportEvery == 0 {
			if err := ctx.Err(); err != nil {
				return err
			}
			bench.Progress(float64(step.N)/float64(t.recording.Length()), "working out the overlay")
		}
	}
	t.overlay.skipTo(t.recording.Length())
	return t.overlay.finish()
}

func splitSettings(settings []string) (ofModel, ofControl []string, _ error) {
	for _, setting := range settings {
		switch section, _, _ := strings.Cut(strings.TrimSpace(setting), "."); section {
		case "params", "model", "detector":
			ofModel = append(ofModel, setting)
		case "controller", "control", "cost":
			ofControl = append(ofControl, setting)
		default:
			return nil, nil, fault.Inputf("--set %s cannot change what was recorded: set a key of params, model or detector for another model, or of controller, control or cost for another law", setting)
		}
	}
	return ofModel, ofControl, nil
}

// describe names a controller, with what was changed besides its name.
func describe(name string, settings []string) string {
	for _, setting := range settings {
		if !strings.HasPrefix(setting, "controller.name") {
			name += " " + strings.TrimPrefix(setting, "controller.")
		}
	}
	return name
}

// otherFilter runs another model's filter over recorded steps.
type otherFilter struct {
	experiment *experiment.Experiment
	impossible int64 // the first step to which the model gives no probability
	explained  int64 // the first rejected sample to which it gives some
	err        error // why it stopped early
}

// over yields the steps with this filter's results in place of their own.
func (o *otherFilter) over(steps iter.Seq2[*engine.Step, error]) iter.Seq2[*engine.Step, error] {
	return func(yield func(*engine.Step, error) bool) {
		initial := o.experiment.Initial.State()
		filter := quantum.NewFilter(o.experiment.Model, initial)
		var last int64
		var lead float64 // of this log likelihood over the recorded one
		for step, err := range steps {
			if err == nil {
				if step.N != last+1 {
					// Nothing better is known after a gap than the recorded state.
					filter.Restore(step.State, step.LogLik+lead)
				} else {
					o.err = o.update(filter, step, initial)
				}
				if o.err != nil {
					return
				}
				last, lead = step.N, filter.LogLik()-step.LogLik
				step.State, step.LogLik = filter.State(), filter.LogLik()
			}
			if !yield(step, err) {
				return
			}
		}
	}
}

func (o *otherFilter) update(filter *quantum.Filter, step *engine.Step, initial quantum.State) error {
	if step.Flags&engine.Reset != 0 {
		filter.Restore(initial, filter.LogLik())
	}
	if step.Flags&engine.Rejected != 0 && filter.Update(step.U, step.DY) == nil {
		o.explained = cmp.Or(o.explained, step.N)
		return nil
	}
	err := filter.Update(step.U, step.Sample())
	if errors.Is(err, quantum.ErrImpossible) {
		if o.impossible == 0 {
			o.impossible = step.N
		}
		filter.Restore(filter.State(), math.Inf(-1))
		err = filter.Update(step.U, math.NaN())
	}
	switch {
	case errors.Is(err, quantum.ErrUnsuited):
		return fault.Inputf("the other model's detector cannot produce dy = %g, at step %d: leave model.dt and detector.kind as they were recorded", step.DY, step.N)
	case err != nil:
		return fault.Inputf("the other model fails at step %d: %w", step.N, err)
	}
	return nil
}
