// Package rehearsal runs real sessions for tests, and keeps all that they
// produce as the truth to compare with.
package rehearsal

import (
	"context"
	"math"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/qconsole/qconsole/devices/sim"
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

// Load returns a preset with settings applied.
func Load(t testing.TB, preset string, settings ...string) *experiment.Experiment {
	t.Helper()
	e, err := experiment.Load(preset, settings...)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

// System returns one of the reference models, such as "feedback/bell.toml", with
// [Launch]'s controller and settings applied.
func System(t testing.TB, file string, settings ...string) *experiment.Experiment {
	t.Helper()
	return Load(t, vectors.Path(file), append([]string{"controller.name=law"}, settings...)...)
}

// Cue is a command to give soon after a step.
type Cue struct {
	After   int64
	Command engine.Command
}

// Truth is what a session gave its sinks, and how it ended.
type Truth struct {
	Frames []*engine.Frame
	Steps  []engine.Step // the same, if the experiment has a Model
	Events []engine.Event
	Status engine.Status
}

// Run simulates an experiment with [Launch]'s controller, for the given number
// of steps or as many more as the cues take.
func Run(t testing.TB, e *experiment.Experiment, steps int64, sink engine.Sink, cues ...Cue) *Truth {
	t.Helper()
	return RunShots(t, e, steps, 0, sink, cues...)
}

// RunShots is Run in shots of so many steps.
func RunShots(t testing.TB, e *experiment.Experiment, steps, shotSteps int64, sink engine.Sink, cues ...Cue) *Truth {
	t.Helper()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	p := &cueSink{t: t, experiment: e, cues: cues, steps: steps, stop: stop}
	var err error
	p.session, err = engine.New(engine.Config{
		Experiment: e, Device: sim.New(e, 1), Launch: Launch, Sinks: []engine.Sink{sink, p}, ShotSteps: shotSteps,
	})
	if err == nil {
		err = p.session.Run(ctx)
	}
	if err != nil {
		t.Fatal(err)
	}
	p.Status = p.session.Status()
	return &p.Truth
}

// cueSink is the sink that keeps the truth and gives the cues.
type cueSink struct {
	Truth
	t          testing.TB
	experiment *experiment.Experiment
	session    *engine.Session
	cues       []Cue
	busy       atomic.Bool
	steps      int64
	stop       func()
}

func (p *cueSink) Event(e engine.Event) { p.Events = append(p.Events, e) }

func (p *cueSink) Step(step *engine.Step) error {
	p.Steps = append(p.Steps, *step)
	f := engine.NewFrame(p.experiment)
	f.SetStep(step)
	return p.keep(f)
}

func (p *cueSink) Frame(f *engine.Frame) error { return p.keep(f.Copy(nil)) }

func (p *cueSink) keep(step *engine.Frame) error {
	p.Frames = append(p.Frames, step)
	switch {
	case p.busy.Load():
		time.Sleep(time.Millisecond) // only keeps the run from getting far ahead
	case len(p.cues) > 0 && step.N >= p.cues[0].After:
		command := p.cues[0].Command
		p.cues = p.cues[1:]
		p.busy.Store(true)
		go func() {
			if err := p.session.Do(p.t.Context(), command); err != nil {
				p.t.Errorf("%s: %v", command.Verb, err)
			}
			p.busy.Store(false)
		}()
	case len(p.cues) == 0 && step.N >= p.steps:
		p.stop()
	}
	return nil
}

// Launch starts, whatever its name, a controller whose output depends on every
// field of every input since it last started afresh. It takes a gain.
func Launch(_ context.Context, l engine.Launch) (engine.Controller, error) {
	gain := 1.0
	if given, ok := l.Controller.Params["gain"]; ok {
		var err error
		if gain, err = experiment.Number(given, nil); err != nil {
			return nil, err
		}
	}
	return &law{name: l.Controller.Name, gain: gain}, nil
}

type law struct {
	name         string
	gain, memory float64
}

func (l *law) Info() engine.ControllerInfo {
	return engine.ControllerInfo{Name: l.name, Hash: "1a3", Params: map[string]any{"gain": l.gain}}
}

func (l *law) Step(in engine.Input, _ time.Duration) (float64, error) {
	if in.Fresh {
		l.memory = 0
	}
	if math.IsNaN(in.DY) {
		in.DY = 0.5
	}
	l.memory = 0.99*l.memory + 0.1*in.DY + 0.001*in.U
	state := in.State.Bloch()
	return l.gain*(1-state.Z+state.X) + l.memory + math.Sin(float64(in.Step)/50), nil
}

func (l *law) StepAll(in *engine.VectorInput, u []float64, _ time.Duration) error {
	if in.Fresh {
		l.memory = 0
	}
	l.memory *= 0.99
	for _, v := range slices.Concat(in.Samples, in.U) {
		if math.IsNaN(v) {
			v = 0.5
		}
		l.memory += 0.001 * v
	}
	rho := slices.Clone(in.State.System().Initial)
	in.State.States(0, rho)
	for k := range u {
		u[k] = l.gain*(rho[0]+rho[len(rho)-2]) + l.memory + math.Sin(float64(in.Step)/50+float64(k))
	}
	return nil
}

func (*law) Close() error  { return nil }
func (*law) Log() []string { return nil }
