package replay

import (
	"context"
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/feed"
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
	if !slices.Equal(e.InputNames(), t.about.Experiment.InputNames()) || !slices.Equal(e.OutputNames(), t.about.Experiment.OutputNames()) {
		return fault.Inputf("that would change the channels or the controls, which the recording fixes: change only their keys")
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	frames, other := t.recording.Frames(1, recordings.End), otherFilter{recording: t.recording, settings: ofModel}
	if len(ofModel) > 0 {
		frames = other.frames
	}
	var controller engine.Controller
	if len(ofControl) > 0 {
		if e.Controller.Name == experiment.Off {
			return fault.Inputf("there is no controller to overlay: name one with --controller")
		}
		controller, err = bench.Launch(ctx, bench.request(t.recording.Header(), e, e.System.Initial))
		if err != nil {
			return err
		}
		defer controller.Close()
		t.about.AltController = describe(controller.Info().Name, ofControl)
	}

	if err := t.fillWhatIf(ctx, frames, e, len(ofModel) > 0, controller, bench); err != nil {
		return err
	}
	t.about.AltModel, t.about.AltExplains = strings.Join(ofModel, " "), other.explained
	if other.impossible > 0 {
		t.about.AltModel += fmt.Sprintf(" (cannot explain step %d)", other.impossible)
	}
	clear(t.columns[:])
	return other.err
}

// fillWhatIf stores each step's observables if they are another model's, and the
// controller's answer if there is a controller.
func (t *Tape) fillWhatIf(ctx context.Context, frames iter.Seq2[*engine.Frame, error], e *experiment.Experiment,
	otherModel bool, controller engine.Controller, bench Bench,
) (err error) {
	observables := len(t.about.Experiment.Observables)
	series := slices.Concat(t.seriesOf(feed.WhatIf, observables), t.seriesOf(feed.Shadow, len(e.Outputs)))
	if t.whatIf, err = newOverlay(series); err != nil {
		return err
	}
	values, fresh := make([]float64, len(series)), true
	for step, err := range withInputs(frames, e, t.about.ShotSteps) {
		if err != nil {
			return err
		}
		fill(values, math.NaN())
		if otherModel {
			copy(values, step.Observed)
		}
		if controller != nil && step.known {
			step.input.Fresh = fresh || step.Flags&(engine.Fresh|engine.Reset) != 0
			if err := bench.ask(controller, step, e); err != nil {
				return err
			}
			copy(values[observables:], step.answer)
		}
		fresh = !step.known
		t.whatIf.put(step.N, values, step.LogLik)
		if step.N%reportEvery == 0 {
			if err := ctx.Err(); err != nil {
				return err
			}
			bench.Progress(float64(step.N)/float64(t.recording.Length()), "working out the overlay")
		}
	}
	return t.whatIf.finish(t.recording.Length())
}

// seriesOf returns the places of the n series that have a role.
func (t *Tape) seriesOf(role feed.Role, n int) (places []int) {
	for i := range n {
		places = append(places, t.series.Index(role, i))
	}
	return places
}

func splitSettings(settings []string) (ofModel, ofControl []string, _ error) {
	for _, setting := range settings {
		switch section, _, _ := strings.Cut(strings.TrimSpace(setting), "."); section {
		case "params", "model", "detector", "channel", "operators", "system", "track":
			ofModel = append(ofModel, setting)
		case "controller", "control", "cost":
			ofControl = append(ofControl, setting)
		default:
			return nil, nil, fault.Inputf("--set %s cannot change what was recorded: set a key of params, model, detector, "+
				"channel, operators, system or track for another model, or of controller, control or cost for another law", setting)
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
