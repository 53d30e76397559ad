package engine_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/qconsole/qconsole/devices/sim"
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

// plainLaw is a controller in this process.
type plainLaw func(engine.Input) float64

func (plainLaw) Info() engine.ControllerInfo { return engine.ControllerInfo{Name: "law"} }
func (plainLaw) Close() error                { return nil }
func (plainLaw) Log() []string               { return nil }

func (f plainLaw) Step(in engine.Input, _ time.Duration) (float64, error) { return f(in), nil }

func (f plainLaw) launch(context.Context, engine.Launch) (engine.Controller, error) { return f, nil }

func proportionalLaw(in engine.Input) float64 { return 1 + 30*in.State.Bloch().X }

// simRun is a simulated session, and the sink that keeps all that it does.
type simRun struct {
	*engine.Session
	t      *testing.T
	steps  []engine.Step
	events []engine.Event
}

func (r *simRun) Step(s *engine.Step) error { r.steps = append(r.steps, *s); return nil }
func (r *simRun) Event(e engine.Event)      { r.events = append(r.events, e) }

// startSim starts a session, and returns when the loop has nothing more to do
// at this instant of synctest's clock.
func startSim(t *testing.T, c engine.Config, law plainLaw, preset string, overrides ...string) *simRun {
	r := &simRun{t: t}
	c.Experiment = vectors.Experiment(t, preset, overrides...)
	c.Device, c.Launch, c.Sinks = sim.New(c.Experiment, 5), law.launch, append(c.Sinks, r)
	var err error
	if r.Session, err = engine.New(c); err != nil {
		t.Fatal(err)
	}
	go func() {
		if err := r.Run(t.Context()); err != nil {
			t.Error(err)
		}
	}()
	t.Cleanup(func() { <-r.Done() })
	synctest.Wait()
	return r
}

func (r *simRun) order(verbs ...engine.Verb) {
	r.t.Helper()
	for _, verb := range verbs {
		if err := r.Do(r.t.Context(), engine.Command{Verb: verb}); err != nil {
			r.t.Fatalf("%s: %v", verb, err)
		}
	}
	synctest.Wait()
}

// pass lets fake time go by.
func (*simRun) pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func TestSingleStepsPacedStepsAndFlatOutAreOneRun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		flatOut := startSim(t, engine.Config{Steps: 100}, proportionalLaw, "demo", "control.delay=3")
		paced := startSim(t, engine.Config{Steps: 100, Rate: 50}, proportionalLaw, "demo", "control.delay=3")
		stepped := startSim(t, engine.Config{Steps: 100, Rate: 50}, proportionalLaw, "demo", "control.delay=3")
		for stepped.order(engine.Pause); len(stepped.steps) < 100; {
			stepped.order(engine.SingleStep)
		}
		paced.pass(time.Minute)
		want := fmt.Sprint(flatOut.steps)
		if len(flatOut.steps) != 100 || fmt.Sprint(paced.steps) != want || fmt.Sprint(stepped.steps) != want {
			t.Error("the three runs differ")
		}
	})
}

func TestPacingAndPause(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startSim(t, engine.Config{Rate: 300}, proportionalLaw, "demo", "control.safe=-0.5")
		r.pass(10*time.Second - time.Millisecond)
		if s := r.Status(); s.Step != 3000 || math.Abs(s.Timing.Rate-300) > 0.01 {
			t.Fatalf("%d steps in 10 s, at %g Hz", s.Step, s.Timing.Rate)
		}
		r.order(engine.Pause)
		r.pass(time.Hour)
		if s := r.Status(); s.Step != 3000 || s.U != -0.5 || !s.Paused {
			t.Fatalf("while paused: %+v", s)
		}
		r.order(engine.Resume)
		r.pass(time.Second - time.Millisecond)
		if s := r.Status(); s.Step != 3300 {
			t.Fatalf("a second after resuming it is at step %d: the pause must not be made up for", s.Step)
		}
	})
}

