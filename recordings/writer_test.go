package recordings

import (
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/testkit/rehearsal"
)

func TestARunReadsBackExactly(t *testing.T) {
	for name, e := range map[string]*experiment.Experiment{
		"homodyne":         rehearsal.Load(t, "demo"),
		"analog and delay": rehearsal.Load(t, "demo", "detector.kind=analog", "control.delay=3", "plant.params.g=1.5"),
		"rejected clicks":  rehearsal.Load(t, "emission", "plant.detector.dark_rate=3"),
		"two channels":     rehearsal.System(t, "systems/atom-in-cavity/experiment.toml", "system.cavity.levels=3", "plant.channel.out.efficiency=0.5"),
		"outcomes":         rehearsal.System(t, "feedback/photon-box.toml"),
		"tracked and slow": rehearsal.Load(t, "demo", "detector.kind=analog", "detector.bandwidth=20",
			"track.g.min=0.5", "track.g.max=1", "track.g.points=3"),
	} {
		t.Run(name, func(t *testing.T) {
			change := e.Inputs[0].Table + ".efficiency=0.6"
			if name == "outcomes" {
				change = "params.seen=0.5"
			}
			path, truth := record(t, e, 2*chunkSteps+100,
				rehearsal.Cue{After: 50, Command: engine.Command{Verb: engine.Mark, Text: "née \x1b[2J"}},
				rehearsal.Cue{After: 100, Command: engine.Command{Verb: engine.Shadow, Controller: experiment.Controller{Name: "other"}}},
				rehearsal.Cue{After: 2000, Command: engine.Command{Verb: engine.Remodel, Settings: []string{change}}},
				rehearsal.Cue{After: chunkSteps - 1, Command: engine.Command{Verb: engine.Reprepare}})
			r := open(t, path)
			for _, first := range []int64{3000, chunkSteps + 1, 2 * chunkSteps} {
				for f, err := range r.Frames(first, first) {
					if err != nil || f.Filter == nil || !agrees(f, truth.Frames[first-1], r.header.Version, 1e-9) {
						t.Errorf("a seek to step %d gives %+v, %v", first, f, err)
					}
				}
			}
			for f, err := range r.StoredFrames(1, End) {
				if err != nil || !agrees(f, truth.Frames[f.N-1], r.header.Version, 0) {
					t.Fatalf("stored: %+v, %v", f, err)
				}
			}
			if gaps := compare(t, r, truth.Frames); gaps != nil || r.Length() != truth.Status.Step || !r.Finished() || filesBeside(t, path) != 1 {
				t.Errorf("gaps %v, %d steps, finished %v, in %d files", gaps, r.Length(), r.Finished(), filesBeside(t, path))
			}
			events, err := r.Events()
			if err != nil || !slices.EqualFunc(events, truth.Events, func(a, b engine.Event) bool {
				return a.Step == b.Step && a.Kind == b.Kind && a.Text == b.Text && a.Wall.Equal(b.Wall) && reflect.DeepEqual(a.Controller, b.Controller)
			}) {
				t.Errorf("events %v (%v), want %v", events, err, truth.Events)
			}
			if h := r.Header(); h.Experiment != e.TOML() || h.Seed != 1 || h.Controller.Name != e.Controller.Name {
				t.Errorf("header %+v", h)
			}
			if got, want := r.Counts(r.Length()), truth.Status.Counts; got != want || name == "rejected clicks" && want.Rejected == 0 {
				t.Errorf("counts %+v, want %+v", got, want)
			}
			if v := verify(t, r); v.Checked != r.Length() || v.Difference != nil || len(v.Damage) > 0 {
				t.Errorf("verification %+v", v)
			}
		})
	}
}

// bytesPerStep records a run with a commit every hundred steps, as a slow one has.
func bytesPerStep(t *testing.T, e *experiment.Experiment, frames []*engine.Frame) float64 {
	path := t.TempDir() + "/slow.qrec"
	file, err := newFile(path, Run{})
	must(t, err)
	w, err := newWriter(file, Run{Experiment: e})
	must(t, err)
	// Only the size of a checkpoint matters here.
	filter, err := quantum.NewPropagator(e.System, 1)
	must(t, err)
	for i, f := range frames {
		f.Filter = filter
		must(t, w.Frame(f))
		if w.collect(); i%100 == 0 {
			must(t, w.batch.commit())
		}
	}
	must(t, w.batch.finish(0))
	return float64(open(t, path).store.bytes()) / float64(len(frames))
}

func TestASlowRunTakesAtMost32BytesAStep(t *testing.T) {
	e := rehearsal.Load(t, "demo", "detector.kind=analog")
	if perStep := bytesPerStep(t, e, rehearsal.Run(t, e, 12_000, discard{}).Frames); perStep > 32 {
		t.Errorf("%.1f bytes a step", perStep)
	}
}

