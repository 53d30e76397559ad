package replay

import (
	"database/sql"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/testkit/rehearsal"
	"github.com/qconsole/qconsole/recordings"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func record(t testing.TB, e *experiment.Experiment, steps int64, cues ...rehearsal.Cue) (string, *rehearsal.Truth) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "run.qrec")
	w, err := recordings.Create(path, recordings.Run{Experiment: e, Device: "sim"})
	must(t, err)
	truth := rehearsal.Run(t, e, steps, w, cues...)
	must(t, w.Close())
	return path, truth
}

func open(t testing.TB, path string) *Tape {
	t.Helper()
	tape, err := Open(path)
	must(t, err)
	t.Cleanup(func() { must(t, tape.Close()) })
	return tape
}

func execute(t testing.TB, path, statement string) {
	t.Helper()
	db, err := sql.Open("sqlite", path)
	must(t, err)
	_, err = db.Exec(statement)
	must(t, errors.Join(err, db.Close()))
}

func swap(after int64, name string, gain float64) rehearsal.Cue {
	return rehearsal.Cue{After: after, Command: engine.Command{Verb: engine.Swap, Controller: experiment.Controller{Name: name, Params: map[string]any{"gain": gain}}}}
}

func cue(after int64, verb engine.Verb) rehearsal.Cue {
	return rehearsal.Cue{After: after, Command: engine.Command{Verb: verb}}
}

func systems(t *testing.T, settings ...string) map[string]*experiment.Experiment {
	return map[string]*experiment.Experiment{
		"an atom":    rehearsal.Load(t, "demo", append(settings, `cost.running="u^2 - sz"`)...),
		"two qubits": rehearsal.System(t, "feedback/bell.toml", settings...),
	}
}

// await returns the first snapshot of which something holds.
func await(t *testing.T, tape *Tape, view feed.View, holds func(*feed.Snapshot) bool) (s feed.Snapshot) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(time.Millisecond) {
		if tape.Snapshot(view, &s); holds(&s) {
			return s
		} else if time.Now().After(deadline) {
			t.Fatalf("gave up with %+v, and the state of step %d", s.Status, s.StateStep)
		}
	}
}

// at winds to a step, and waits for the filter to get there.
func at(t *testing.T, tape *Tape, step int64) feed.Snapshot {
	t.Helper()
	tape.Wind(step)
	return await(t, tape, feed.View{Columns: 1, State: true}, func(s *feed.Snapshot) bool { return s.StateStep == s.Status.Step })
}

func near(a, b, tolerance float64) bool { return math.Abs(a-b) <= tolerance*max(1, math.Abs(b)) }

// addFrame takes in what a recording keeps of a frame.
func addFrame(tape *Tape, column feed.Column, f *engine.Frame) {
	if tape.about.Experiment.Model != nil {
		f.Shadow[0] = math.NaN()
	}
	tape.series.Add(column, f)
}

// checkViews winds to and fro at every zoom, and compares the columns with sums
// of what add puts in for each step.
func checkViews(t *testing.T, tape *Tape, add func(column feed.Column, step int64)) {
	t.Helper()
	random := rand.New(rand.NewPCG(3, 4))
	var view feed.View
	var snapshot feed.Snapshot
	var head int64
	for trial := range 60 {
		if trial%4 == 0 {
			view, head = feed.View{Zoom: trial / 4, Columns: 1 + random.IntN(feed.MaxColumns)}, random.Int64N(tape.Length())
		}
		head = min(max(head+random.Int64N(900)-300, 0), tape.Length())
		limit, end := head, head
		if view.End = 0; trial%4 == 3 {
			view.End = 1 + random.Int64N(tape.Length())
			if end = view.End; end > head {
				limit = tape.Length()
			}
		}
		tape.Wind(head)
		tape.Snapshot(view, &snapshot)
		last := feed.ColumnOf(end, view.Zoom)
		if n := int64(len(snapshot.Columns)); snapshot.First+n-1 != last || n != min(int64(view.Columns), last+1) {
			t.Fatalf("%+v at step %d: %d columns from %d", view, head, n, snapshot.First)
		}
		for i, got := range snapshot.Columns {
			want := make(feed.Column, tape.series.Len())
			index := snapshot.First + int64(i)
			for n := index<<view.Zoom + 1; n <= min((index+1)<<view.Zoom, limit); n++ {
				add(want, n)
			}
			for series, w := range want {
				if g := got[series]; !alike(g, w, tolerance(tape, series)) {
					t.Fatalf("%+v at step %d: column %d has %+v of series %d, want %+v", view, head, index, g, series, w)
				}
			}
		}
	}
}

// tolerance allows for the few digits that format 2 keeps of a prediction.
func tolerance(tape *Tape, series int) float64 {
	if tape.series.Index(feed.Predicted, 0) <= series && series < tape.series.Index(feed.Control, 0) && tape.about.Experiment.Model == nil {
		return 3e-3
	}
	return 5e-7
}

