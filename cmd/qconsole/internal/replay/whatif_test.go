package replay

import (
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/qconsole/qconsole/devices/sim"
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/testkit/rehearsal"
	"github.com/qconsole/qconsole/recordings"
)

var bench = Bench{Launch: rehearsal.Launch, Progress: func(float64, string) {}}

func atEnd(tape *Tape) (s feed.Snapshot) {
	tape.Wind(tape.Length())
	tape.Snapshot(feed.View{Columns: 1}, &s)
	return s
}

func TestAnotherModelIsFilteredFromTheStart(t *testing.T) {
	e := rehearsal.Load(t, "demo", "plant.params.g=2.5")
	path, truth := record(t, e, 9000, cue(5000, engine.Reprepare))
	tape := open(t, path)
	must(t, tape.WhatIf(t.Context(), []string{"params.g=2.5"}, bench))

	// With the plant's own model, the filter's z is the true z.
	var states []quantum.Bloch
	filter := quantum.NewFilter(e.Plant.Model, e.Initial.State())
	for _, step := range truth.Steps {
		if step.Flags&engine.Reset != 0 {
			filter.Restore(e.Initial.State(), filter.LogLik())
		}
		must(t, filter.Update(step.U, step.DY))
		states = append(states, filter.State().Bloch())
	}
	checkViews(t, tape, func(column feed.Column, n int64) {
		addFrame(tape, column, truth.Frames[n-1])
		column[tape.series.Index(feed.WhatIf, 0)].Add(states[n-1].X)
		column[tape.series.Index(feed.WhatIf, 1)].Add(states[n-1].Y)
		column[tape.series.Index(feed.WhatIf, 2)].Add(states[n-1].Z)
	})
	s := atEnd(tape)
	if z := s.Columns[0]; math.Abs(z[tape.series.Index(feed.WhatIf, 2)].Mean()-z[tape.series.Index(feed.Truth, 2)].Mean()) > 1e-6 || !near(s.AltLogLik, filter.LogLik(), 1e-12) || s.AltLogLik < s.Status.LogLik+5 {
		t.Errorf("the true model has z %v for %v, and loglik %v against %v", z[tape.series.Index(feed.WhatIf, 2)], z[tape.series.Index(feed.Truth, 2)], s.AltLogLik, s.Status.LogLik)
	}
	if about := tape.About(); about.AltModel != "params.g=2.5" || about.AltController != "" {
		t.Errorf("about %+v", about)
	}
}

func TestTheTrueModelOfAnySystemOverlaysThePlant(t *testing.T) {
	e := rehearsal.System(t, "systems/atom-in-cavity/experiment.toml", "system.cavity.levels=3", `plant.channel.out.L="0.5*cavity.a"`)
	path, truth := record(t, e, 1000, cue(300, engine.Reprepare))
	tape := open(t, path)
	must(t, tape.WhatIf(t.Context(), []string{`channel.out.L="0.5*cavity.a"`}, bench))
	checkViews(t, tape, func(column feed.Column, n int64) {
		addFrame(tape, column, truth.Frames[n-1])
		for k, value := range truth.Frames[n-1].Truth {
			column[tape.series.Index(feed.WhatIf, k)].Add(value)
		}
	})
	// More levels are a fair question, and another channel is not.
	must(t, open(t, path).WhatIf(t.Context(), []string{"system.cavity.levels=4"}, bench))
	if err := open(t, path).WhatIf(t.Context(), []string{`channel.out.kind="heterodyne"`}, bench); !fault.IsInput(err) {
		t.Errorf("with another column: %v", err)
	}
}

