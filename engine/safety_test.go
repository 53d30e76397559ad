package engine

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/qconsole/qconsole/engine/experiment"
)

// blockingLaw ignores its deadline, until it is let go.
func blockingLaw(f *fakeHardware, release <-chan struct{}) Launcher {
	return func(context.Context, Launch) (Controller, error) { return stuckLaw{fakeLaw{f}, release}, nil }
}

type stuckLaw struct {
	fakeLaw
	release <-chan struct{}
}

func (l stuckLaw) Step(in Input, _ time.Duration) (float64, error) {
	if !in.Fresh {
		<-l.release
	}
	return 3, nil
}

func TestAStuckLoopCannotKeepTheOutputDriven(t *testing.T) {
	for _, verb := range []Verb{Disarm, Pause, Stop, "a signal"} {
		onHardware(t, Config{Arm: true}, func(t *testing.T, f *fakeHardware) {
			release := make(chan struct{})
			f.until(0.5)
			f.config.Launch = blockingLaw(f, release)
			if err := f.Do(t.Context(), Command{Verb: Swap, Controller: experiment.Controller{Name: "stuck"}}); err != nil {
				t.Fatal(err)
			}
			f.until(10)
			f.change(func() {
				if f.output != 3 {
					t.Fatalf("the stuck law left the output at %v", f.output)
				}
			})
			gaveUp, cancel := context.WithCancel(t.Context())
			cancel()
			if verb == "a signal" {
				f.stop()
			} else {
				_ = f.Do(gaveUp, Command{Verb: verb})
			}
			for _, when := range []string{"at once", "once the law has answered"} {
				synctest.Wait()
				f.change(func() {
					if f.output != safeLevel {
						t.Errorf("%s: %s the output is %v", verb, when, f.output)
					}
				})
				if when == "at once" {
					close(release)
					f.until(20)
				}
			}
		})
	}
}

type panickyLaw struct{ fakeLaw }

func (panickyLaw) Step(Input, time.Duration) (float64, error) { panic("in Step") }
func (panickyLaw) Close() error                               { panic("in Close") }

func TestPanicsInTheBackgroundEndOnlyTheirController(t *testing.T) {
	onHardware(t, Config{Arm: true}, func(t *testing.T, f *fakeHardware) {
		f.until(0.5)
		f.config.Launch = func(_ context.Context, l Launch) (Controller, error) {
			switch l.Controller.Name {
			case "panics":
				panic("in Launch")
			case "nothing":
				return nil, nil
			}
			return panickyLaw{fakeLaw{f}}, nil
		}
		for _, name := range []string{"panics", "nothing"} {
			if err := f.Do(t.Context(), Command{Verb: Swap, Controller: experiment.Controller{Name: name}}); err == nil {
				t.Errorf("%s was swapped in", name)
			}
		}
		if err := f.Do(t.Context(), Command{Verb: Shadow, Controller: experiment.Controller{Name: "late"}}); err != nil {
			t.Fatal(err)
		}
		f.until(10)
		status := f.Status()
		if status.Shadow != nil || status.Controller != "law" || !strings.Contains(status.Alarms[len(status.Alarms)-1].Text, "in Step") {
			t.Errorf("the status is %+v", status)
		}
	})
}

func TestNewRefusesWhatWouldPanicLater(t *testing.T) {
	e, _ := experiment.Load("demo", "model.unit=s")
	idle, _ := e.With("controller.name=off")
	two, _ := idle.With("control.u={}", "control.v={}")
	f := &fakeHardware{}
	for want, c := range map[string]Config{
		"needs an Experiment": {Device: f},
		"needs a Device":      {Experiment: idle},
		"needs a Launch":      {Experiment: e, Device: f},
		"is nil":              {Experiment: idle, Device: f, Sinks: []Sink{nil}},
		"negative":            {Experiment: idle, Device: f, Steps: -1},
		"the device fake":     {Experiment: two, Device: f},
		"the sink":            {Experiment: two, Device: f, Sinks: []Sink{f}},
	} {
		if _, err := New(c); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	synctest.Test(t, func(t *testing.T) {
		s, _ := New(Config{Experiment: idle, Device: f})
		s.clock.precise = false
		go func() { _ = s.Run(t.Context()) }()
		if err := s.Do(t.Context(), Command{Verb: Swap, Controller: e.Controller}); err == nil || !strings.Contains(err.Error(), "Launch") {
			t.Errorf("a swap with no launcher gives %v", err)
		}
		if err := s.Run(t.Context()); err == nil || errors.Is(err, ErrEnded) {
			t.Errorf("a second Run gives %v", err)
		}
	})
}
