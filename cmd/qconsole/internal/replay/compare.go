package replay

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/recordings"
)

// Candidate is a controller to be compared with a recording.
type Candidate struct {
	Name       string         // as it would be recorded
	NameOrPath string         // as it is launched
	Params     map[string]any // in place of the recorded ones
}

// Comparison is how a controller's outputs compare with the recorded ones.
type Comparison struct {
	Name       string                 `json:"name"`
	SameBuild  bool                   `json:"same_build"` // its executable has the recorded hash
	Compared   int64                  `json:"compared"`   // steps at which the outputs agreed
	Difference *recordings.Difference `json:"difference"` // the first, if any
}

// outputTolerance is relative, and above the rounding of a recorded output to
// single precision.
const outputTolerance = 1e-6

// controlledSpan is a stretch of steps with one controller in charge.
type controlledSpan struct {
	first, last int64
	controller  *engine.ControllerInfo
}

// controlledSpans returns the spans of the named controller or, if it had none, of every controller.
func controlledSpans(events []engine.Event, name string) (all []controlledSpan) {
	for _, e := range events {
		if e.Controller == nil {
			continue
		}
		if n := len(all); n > 0 {
			all[n-1].last = e.Step
		}
		all = append(all, controlledSpan{e.Step + 1, recordings.End, e.Controller})
	}
	all = slices.DeleteFunc(all, func(s controlledSpan) bool { return s.controller.Name == experiment.Off })
	if own := slices.DeleteFunc(slices.Clone(all), func(s controlledSpan) bool { return s.controller.Name != name }); len(own) > 0 {
		return own
	}
	return all
}

// Compare gives a controller the inputs that the recorded one had, and stops at
// the first output that differs. It is started anew, with the recorded
// parameters, wherever the recorded one was.
func Compare(ctx context.Context, recording *recordings.Reader, candidate Candidate, bench Bench) (Comparison, error) {
	c := comparer{recording: recording, candidate: candidate, bench: bench, Comparison: Comparison{Name: candidate.Name, SameBuild: true}}
	defer c.closeController()
	events, _ := recording.Events() // Verify reports any damage
	spans := controlledSpans(events, candidate.Name)
	header := recording.Header()
	for step, err := range withInputs(recording.Frames(1, recordings.End), recording.Experiment(), header.ShotSteps) {
		if err != nil {
			return c.Comparison, err
		}
		for ; len(spans) > 0 && spans[0].last < step.N; spans = spans[1:] {
			c.closeController()
		}
		if len(spans) == 0 || c.Difference != nil {
			break
		}
		if step.N%reportEvery == 0 {
			if err := ctx.Err(); err != nil {
				return c.Comparison, err
			}
			bench.Progress(float64(step.N)/float64(recording.Length()), "asking "+candidate.Name)
		}
		if step.N >= spans[0].first {
			if err := c.compare(ctx, step, spans[0].controller); err != nil {
				return c.Comparison, err
			}
		}
	}
	if c.Compared == 0 && c.Difference == nil {
		return c.Comparison, fault.Inputf("no controller's outputs are in this recording, so there is nothing to compare: " +
			"leave out --controller, or see its outputs with qconsole replay --controller")
	}
	return c.Comparison, nil
}

type comparer struct {
	recording *recordings.Reader
	candidate Candidate
	bench     Bench
	Comparison
	controller engine.Controller // nil until a span needs it
	inSync     bool              // it has had every input since the recorded one started afresh
}

func (c *comparer) compare(ctx context.Context, t *replayedStep, recorded *engine.ControllerInfo) error {
	t.input.Fresh = t.Flags&engine.Fresh != 0
	c.inSync = t.known && (c.inSync || t.input.Fresh)
	if !t.wasAsked() || !c.inSync {
		return nil
	}
	if c.controller == nil {
		if err := c.launch(ctx, t, recorded); err != nil {
			return err
		}
	}
	e := c.recording.Experiment()
	if err := c.bench.ask(c.controller, t, e); err != nil || t.Flags&engine.Safe != 0 {
		return err
	}
	for k, u := range t.answer {
		if !(math.Abs(u-t.Asked[k]) <= outputTolerance*max(1, math.Abs(u))) {
			detail := fmt.Sprintf("%s asks for %s = %.7g, and %.7g was recorded", c.Name, e.Outputs[k].Name, u, t.Asked[k])
			c.Difference = &recordings.Difference{Step: t.N, Detail: detail}
			return nil
		}
	}
	c.Compared++
	return nil
}

func (c *comparer) launch(ctx context.Context, t *replayedStep, recorded *engine.ControllerInfo) error {
	params := map[string]any{}
	maps.Copy(params, recorded.Params)
	maps.DeleteFunc(params, func(_ string, value any) bool { return value == nil }) // left to the controller
	maps.Copy(params, c.candidate.Params)
	e, err := c.recording.ExperimentAt(t.N)
	if err != nil {
		return err
	}
	state := slices.Clone(e.System.Initial)
	t.before.States(0, state)
	request := c.bench.request(c.recording.Header(), e, state)
	request.Controller = experiment.Controller{Name: c.candidate.NameOrPath, Params: params}
	c.controller, err = c.bench.Launch(ctx, request)
	if fault.IsInput(err) && recorded.Name != c.Name { // another law, rather than a renamed build
		request.Controller.Params = c.candidate.Params
		c.controller, err = c.bench.Launch(ctx, request)
	}
	if err == nil {
		c.SameBuild = c.SameBuild && recorded.Hash != "" && c.controller.Info().Hash == recorded.Hash
	}
	return err
}

func (c *comparer) closeController() {
	if c.controller != nil {
		_ = c.controller.Close() // its answers are in
	}
	c.controller, c.inSync = nil, false
}