func TestAnotherModelGoesOnAfterAGap(t *testing.T) {
	for name, e := range systems(t) {
		path, truth := record(t, e, 9000)
		execute(t, path, "DELETE FROM chunks WHERE id = 1")
		tape := open(t, path)
		must(t, tape.WhatIf(t.Context(), []string{fmt.Sprint("model.dt=", e.System.Dt)}, bench))
		s, want := at(t, tape, 9000), truth.Frames[8999]
		if got := s.Columns[0][tape.series.Index(feed.WhatIf, 2)].Mean(); !near(s.AltLogLik, want.LogLik, 1e-9) || !near(got, want.Observed[2], 1e-6) {
			t.Errorf("%s: the same model gives %v and loglik %v, want %+v", name, got, s.AltLogLik, want)
		}
	}
}

func TestTheRecordedLawOverlaysItsOwnOutputs(t *testing.T) {
	for _, e := range systems(t, "controller.gain=2") {
		path, truth := record(t, e, 5000, shadow(500), cue(1000, engine.Reprepare))
		tape := open(t, path)
		must(t, tape.WhatIf(t.Context(), []string{`controller.name="twin"`, "controller.gain=2"}, bench))
		checkViews(t, tape, func(column feed.Column, n int64) {
			f := truth.Frames[n-1]
			copy(f.Shadow, f.Asked)
			tape.series.Add(column, f)
		})
		if about := tape.About(); about.AltModel != "" || about.AltController != "twin gain=2" {
			t.Errorf("about %+v", about)
		}
	}
}

// When a measurement disturbs nothing, the smoothed value at any step of a shot is
// the filter's at its end.
func TestSmoothingLooksAheadToTheEndOfAShotOrAGap(t *testing.T) {
	e := rehearsal.System(t, "feedback/bell.toml", "controller.name=off", "model.initial=mixed", `channel.sum.L="0.1*q1.sz"`)
	path, truth := record(t, e, 13_000, cue(1000, engine.Reprepare), remodel(9000, e))
	execute(t, path, "DELETE FROM chunks WHERE id = 1; DELETE FROM summaries WHERE id = 1")
	ends := []int64{4096, truth.Status.Step}
	for _, event := range truth.Events {
		if event.Kind == engine.ResetEvent || event.Kind == engine.ModelEvent {
			ends = append(ends, event.Step)
		}
	}
	slices.Sort(ends)
	tape := open(t, path)
	must(t, tape.Smooth(t.Context(), func(float64) {}))
	for _, step := range []int64{1, 999, 4000, 8300, 12_999} {
		end, _ := slices.BinarySearch(ends, step)
		got, want := at(t, tape, step).Columns[0][tape.series.Index(feed.Smoothed, 2)].Mean(), truth.Frames[ends[end]-1].Observed[2]
		if !near(got, want, 1e-6) {
			t.Errorf("step %d is smoothed to %v, want %v as at step %d", step, got, want, ends[end])
		}
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if err := tape.Smooth(cancelled, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("after a cancel: %v", err)
	}
}

func TestAnImpossibleRecordHasNoLikelihood(t *testing.T) {
	path, _ := record(t, rehearsal.Load(t, "emission", "detector.dark_rate=3"), 2000)
	tape := open(t, path)
	must(t, tape.WhatIf(t.Context(), []string{"detector.dark_rate=0"}, bench))
	if s := atEnd(tape); !math.IsInf(s.AltLogLik, -1) || s.Columns[0][tape.series.Index(feed.WhatIf, 2)].Count != 1 || !strings.Contains(tape.About().AltModel, "cannot explain step") {
		t.Errorf("loglik %v under %q", s.AltLogLik, tape.About().AltModel)
	}
}

func TestWhatIfRefusesWhatCannotBeOverlaid(t *testing.T) {
	path, _ := record(t, rehearsal.Load(t, "dispersive"), 10)
	for setting, want := range map[string]string{
		"model.dt=0.1": "leave model.dt", "plant.params.g=2": "cannot change what was recorded",
		"control.max=1": "no controller", "detector.efficency=1": "efficiency",
	} {
		if err := open(t, path).WhatIf(t.Context(), []string{setting}, bench); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", setting, err, want)
		}
	}
}