// The hardest case has the most levels, the fewest columns, and noise in all of them.
func TestFormat2AddsAtMostAFifthToItsNumbers(t *testing.T) {
	e := rehearsal.System(t, "speed/mode64.toml", "control.delay=2")
	for _, hardware := range []bool{false, true} {
		random, frames := rand.New(rand.NewPCG(1, 2)), make([]*engine.Frame, 12*chunkSteps)
		for i := range frames {
			f := engine.NewFrame(e)
			f.N, f.Cost, f.Samples[0], f.Predicted[0] = int64(i+1), random.Float64(), random.NormFloat64(), random.Float64()
			f.Asked[0], f.Observed[0] = random.NormFloat64(), 60*random.Float64()
			if i >= 2 {
				f.U[0] = frames[i-2].Asked[0]
			}
			if hardware {
				f.U[0] = math.Round(f.U[0]*3277) / 3277
			} else {
				f.Truth[0] = f.Observed[0]
			}
			frames[i] = f
		}
		perStep := bytesPerStep(t, e, frames)
		if t.Logf("hardware %v: %.2f bytes a step", hardware, perStep); perStep > 1.2*3*8 {
			t.Fail()
		}
	}
}

func TestARunCanBeReadWhileItIsRecorded(t *testing.T) {
	inBothFormats(t, func(t *testing.T, e *experiment.Experiment) {
		steps := rehearsal.Run(t, e, 5000, discard{}).Frames
		path, w := create(t, Run{Experiment: e})
		feed := feeder(t, e, w, steps)
		must(t, feed(1))
		var r *Reader
		eventually(t, "the file opens", func() bool { r, _ = Open(path); return r != nil })
		must(t, feed(len(steps)))
		eventually(t, "the reader sees every step", func() bool { r.Refresh(); return r.Length() == int64(len(steps)) })
		if compare(t, r, steps); r.Finished() {
			t.Error("finished before Close")
		}
		if _, err := Create(path, Run{Experiment: e, Replace: true}); !fault.IsInput(err) || !strings.Contains(err.Error(), "being recorded") {
			t.Errorf("replacing a live recording: %v", err)
		}

		must(t, w.Close())
		if r.Refresh(); !r.Finished() {
			t.Error("not finished after Close")
		}
		must(t, r.Close())
		if n := filesBeside(t, path); n != 1 {
			t.Errorf("%d files once the last reader has gone", n)
		}
	})
}

func TestAnExistingFileIsReplacedOnlyOnRequestAndByARunThatStarts(t *testing.T) {
	e := rehearsal.Load(t, "demo")
	path := t.TempDir() + "/mine.qrec"
	must(t, os.WriteFile(path, []byte("precious"), 0o644))
	if _, err := Create(path, Run{Experiment: e}); !fault.IsInput(err) || !strings.Contains(err.Error(), "--force") {
		t.Errorf("without Replace: %v", err)
	}
	w, err := Create(path, Run{Experiment: e, Replace: true})
	must(t, err)
	w.Event(engine.Event{Kind: engine.NoteEvent, Text: "no step follows"})
	must(t, w.Close())
	if kept, _ := os.ReadFile(path); string(kept) != "precious" || w.Exists() || filesBeside(t, path) != 1 {
		t.Errorf("a run of no steps left %q and %d files", kept, filesBeside(t, path))
	}

	w, err = Create(path, Run{Experiment: e, Replace: true})
	must(t, err)
	truth := rehearsal.Run(t, e, 10, w)
	must(t, w.Close())
	if compare(t, open(t, path), truth.Frames); !w.Exists() {
		t.Error("the writer does not know of its file")
	}
}

// faultyDisk is a real file behind a disk that can be filled up or stalled.
type faultyDisk struct {
	*file
	full    atomic.Bool // then only small commits fit
	buggy   atomic.Bool // then a commit panics
	stalled sync.Mutex
	reached atomic.Bool // a commit has come this far
}

var errFull = errors.New("disk is full")

func (d *faultyDisk) put(rows []row) error {
	d.reached.Store(true)
	if d.buggy.Load() {
		panic("out of luck")
	}
	d.stalled.Lock()
	defer d.stalled.Unlock()
	if d.full.Load() && rows[0].table == chunksTable {
		return errFull
	}
	return d.file.put(rows)
}

// feeder returns a function that gives a writer the frames up to the nth, as a
// session would, and returns the last error.
func feeder(t *testing.T, e *experiment.Experiment, w *Writer, frames []*engine.Frame) func(n int) error {
	filter, err := quantum.NewPropagator(e.System, 1)
	must(t, err)
	fed := 0
	return func(n int) (err error) {
		for ; fed < n; fed++ {
			f := *frames[fed]
			f.Filter = filter
			err = errors.Join(filter.Condition(f.U, f.Samples), w.Frame(&f))
		}
		return err
	}
}

// faultyWriter also returns the frames of a run, and their feeder.
func faultyWriter(t *testing.T, e *experiment.Experiment, hardware bool, steps int64) (*faultyDisk, *Writer, []*engine.Frame, func(n int) error) {
	file, err := newFile(t.TempDir()+"/faulty.qrec", Run{Hardware: hardware})
	must(t, err)
	disk := &faultyDisk{file: file}
	w, err := newWriter(disk, Run{Experiment: e, Hardware: hardware})
	must(t, err)
	go w.run()
	truth := rehearsal.Run(t, e, steps, discard{}).Frames
	return disk, w, truth, feeder(t, e, w, truth)
}