func alike(a, b feed.Span, tolerance float64) bool {
	return a.Count == b.Count && near(float64(a.Min), float64(b.Min), tolerance) && near(float64(a.Max), float64(b.Max), tolerance) &&
		(a.Count == 0 || near(a.Mean(), b.Mean(), max(tolerance, 1e-3)))
}

func shadow(after int64) rehearsal.Cue {
	return rehearsal.Cue{After: after, Command: engine.Command{Verb: engine.Shadow, Controller: experiment.Controller{Name: "shade"}}}
}

func remodel(after int64, e *experiment.Experiment) rehearsal.Cue {
	return rehearsal.Cue{After: after, Command: engine.Command{Verb: engine.Remodel, Settings: []string{e.Inputs[0].Table + ".efficiency=0.6"}}}
}

func TestColumnsAreSumsOfTheStepsAtEveryZoom(t *testing.T) {
	all := systems(t)
	all["outcomes"] = rehearsal.System(t, "feedback/photon-box.toml", "system.cavity.levels=5")
	for name, e := range all {
		t.Run(name, func(t *testing.T) {
			path, truth := record(t, e, 17_000, shadow(1000), cue(5000, engine.Reprepare))
			tape := open(t, path)
			checkViews(t, tape, func(column feed.Column, n int64) { addFrame(tape, column, truth.Frames[n-1]) })
		})
	}
}

func TestTheStateAndTheCostAreTheRunsOwn(t *testing.T) {
	for name, e := range systems(t) {
		t.Run(name, func(t *testing.T) {
			path, truth := record(t, e, 9000, remodel(6000, e))
			tape, live := open(t, path), truth.Status
			for _, step := range []int64{8500, 8510, 8509, 300, 7000, live.Step} {
				s, want := at(t, tape, step), truth.Frames[step-1]
				last := e.Observables[len(e.Observables)-1].Name
				if !near(s.State.Dot(s.State), want.Purity, 1e-9) || !near(s.Status.LogLik, want.LogLik, 1e-9) ||
					!near(s.Status.Observables[last], want.Observed[len(want.Observed)-1], 1e-9) || s.Status.U != want.U[0] {
					t.Errorf("step %d: %+v, want %+v", step, s.Status, want)
				}
			}
			s := await(t, tape, feed.View{}, func(s *feed.Snapshot) bool { return s.Status.Cost != nil }).Status
			// The filter's model is wrong after the change, and format 1 has only its state to score.
			if e.Model == nil && !near(*s.Cost, *live.Cost, 1e-6) || !near(s.Distance, live.Distance, 0.02) || s.Health.Samples != live.Health.Samples {
				t.Errorf("at the end: %+v\nthe run had %+v", s, live)
			}
		})
	}
}

func TestShotsAreScoredAndAveraged(t *testing.T) {
	for name, e := range systems(t, `cost.terminal="2"`) {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "run.qrec")
			w, err := recordings.Create(path, recordings.Run{Experiment: e, ShotSteps: 100})
			must(t, err)
			truth := rehearsal.RunShots(t, e, 5000, 100, w)
			must(t, w.Close())
			tape, mean := open(t, path), 0.0
			for shot := range 50 {
				mean += truth.Frames[100*shot+99].Observed[2] / 50
			}
			tape.Wind(5000)
			s := await(t, tape, feed.View{Shots: true, Samples: true}, func(s *feed.Snapshot) bool {
				return s.Status.Cost != nil && near(float64(s.Shots[2][99].Mean), mean, 1e-6)
			})
			samples := s.Samples[0]
			if !near(*s.Status.Cost, *truth.Status.Cost, 1e-6) || s.Status.Shot != 49 || len(samples) != 5000 ||
				samples[4999].Sample != float32(truth.Frames[4999].Samples[0]) {
				t.Errorf("cost %v for %v, in shot %d, with %d samples", *s.Status.Cost, *truth.Status.Cost, s.Status.Shot, len(samples))
			}
			if c, err := compareWith(t, path, e.Controller.Name, nil); err != nil || c.Difference != nil || c.Compared != 5000 {
				t.Errorf("%+v with difference %+v (%v)", c, c.Difference, err)
			}
		})
	}
}

func TestDamageLeavesBlankColumnsAndIsNamed(t *testing.T) {
	path, truth := record(t, rehearsal.Load(t, "dispersive"), 20_000)
	execute(t, path, "DELETE FROM chunks WHERE id IN (1, 2); DELETE FROM summaries WHERE id IN (1, 2, 3)")
	tape := open(t, path)
	checkViews(t, tape, func(column feed.Column, n int64) {
		if n <= 4096 || n > 12288 {
			addFrame(tape, column, truth.Frames[n-1])
		}
	})
	var snapshot feed.Snapshot
	if tape.Snapshot(feed.View{Zoom: 10, Columns: 100, End: 20_000}, &snapshot); !strings.HasPrefix(snapshot.Problem, "steps 4097 to 12288 are damaged") {
		t.Errorf("problem %q", snapshot.Problem)
	}
	if tape.Snapshot(feed.View{Columns: 100, End: 20_000}, &snapshot); snapshot.Problem != "" {
		t.Errorf("problem %q far from the damage", snapshot.Problem)
	}
}

