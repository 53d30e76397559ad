package recordings

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/fault"
)

const (
	// commitEvery leaves room for a slow commit within the half second that a
	// kill may cost.
	commitEvery = 200 * time.Millisecond
	// queueSteps is how far the loop may run ahead of a commit: three seconds
	// at 10 kHz.
	queueSteps = 8 * chunkSteps
)

// Run describes the run to be recorded.
type Run struct {
	Experiment *experiment.Experiment
	Seed       uint64
	StepLimit  int64  // as in engine.Config.Steps
	Device     string // its name
	Hardware   bool   // it keeps its own time, so is never held up, and every commit is synced
	Replace    bool   // an existing file may be overwritten
}

// Writer is the [engine.Sink] that records a run. The loop only puts steps and
// events in queues, without a lock, and a goroutine commits them several times
// a second. One goroutine at a time calls Step; any may call the other methods.
type Writer struct {
	hardware bool
	warning  string

	queue         [queueSteps]engine.Step
	queued, taken atomic.Int64
	newest        atomic.Int64 // the number of the last step, whether or not it found room
	events        atomic.Pointer[queuedEvent]

	fault   atomic.Pointer[error] // why steps are not reaching the file
	created atomic.Bool

	wake, room, closing, stopped chan struct{}
	closeOnce                    sync.Once

	batch *batch // the goroutine's, until it has stopped
	err   error  // what it stopped with
}

// queuedEvent is a list of events, the newest first.
type queuedEvent struct {
	engine.Event
	older *queuedEvent
}

var (
	errBehind       = errors.New("the disk is too slow for this rate")
	errDropping     = fmt.Errorf("the recording is losing steps: %w; record to a faster one", errBehind)
	errWriterClosed = errors.New("the recording was written to after Close")
	errNotCreated   = errors.New("the writer has no file: get one from recordings.Create")
)

// Create checks that a recording can be made at path, and returns its writer.
// The file appears with the first step, so a run that never starts leaves
// nothing behind and replaces nothing.
func Create(path string, run Run) (*Writer, error) {
	if run.Experiment == nil {
		return nil, errors.New("the run has no Experiment: give it one, as from experiment.Load")
	}
	file, err := newFile(path, run)
	if err != nil {
		return nil, err
	}
	w := newWriter(file, run)
	w.warning = networkWarning(path, fileSystemOf(filepath.Dir(file.path)))
	return w, nil
}

func newWriter(to destination, run Run) *Writer {
	w := &Writer{
		hardware: run.Hardware, batch: newBatch(to, run),
		wake: make(chan struct{}, 1), room: make(chan struct{}, 1), closing: make(chan struct{}), stopped: make(chan struct{}),
	}
	go func() {
		defer close(w.stopped)
		if err := fault.Catch(w.commitUntilClosed); err != nil {
			w.abort(err)
		}
	}()
	return w
}

// Warning says what is risky about the recording's place, or returns "".
func (w *Writer) Warning() string { return w.warning }

// Step implements [engine.Sink]. It does not allocate. While the file cannot
// be written it returns the reason, and the writer keeps trying.
func (w *Writer) Step(step *engine.Step) error {
	switch {
	case w.stopped == nil:
		return errNotCreated
	case step == nil:
		return errors.New("a nil step cannot be recorded")
	case step.N <= w.newest.Load():
		return fmt.Errorf("step %d cannot follow step %d: number the steps upwards from 1", step.N, w.newest.Load())
	}
	n := w.queued.Load()
	for n-w.taken.Load() == queueSteps {
		if err := w.awaitRoom(); err != nil {
			w.newest.Store(step.N)
			return err
		}
	}
	w.queue[n%queueSteps] = *step
	w.queued.Store(n + 1)
	w.newest.Store(step.N)
	if n%(queueSteps/2) == 0 {
		signal(w.wake)
	}
	if err := w.fault.Load(); err != nil {
		return *err
	}
	return nil
}

// awaitRoom holds a simulation up until the queue may have room. It fails at
// once on hardware, and if nothing will ever empty the queue.
func (w *Writer) awaitRoom() error {
	if w.hasStopped() {
		return *w.fault.Load()
	}
	if w.hardware {
		return errDropping
	}
	signal(w.wake)
	select {
	case <-w.room:
	case <-w.stopped:
	}
	return nil
}

func (w *Writer) hasStopped() bool {
	select {
	case <-w.stopped:
		return true
	default:
		return false
	}
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// Event implements [engine.Sink]. It never waits.
func (w *Writer) Event(e engine.Event) {
	if w.hasStopped() {
		return
	}
	queued := &queuedEvent{e, w.events.Load()}
	for !w.events.CompareAndSwap(queued.older, queued) {
		queued.older = w.events.Load()
	}
}

func (w *Writer) commitUntilClosed() {
	tick := time.NewTicker(commitEvery)
	defer tick.Stop()
	for {
		select {
		case <-w.wake:
		case <-tick.C:
		case <-w.closing:
			// In this order, a concurrent Step is either collected or refused.
			w.fault.Store(&errWriterClosed)
			newest := w.newest.Load()
			w.collect()
			w.err = w.batch.finish(newest)
			w.created.Store(w.batch.created)
			return
		}
		w.collect()
		if err := w.batch.commit(); err != nil {
			err = fmt.Errorf("cannot write the recording: %w; free some space, and it will carry on", err)
			w.fault.Store(&err)
		} else {
			w.fault.Store(nil)
		}
		w.created.Store(w.batch.created)
	}
}

// abort ends the recording after a panic. The file keeps what was committed,
// and stays unfinished.
func (w *Writer) abort(why error) {
	w.err = fmt.Errorf("the recording stopped after step %d: %w", w.batch.stored, why)
	w.fault.Store(&w.err)
	w.created.Store(w.batch.created)
	if w.batch.created {
		_ = fault.Catch(func() { _ = w.batch.to.close() }) // w.err says more
	}
}

// collect moves what the loop has queued into the batch. It takes the events
// first, so that none is ahead of the steps.
func (w *Writer) collect() {
	var events []engine.Event
	for e := w.events.Swap(nil); e != nil; e = e.older {
		events = append(events, e.Event)
	}
	for _, e := range slices.Backward(events) {
		w.batch.addEvent(e)
	}
	end := w.queued.Load()
	for n := w.taken.Load(); n < end; n++ {
		w.batch.addStep(&w.queue[n%queueSteps])
	}
	w.taken.Store(end)
	signal(w.room)
}

// Close commits what is left and makes the recording a single file. Later
// steps are refused, and further calls return the same result.
func (w *Writer) Close() error {
	if w.stopped == nil {
		return errNotCreated
	}
	w.closeOnce.Do(func() { close(w.closing) })
	<-w.stopped
	return w.err
}

// Exists reports whether the file has been made.
func (w *Writer) Exists() bool { return w.created.Load() }

// Gaps returns the stretches that could not be recorded, and nil before Close.
func (w *Writer) Gaps() []Gap {
	if !w.hasStopped() {
		return nil
	}
	return slices.Clone(w.batch.progress.Gaps)
}