func awaitLength(t *testing.T, path string, steps int64) {
	eventually(t, "the steps are stored", func() bool {
		r, err := Open(path)
		if err != nil {
			return false
		}
		defer r.Close()
		return r.Length() == steps
	})
}

func TestAFullDiskIsReportedAndItsGapIsStated(t *testing.T) {
	inBothFormats(t, func(t *testing.T, e *experiment.Experiment) {
		const outage = (backlogChunks + 3) * chunkSteps
		for name, test := range map[string]struct {
			until    int
			recovers bool
			want     []Gap
		}{
			"short outage": {20_000, true, nil},
			"long outage":  {outage, true, []Gap{{First: 101, Last: 3 * chunkSteps, Reason: errFull.Error()}}},
			"to the end":   {20_000, false, []Gap{{First: 101, Last: 20_010, Reason: errFull.Error()}}},
		} {
			t.Run(name, func(t *testing.T) {
				disk, w, truth, feed := faultyWriter(t, e, false, int64(test.until+10))
				must(t, feed(100))
				awaitLength(t, disk.path, 100)
				disk.full.Store(true)
				_ = feed(test.until - 1)
				eventually(t, "a commit fails", func() bool { return w.fault.Load() != nil && w.frames.Len() == 0 })
				if err := feed(test.until); !errors.Is(err, errFull) {
					t.Errorf("Step returned %v", err)
				}
				if test.recovers {
					disk.full.Store(false)
					eventually(t, "the fault clears", func() bool { return w.fault.Load() == nil })
				}
				_ = feed(len(truth))
				if err := w.Close(); (err == nil) != test.recovers {
					t.Errorf("Close returned %v", err)
				}
				r := open(t, disk.path)
				if gaps := compare(t, r, truth); !slices.Equal(gaps, test.want) || !slices.Equal(w.Gaps(), test.want) || r.Length() != int64(len(truth)) {
					t.Errorf("read gaps %v and stated %v in %d steps, want %v", gaps, w.Gaps(), r.Length(), test.want)
				}
			})
		}
	})
}

func TestAStalledDiskHoldsASimulationUp(t *testing.T) {
	inBothFormats(t, func(t *testing.T, e *experiment.Experiment) {
		disk, w, truth, feed := faultyWriter(t, e, false, 3*queueSteps)
		disk.stalled.Lock()
		fed := make(chan error)
		go func() { fed <- feed(len(truth)) }()
		eventually(t, "the queue is full", func() bool { return w.frames.Len() == queueSteps })
		disk.stalled.Unlock()
		must(t, errors.Join(<-fed, w.Close()))
		r := open(t, disk.path)
		if gaps := compare(t, r, truth); gaps != nil || r.Length() != 3*queueSteps {
			t.Errorf("gaps %v in %d steps", gaps, r.Length())
		}
	})
}

func TestAStalledDiskNeverHoldsHardwareUp(t *testing.T) {
	inBothFormats(t, func(t *testing.T, e *experiment.Experiment) {
		const stallEnds = 2*queueSteps + 1000
		disk, w, truth, feed := faultyWriter(t, e, true, stallEnds+2*chunkSteps)
		disk.stalled.Lock()
		must(t, feed(1))
		eventually(t, "a commit is stuck, so nothing empties the queue", disk.reached.Load)
		if err := feed(stallEnds); !errors.Is(err, errBehind) {
			t.Errorf("Step returned %v", err)
		}
		w.Event(engine.Event{Kind: engine.NoteEvent}) // must return too
		disk.stalled.Unlock()
		eventually(t, "the queue is empty", func() bool { return w.frames.Len() == 0 })
		must(t, errors.Join(feed(len(truth)), w.Close()))
		gaps := compare(t, open(t, disk.path), truth)
		if len(gaps) == 0 || gaps[len(gaps)-1].Last != 2*queueSteps+chunkSteps || slices.ContainsFunc(gaps, func(g Gap) bool { return g.Damaged }) {
			t.Errorf("gaps %v, want stated ones that end with the chunk in which the stall did", gaps)
		}
	})
}

func TestRecordingAStepDoesNotAllocate(t *testing.T) {
	inBothFormats(t, func(t *testing.T, e *experiment.Experiment) {
		w, err := newWriter(nil, Run{Experiment: e}) // with no goroutine, whose allocations would be counted too
		must(t, err)
		f := engine.NewFrame(e)
		f.Filter, err = quantum.NewPropagator(e.System, 1)
		must(t, err)
		aChunk := func() {
			for range chunkSteps {
				f.N++
				_ = w.Frame(f)
			}
		}
		if n := testing.AllocsPerRun(2, aChunk); n != 0 || w.frames.Len() != 3*chunkSteps {
			t.Errorf("%v allocations a chunk over %d steps", n, w.frames.Len())
		}
	})
}