func TestSpeedScalesThePace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startSim(t, engine.Config{Rate: 100}, proportionalLaw, "demo")
		for _, c := range []struct{ factor, want float64 }{{2, 200}, {0.25, 50}, {math.NaN(), 50}, {-1, 50}} {
			if err := r.Do(t.Context(), engine.Command{Verb: engine.Speed, Factor: c.factor}); (err == nil) != (c.factor > 0) {
				t.Errorf("a factor of %g: %v", c.factor, err)
			}
			before := r.Status().Step
			r.pass(10 * time.Second)
			if got := float64(r.Status().Step-before) / 10; math.Abs(got-c.want) > 0.2 {
				t.Errorf("after a factor of %g it takes %g steps a second, want %g", c.factor, got, c.want)
			}
		}
	})
}

func TestAShadowIsComparedWithTheControllerAtTheSameStep(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := vectors.Experiment(t, "demo", "control.delay=2")
		launch := func(_ context.Context, l engine.Launch) (engine.Controller, error) {
			offset := map[string]float64{"offset": 0.25}[l.Controller.Name]
			return plainLaw(func(in engine.Input) float64 { return float64(in.Step%7) + offset }), nil
		}
		s, _ := engine.New(engine.Config{Experiment: e, Device: sim.New(e, 1), Launch: launch, Rate: 100})
		go func() { _ = s.Run(t.Context()) }()
		t.Cleanup(func() { <-s.Done() })
		time.Sleep(time.Second)
		for name, want := range map[string]float64{"twin": 0, "offset": 0.25} {
			err := s.Do(t.Context(), engine.Command{Verb: engine.Shadow, Controller: experiment.Controller{Name: name}})
			time.Sleep(time.Second)
			if got, known := s.Status().ShadowDifference["u"]; err != nil || !known || math.Abs(got-want) > 1e-12 {
				t.Errorf("%s differs by %g, want %g (%v)", name, got, want, err)
			}
		}
	})
}

func TestTheFilterUsesTheControlInEffectAndTheLawGetsAForecast(t *testing.T) {
	for _, predict := range []bool{true, false} {
		synctest.Test(t, func(t *testing.T) {
			const delay = 4
			var seen []engine.Input
			law := func(in engine.Input) float64 {
				seen = append(seen, in)
				return proportionalLaw(in)
			}
			r := startSim(t, engine.Config{Steps: 500}, law, "demo", fmt.Sprint("control.delay=", delay), fmt.Sprint("control.predict=", predict))
			e, cost := vectors.Experiment(t, "demo"), 0.0
			before := e.Initial.State()
			for i, step := range r.steps {
				due := 0.0
				if i >= delay {
					due = e.Control.Clamp(proportionalLaw(seen[i-delay]))
				}
				if step.U != due || math.Abs(step.State.Bloch().Z-step.PlantZ) > 1e-12 {
					t.Fatalf("step %d: u = %g, want %g; z = %g, and the plant's %g", step.N, step.U, due, step.State.Bloch().Z, step.PlantZ)
				}
				if i+delay <= len(r.steps) {
					want := quantum.NewFilter(e.Model, before)
					for k := 0; predict && k < delay; k++ {
						_ = want.Update(r.steps[i+k].U, math.NaN())
					}
					if seen[i].State != want.State() {
						t.Fatalf("step %d: the law saw %v, want %v", step.N, seen[i].State, want.State())
					}
				}
				cost += (0.25*step.U*step.U + 5*(1-before.Bloch().Z)) / 300
				before = step.State
			}
			if got, want := *r.Status().Cost, cost+1-before.Bloch().Z; math.Abs(got-want) > 1e-9 {
				t.Errorf("cost %g, want %g", got, want)
			}
		})
	}
}