func TestStatusIsAsOfThePlayHead(t *testing.T) {
	e := rehearsal.Load(t, "demo", "detector.kind=counting", "plant.params.g=3")
	path, truth := record(t, e, 9000, swap(1000, "other", 0.5))
	tape := open(t, path)
	at := func(step int64) feed.Snapshot { return at(t, tape, step) }
	end, live := at(math.MaxInt64), truth.Status
	if s := end.Status; s.Step != live.Step || s.Time != live.Time || s.State != live.State || math.Abs(s.LogLik-live.LogLik) > 1e-9 || s.Counts != live.Counts ||
		s.Controller != "other" || *s.Target != *live.Target || s.Device != "sim" || !s.Ended || len(end.Events) != len(truth.Events) {
		t.Errorf("at the end: %+v\nthe run had %+v", s, live)
	}
	if got, want := end.Status.Health, live.Health; got.Verdict != want.Verdict || got.Samples != want.Samples || got.Clicks != want.Clicks || math.Abs(got.Variance-want.Variance) > 1e-3 {
		t.Errorf("health %+v, want %+v", got, want)
	}
	early, step := at(700), truth.Steps[699]
	if s := early.Status; s.State != step.State.Bloch() || s.U != step.U || s.Controller != "lyapunov" || s.Ended ||
		len(early.Trail) != feed.TrailLength || early.Trail[feed.TrailLength-1].Z != float32(s.State.Z) {
		t.Errorf("at step 700: %+v, with a trail of %d", s, len(early.Trail))
	}
	if start := at(-5); start.Status.Step != 0 || start.Status.State != e.Initial || len(start.Columns)+len(start.Trail) != 0 {
		t.Errorf("at the start: %+v", start)
	}
}

func TestATapeFollowsARunThatIsBeingRecorded(t *testing.T) {
	e := rehearsal.Load(t, "dispersive")
	_, truth := record(t, e, 600)
	path := filepath.Join(t.TempDir(), "live.qrec")
	w, err := recordings.Create(path, recordings.Run{Experiment: e})
	must(t, err)
	defer w.Close()
	var tape *Tape
	for _, stretch := range [][]engine.Step{truth.Steps[:300], truth.Steps[300:]} {
		for i := range stretch {
			must(t, w.Step(&stretch[i]))
		}
		newest := stretch[len(stretch)-1].N
		for deadline := time.Now().Add(time.Minute); tape == nil || tape.Length() < newest; time.Sleep(5 * time.Millisecond) {
			if _, err := os.Stat(path); err == nil && tape == nil {
				tape = open(t, path)
			} else if time.Now().After(deadline) {
				t.Fatalf("the tape never reached step %d", newest)
			}
		}
		checkViews(t, tape, func(column feed.Column, n int64) { addFrame(tape, column, truth.Frames[n-1]) })
		if s := at(t, tape, newest); s.Status.State != stretch[len(stretch)-1].State.Bloch() {
			t.Errorf("step %d has the state %v", newest, s.Status.State)
		}
	}
	library := Library{filepath.Dir(path)}
	await(t, tape, feed.View{}, func(*feed.Snapshot) bool { l, _ := library.List(); return l[0].Live })
	must(t, w.Close())
	if l, _ := library.List(); l[0].Live {
		t.Error("a finished run is listed as live")
	}
}

func TestALibraryListsItsFolderAndOpensNothingElse(t *testing.T) {
	e := rehearsal.Load(t, "demo")
	path, _ := record(t, e, 10)
	outside, _ := record(t, e, 10)
	library := Library{filepath.Dir(path)}
	must(t, os.WriteFile(filepath.Join(library.Folder, "bad.qrec"), []byte("junk"), 0o644))
	must(t, os.Chtimes(filepath.Join(library.Folder, "bad.qrec"), time.Time{}, time.Now().Add(-time.Hour)))
	must(t, os.WriteFile(filepath.Join(library.Folder, "notes.txt"), nil, 0o644))
	must(t, os.Symlink(outside, filepath.Join(library.Folder, "link.qrec")))

	listings, err := library.List()
	if err != nil || len(listings) != 2 || listings[1].Problem == "" {
		t.Fatalf("listed %+v (%v)", listings, err)
	}
	if l := listings[0]; l.Name != "run.qrec" || l.Experiment != "demo" || l.Controller != "lyapunov" || l.Steps != 10 || !l.Finished {
		t.Errorf("listed %+v", l)
	}
	tape, err := library.Open("run")
	must(t, err)
	must(t, tape.Close())
	relative, _ := filepath.Rel(library.Folder, outside)
	for _, name := range []string{outside, relative, "link.qrec", "..", "", "notes.txt"} {
		if tape, err := library.Open(name); tape != nil || !fault.IsInput(err) {
			t.Errorf("opening %q: %v", name, err)
		}
	}
}
