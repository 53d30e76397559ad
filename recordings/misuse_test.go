package recordings

import (
	"errors"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/internal/testkit/rehearsal"
)

func TestAWriterRefusesMisuseAndKeepsWhatItHas(t *testing.T) {
	if _, err := Create(t.TempDir()+"/run.qrec", Run{}); err == nil {
		t.Error("a run with no experiment was accepted")
	}
	zero := new(Writer)
	zero.Event(engine.Event{})
	if zero.Step(&engine.Step{N: 1}) == nil || zero.Close() == nil || zero.Exists() || zero.Gaps() != nil {
		t.Error("a zero Writer claims to record")
	}

	disk, w, truth, feed := faultyWriter(t, rehearsal.Load(t, "demo"), false, 10)
	must(t, feed(10))
	for _, step := range []*engine.Step{nil, {N: -1}, {N: 0}, {N: 10}} {
		if w.Step(step) == nil {
			t.Errorf("%+v was accepted after step 10", step)
		}
	}
	must(t, errors.Join(w.Close(), w.Close()))
	for n := range int64(2 * queueSteps) { // more than the queue holds, so waiting for room would hang
		if err := w.Step(&engine.Step{N: 11 + n}); !errors.Is(err, errWriterClosed) {
			t.Fatalf("step %d after Close: %v", 11+n, err)
		}
	}
	if r := open(t, disk.path); compare(t, r, truth) != nil || r.Length() != 10 {
		t.Errorf("%d steps were kept", r.Length())
	}
}

func TestStepsAndForeignFramesAreRefusedInFormat2(t *testing.T) {
	e := rehearsal.System(t, "feedback/bell.toml")
	disk, w, truth, feed := faultyWriter(t, e, false, 10)
	foreign := engine.NewFrame(rehearsal.Load(t, "demo"))
	foreign.N = 1
	if w.Step(&engine.Step{N: 1}) == nil || w.Frame(nil) == nil || w.Frame(foreign) == nil || w.Frame(truth[0]) == nil {
		t.Error("a step, or a frame that is nil, foreign or without its filter, was accepted")
	}
	must(t, errors.Join(feed(10), w.Close()))
	var errs []error
	for _, err := range open(t, disk.path).Steps(1, End) {
		errs = append(errs, err)
	}
	if len(errs) != 1 || !errors.Is(errs[0], errNeedsFrames) {
		t.Errorf("Steps yields %v", errs)
	}
}

func TestEveryStepAcceptedDuringCloseIsRecorded(t *testing.T) {
	disk, w, truth, feed := faultyWriter(t, rehearsal.Load(t, "demo"), false, 5000)
	must(t, feed(1))
	closed := make(chan error)
	go func() { closed <- w.Close() }()
	accepted := 1
	for accepted < len(truth) && feed(accepted+1) == nil {
		accepted++
	}
	must(t, <-closed)
	if r := open(t, disk.path); compare(t, r, truth) != nil || r.Length() < int64(accepted) {
		t.Errorf("%d of %d accepted steps were kept", r.Length(), accepted)
	}
}

func TestAPanicInTheRecorderBecomesItsError(t *testing.T) {
	disk, w, truth, feed := faultyWriter(t, rehearsal.Load(t, "demo"), false, 100)
	must(t, feed(100))
	awaitLength(t, disk.path, 100)
	disk.buggy.Store(true)
	var err error
	for n := range int64(3 * queueSteps) {
		err = w.Step(&engine.Step{N: 101 + n})
	}
	for _, err := range []error{err, w.Close()} {
		if err == nil || !strings.Contains(err.Error(), "after step 100") || !strings.Contains(err.Error(), "out of luck, in ") {
			t.Errorf("got %v", err)
		}
	}
	if r := open(t, disk.path); compare(t, r, truth) != nil || r.Length() != 100 || r.Finished() {
		t.Errorf("%d steps were kept, finished %v", r.Length(), r.Finished())
	}
}

func TestAReaderThatIsNotOpenSaysSo(t *testing.T) {
	path, _ := record(t, rehearsal.Load(t, "demo"), 600)
	closed := open(t, path)
	if v, err := closed.Verify(t.Context(), nil); err != nil || v.Checked != 600 {
		t.Errorf("with no progress function: %+v, %v", v, err)
	}
	for range closed.Summaries(1, End) {
		must(t, closed.Close()) // must not wait for the loop's own query
	}
	for _, r := range []*Reader{closed, {}} {
		r.Refresh()
		r.Counts(5)
		_, eventsErr := r.Events()
		_, verifyErr := r.Verify(t.Context(), nil)
		if !errors.Is(eventsErr, errReaderClosed) || !errors.Is(verifyErr, errReaderClosed) {
			t.Errorf("Events: %v; Verify: %v", eventsErr, verifyErr)
		}
		for step, err := range r.Steps(1, End) {
			if step != nil || !strings.Contains(err.Error(), "not open") {
				t.Errorf("Steps yields %v, %v", step, err)
			}
		}
		for s := range r.Summaries(1, End) {
			t.Errorf("Summaries yields %v", s)
		}
		must(t, r.Close())
	}
}
