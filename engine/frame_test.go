package engine_test

import (
	"context"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/qconsole/qconsole/devices/sim"
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/ensemble"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

// frames keeps a copy of all that a run delivers.
type frames struct {
	e      *experiment.Experiment
	all    []*engine.Frame
	events []engine.Event
}

func (*frames) Step(*engine.Step) error { return nil }
func (k *frames) Event(e engine.Event)  { k.events = append(k.events, e) }

func (k *frames) Frame(f *engine.Frame) error {
	row, kept := make([]float64, f.PackedLen()), engine.NewFrame(k.e)
	f.Pack(row)
	kept.Unpack(row)
	k.all = append(k.all, kept)
	return nil
}

// pairLaw drives two controls from all that it is told, live or in an ensemble.
type pairLaw struct {
	engine.Controller
	e *experiment.Experiment
}

func (pairLaw) Info() engine.ControllerInfo { return engine.ControllerInfo{Name: "pair"} }
func (pairLaw) Close() error                { return nil }

func (l pairLaw) StepAll(in *engine.VectorInput, u []float64, _ time.Duration) error {
	n, observed := in.State.Len(), make([]float64, 64*in.State.Len())
	in.State.Expect(l.e.Observed(), nil, observed)
	for path := range n {
		u[path], u[n+path] = 30*observed[path]+math.Sin(float64(in.Step)), in.U[path]/2
		if !math.IsNaN(in.Samples[path]) {
			u[n+path] += in.Samples[path]
		}
	}
	return nil
}

type pairFeedback struct{ pairLaw }

func (pairFeedback) Close() {}
func (l pairFeedback) Step(_ context.Context, in *engine.VectorInput, u []float64) error {
	return l.StepAll(in, u, 0)
}

func pairSession(t *testing.T, c engine.Config, overrides ...string) (*engine.Session, *frames) {
	t.Helper()
	e := vectors.Experiment(t, vectors.Path("systems", "parity", "experiment.toml"), append(overrides, "controller.name=pair")...)
	sink := &frames{e: e}
	c.Experiment, c.Device, c.Sinks = e, sim.New(e, 7), []engine.Sink{sink}
	c.Launch = func(_ context.Context, l engine.Launch) (engine.Controller, error) {
		return pairLaw{e: l.Experiment}, nil
	}
	s, err := engine.New(c)
	if err != nil {
		t.Fatal(err)
	}
	return s, sink
}

func TestARunOfAnySystemIsPathZeroOfItsEnsemble(t *testing.T) {
	for _, overrides := range [][]string{nil, {"control.delay=3", "plant.channel.sum.efficiency=0.3"}} {
		s, sink := pairSession(t, engine.Config{Steps: 200}, overrides...)
		if err := s.Run(t.Context()); err != nil {
			t.Fatal(err)
		}
		open := func(int) (ensemble.VectorFeedback, error) { return pairFeedback{pairLaw{e: sink.e}}, nil }
		results, err := ensemble.Run(t.Context(), ensemble.Config{Experiment: sink.e, Paths: 1, Steps: 200, Seed: 7}, ensemble.Controller{OpenVector: open})
		if err != nil {
			t.Fatal(err)
		}
		status, last := s.Status(), sink.all[199]
		gap := math.Abs(*status.Cost - results[0].Cost.Mean)
		for k, o := range sink.e.Observables {
			mean := 0.0
			for _, f := range sink.all {
				mean += f.Truth[k] / 200
			}
			gap += math.Abs(last.Truth[k]-results[0].Final[k].Mean) + math.Abs(mean-results[0].Mean[k].Mean) + math.Abs(status.Observables[o.Name]-last.Observed[k])
		}
		if !(gap < 1e-9) || !slices.ContainsFunc(sink.all, func(f *engine.Frame) bool { return math.Abs(f.U[0]) == 10 }) {
			t.Errorf("%v: the two differ by %g, or nothing was clamped", overrides, gap)
		}
	}
}

func TestEachShotStartsFromTheInitialState(t *testing.T) {
	// With no measurement, every shot is the same, but for the control left over.
	s, sink := pairSession(t, engine.Config{Steps: 30, ShotSteps: 10}, "channel.sum.L=0", "model.H=u1*q1.sy + sin(40*t)*q2.sx")
	if err := s.Run(t.Context()); err != nil {
		t.Fatal(err)
	}
	for i, f := range sink.all {
		same := sink.all[i%10]
		if f.Shot != int64(i/10) || !slices.Equal(f.Observed, same.Observed) || !slices.Equal(f.Truth, same.Truth) || f.U[0] != same.U[0] {
			t.Fatalf("step %d is %+v, unlike %+v", i+1, f, same)
		}
		if reset, fresh := f.Flags&engine.Reset != 0, f.Flags&engine.Fresh != 0; fresh != (i%10 == 0) || reset != (fresh && i > 0) {
			t.Errorf("step %d has the flags %v", i+1, f.Flags)
		}
	}
}

func TestTheModelChangesInMidRun(t *testing.T) {
	s, sink := pairSession(t, engine.Config{Rate: 5000})
	go func() {
		defer func() { _ = s.Do(t.Context(), engine.Command{Verb: engine.Stop}) }()
		if err := s.Do(t.Context(), engine.Command{Verb: engine.Remodel, Settings: []string{"model.dt=1"}}); err == nil {
			t.Error("the step was changed")
		}
		if err := s.Do(t.Context(), engine.Command{Verb: engine.Remodel, Settings: []string{"channel.sum.efficiency=0"}}); err != nil {
			t.Error(err)
		}
		for goal := s.Status().Step + 5; s.Status().Step < goal; {
			time.Sleep(time.Millisecond)
		}
	}()
	if err := s.Run(t.Context()); err != nil {
		t.Fatal(err)
	}
	change := sink.events[slices.IndexFunc(sink.events, func(e engine.Event) bool { return e.Kind == engine.ModelEvent })]
	for _, f := range sink.all {
		if blind := f.Predicted[0] == 0; blind != (f.N > change.Step) || change.Settings != "channel.sum.efficiency=0" {
			t.Fatalf("step %d predicted %g, and the change was %+v", f.N, f.Predicted[0], change)
		}
	}
}