func TestRepreparingRestartsTheAtomTheFilterAndTheLaw(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var last engine.Input
		r := startSim(t, engine.Config{Rate: 300}, func(in engine.Input) float64 { last = in; return 5 }, "demo")
		r.pass(time.Second)
		r.order(engine.Pause, engine.Reprepare, engine.Mark, engine.SingleStep)
		step := r.steps[len(r.steps)-1]
		if !last.Fresh || last.State.GG != 1 || !math.IsNaN(last.DY) || step.Flags != engine.Reset|engine.Fresh || step.PlantZ > -0.99 {
			t.Errorf("the law saw %+v, and the step was %+v", last, step)
		}
		if mark := r.events[len(r.events)-2]; mark.Kind != engine.MarkEvent || mark.Step != step.N-1 {
			t.Errorf("the mark is %+v", mark)
		}
	})
}

func TestAnImpossibleClickIsAnAlarmAndAMissingSample(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startSim(t, engine.Config{Steps: 3000}, nil, "emission", "model.initial=ground", "plant.detector.dark_rate=2")
		s := r.Status()
		if s.Step != 3000 || s.State.Z != -1 || s.Counts.Rejected < 5 || len(s.Alarms) != 1 || len(r.events) != 2 || !s.Health.Verdict.Failed() {
			t.Fatalf("status %+v, events %v", s, r.events)
		}
		if text := s.Alarms[0].Text; !strings.Contains(text, "dark_rate") || !strings.Contains(text, "T1") {
			t.Errorf("the alarm suggests no fix: %s", text)
		}
	})
}

func TestAFailingLoopDoesNotLookLocked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := startSim(t, engine.Config{Steps: 5000}, func(engine.Input) float64 { return 99 }, "demo").Status()
		if s.AtLimit < 0.999 || s.Distance < 0.5 {
			t.Errorf("at the limit %g of the time, at a distance of %g", s.AtLimit, s.Distance)
		}
	})
}

func TestWhoMayGiveCommands(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startSim(t, engine.Config{Rate: 300}, proportionalLaw, "demo")
		first, second, watcher := engine.Actor{Name: "first"}, engine.Actor{Name: "second"}, engine.Actor{Name: "watcher", Watch: true}
		for i, c := range []struct {
			by   engine.Actor
			verb engine.Verb
			want error
		}{
			{watcher, engine.Disarm, engine.ErrWatchOnly}, {watcher, engine.Take, engine.ErrWatchOnly},
			{first, engine.Claim, nil}, {second, engine.Claim, nil}, {second, engine.Release, nil},
			{second, engine.Pause, engine.ErrNotHolder}, {second, engine.Disarm, nil}, {second, engine.Arm, engine.ErrNotHolder},
			{second, engine.Take, nil}, {first, engine.Arm, engine.ErrNotHolder},
			{second, engine.Release, nil}, {first, engine.Stop, nil}, {first, engine.Mark, engine.ErrEnded},
		} {
			if err := r.Do(t.Context(), engine.Command{Verb: c.verb, By: c.by}); !errors.Is(err, c.want) {
				t.Errorf("%d: %s by %s: got %v, want %v", i, c.verb, c.by.Name, err, c.want)
			}
		}
	})
}

func TestAStepAllocatesNothing(t *testing.T) {
	e := vectors.Experiment(t, "demo", "control.delay=2")
	allocations := func(steps int64) float64 {
		return testing.AllocsPerRun(1, func() {
			live := feed.NewLive(feed.About{Experiment: e})
			s, _ := engine.New(engine.Config{Experiment: e, Device: sim.New(e, 1), Launch: plainLaw(proportionalLaw).launch, Sinks: []engine.Sink{live}, Steps: steps})
			if err := s.Run(t.Context()); err != nil {
				t.Fatal(err)
			}
		})
	}
	if short, long := allocations(100), allocations(20_100); long > short+100 {
		t.Errorf("20,000 more steps took %g more allocations", long-short)
	}
}

// A session with no controller: the atom decays, and the counter clicks once.
func ExampleSession() {
	e, _ := experiment.Load("emission")
	session, _ := engine.New(engine.Config{Experiment: e, Device: sim.New(e, 1), Steps: 9000})
	if err := session.Run(context.Background()); err != nil {
		panic(err)
	}
	fmt.Println(session.Status().Counts.Clicks, session.Status().State.Z)
	// Output: 1 -1
}