func compareWith(t *testing.T, path, name string, params map[string]any) (Comparison, error) {
	recording, err := recordings.Open(path)
	must(t, err)
	defer recording.Close()
	return Compare(context.Background(), recording, Candidate{name, name, params}, bench)
}

func TestAControllerWithMemoryMatchesItsRecording(t *testing.T) {
	for i, e := range []*experiment.Experiment{
		rehearsal.Load(t, "demo"),
		rehearsal.Load(t, "demo", "control.delay=4", "control.predict=true", "control.safe=0.3"),
		rehearsal.Load(t, "demo", "control.delay=2", "control.predict=false", "control.max=1"),
		rehearsal.System(t, "feedback/bell.toml", "control.delay=3", "control.predict=true", "control.u2.max=1"),
		rehearsal.Load(t, "demo", "detector.kind=analog", "detector.bandwidth=20", "track.g.min=0.5", "track.g.max=1", "track.g.points=3"),
	} {
		path, truth := record(t, e, 4500, cue(300, engine.Reprepare), cue(600, engine.Disarm), cue(900, engine.Arm),
			remodel(1000, e), swap(1200, "lyapunov", 0.7), swap(1500, "other", 3), swap(1800, "off", 0))
		answered := map[string]int64{}
		for _, step := range truth.Frames {
			name := ""
			for _, event := range truth.Events {
				if event.Controller != nil && event.Step < step.N {
					name = event.Controller.Name
				}
			}
			if step.Flags&engine.Safe == 0 {
				answered[name]++
				answered["renamed"]++
			}
		}
		for name, want := range answered {
			if c, err := compareWith(t, path, name, nil); err != nil || c.Difference != nil || c.Compared != want || !c.SameBuild {
				t.Errorf("case %d: %+v with difference %+v (%v), want %d outputs to agree", i, c, c.Difference, err, want)
			}
		}
	}
}

// stalling passes for hardware, and is slow with every tenth reading.
type stalling struct {
	engine.Device
	reads int
}

func (s *stalling) Read() (engine.Reading, error) {
	if s.reads++; s.reads%10 == 0 {
		time.Sleep(10 * time.Millisecond)
	}
	return s.Device.Read()
}

func TestAControllerMatchesItsRecordingAcrossMissedSteps(t *testing.T) {
	e, path := rehearsal.Load(t, "demo", "model.unit=s"), filepath.Join(t.TempDir(), "run.qrec")
	w, err := recordings.Create(path, recordings.Run{Experiment: e, Device: "slow", Hardware: true})
	must(t, err)
	session, err := engine.New(engine.Config{
		Experiment: e, Device: &stalling{Device: sim.New(e, 1)}, Launch: rehearsal.Launch, Sinks: []engine.Sink{w}, Steps: 200, Arm: true,
	})
	must(t, err)
	must(t, errors.Join(session.Run(t.Context()), w.Close()))
	if c, err := compareWith(t, path, "lyapunov", nil); err != nil || c.Difference != nil || session.Status().Counts.LateSteps == 0 {
		t.Errorf("difference %+v (%v), with the counts %+v", c.Difference, err, session.Status().Counts)
	}
}

func TestAChangedControllerIsCaughtAtItsFirstOutput(t *testing.T) {
	path, truth := record(t, rehearsal.Load(t, "controlled"), 500, swap(100, "late", 1))
	want := truth.Events[len(truth.Events)-1].Step + 1
	if c, err := compareWith(t, path, "late", map[string]any{"gain": 1.001}); err != nil || c.Difference == nil || c.Difference.Step != want {
		t.Errorf("difference %+v (%v), want step %d", c.Difference, err, want)
	}
	path, _ = record(t, rehearsal.Load(t, "controlled"), 10)
	if _, err := compareWith(t, path, "any", nil); !fault.IsInput(err) {
		t.Errorf("with no recorded controller: %v", err)
	}
}
