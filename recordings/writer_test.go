package recordings

import (
	"errors"
	"os"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/testkit/rehearsal"
)

func TestARunReadsBackExactly(t *testing.T) {
	for name, settings := range map[string][]string{
		"homodyne":         {"demo"},
		"analog and delay": {"demo", "detector.kind=analog", "control.delay=3", "plant.params.g=1.5"},
		"rejected clicks":  {"emission", "plant.detector.dark_rate=3"},
	} {
		t.Run(name, func(t *testing.T) {
			e := rehearsal.Load(t, settings[0], settings[1:]...)
			path, truth := record(t, e, 2*chunkSteps+100,
				rehearsal.Cue{After: 50, Command: engine.Command{Verb: engine.Mark, Text: "née \x1b[2J"}},
				rehearsal.Cue{After: chunkSteps - 1, Command: engine.Command{Verb: engine.Reprepare}})
			r := open(t, path)
			if gaps := compare(t, r, truth.Steps); gaps != nil || r.Length() != truth.Status.Step || !r.Finished() || filesBeside(t, path) != 1 {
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

func TestASlowRunTakesAtMost32BytesAStep(t *testing.T) {
	e := rehearsal.Load(t, "demo", "detector.kind=analog")
	steps := rehearsal.Run(t, e, 12_000, discard{}).Steps
	path := t.TempDir() + "/slow.qrec"
	file, err := newFile(path, Run{})
	must(t, err)
	l := newBatch(file, Run{Experiment: e})
	for i := range steps {
		if l.addStep(&steps[i]); i%100 == 0 {
			must(t, l.commit())
		}
	}
	must(t, l.finish(0))
	r := open(t, path)
	compare(t, r, steps)
	if perStep := float64(r.store.bytes()) / float64(len(steps)); perStep > 32 {
		t.Errorf("%.1f bytes a step", perStep)
	}
}

func TestARunCanBeReadWhileItIsRecorded(t *testing.T) {
	e := rehearsal.Load(t, "demo")
	steps := rehearsal.Run(t, e, 5000, discard{}).Steps
	path, w := create(t, Run{Experiment: e})
	must(t, w.Step(&steps[0]))
	var r *Reader
	eventually(t, "the file opens", func() bool { r, _ = Open(path); return r != nil })
	for i := 1; i < len(steps); i++ {
		must(t, w.Step(&steps[i]))
	}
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
	if compare(t, open(t, path), truth.Steps); !w.Exists() {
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

// faultyWriter also returns the steps of a run, and a function that feeds it
// those up to the nth and returns the last error.
func faultyWriter(t *testing.T, hardware bool, steps int64) (*faultyDisk, *Writer, []engine.Step, func(n int) error) {
	e := rehearsal.Load(t, "dispersive")
	file, err := newFile(t.TempDir()+"/faulty.qrec", Run{Hardware: hardware})
	must(t, err)
	disk := &faultyDisk{file: file}
	w, truth, fed := newWriter(disk, Run{Experiment: e, Hardware: hardware}), rehearsal.Run(t, e, steps, discard{}).Steps, 0
	return disk, w, truth, func(n int) (err error) {
		for ; fed < n; fed++ {
			err = w.Step(&truth[fed])
		}
		return err
	}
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
			disk, w, truth, feed := faultyWriter(t, false, int64(test.until+10))
			must(t, feed(100))
			awaitLength(t, disk.path, 100)
			disk.full.Store(true)
			_ = feed(test.until - 1)
			eventually(t, "a commit fails", func() bool { return w.fault.Load() != nil && w.taken.Load() == w.queued.Load() })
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
}

func TestAStalledDiskHoldsASimulationUp(t *testing.T) {
	disk, w, truth, feed := faultyWriter(t, false, 3*queueSteps)
	disk.stalled.Lock()
	fed := make(chan error)
	go func() { fed <- feed(len(truth)) }()
	eventually(t, "the queue is full", func() bool { return w.queued.Load()-w.taken.Load() == queueSteps })
	disk.stalled.Unlock()
	must(t, errors.Join(<-fed, w.Close()))
	r := open(t, disk.path)
	if gaps := compare(t, r, truth); gaps != nil || r.Length() != 3*queueSteps {
		t.Errorf("gaps %v in %d steps", gaps, r.Length())
	}
}

func TestAStalledDiskNeverHoldsHardwareUp(t *testing.T) {
	const stallEnds = 2*queueSteps + 1000
	disk, w, truth, feed := faultyWriter(t, true, stallEnds+2*chunkSteps)
	disk.stalled.Lock()
	must(t, feed(1))
	eventually(t, "a commit is stuck, so nothing empties the queue", disk.reached.Load)
	if err := feed(stallEnds); !errors.Is(err, errBehind) {
		t.Errorf("Step returned %v", err)
	}
	w.Event(engine.Event{Kind: engine.NoteEvent}) // must return too
	disk.stalled.Unlock()
	eventually(t, "the queue is empty", func() bool { return w.taken.Load() == w.queued.Load() })
	must(t, errors.Join(feed(len(truth)), w.Close()))
	gaps := compare(t, open(t, disk.path), truth)
	if len(gaps) == 0 || gaps[len(gaps)-1].Last != 2*queueSteps+chunkSteps || slices.ContainsFunc(gaps, func(g Gap) bool { return g.Damaged }) {
		t.Errorf("gaps %v, want stated ones that end with the chunk in which the stall did", gaps)
	}
}

func TestStepDoesNotAllocate(t *testing.T) {
	w := &Writer{stopped: make(chan struct{})} // with no goroutine, whose allocations would be counted too
	var step engine.Step
	if n := testing.AllocsPerRun(1000, func() { step.N++; _ = w.Step(&step) }); n != 0 || w.queued.Load() != 1001 {
		t.Errorf("%v allocations a step over %d steps", n, w.queued.Load())
	}
}
