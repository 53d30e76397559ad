package recordings

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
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
	Hardware   bool   // it keeps its own time, so must never be held up
	Replace    bool   // an existing file may be overwritten
}

// Writer is the [engine.Sink] that records a run. The loop only puts steps in
// a queue, and a goroutine commits them several times a second.
type Writer struct {
	hardware bool

	queue         [queueSteps]engine.Step
	queued, taken atomic.Int64
	offered       atomic.Int64 // the newest step, whether or not it found room
	fault         atomic.Pointer[error]

	mu     sync.Mutex
	events []engine.Event

	wake, room, closing, closed chan struct{}

	ledger *ledger // the goroutine's, until closed
	err    error
}

// Create checks that a recording can be made at path, and returns its writer.
// The file appears with the first step, so a run that never starts leaves
// nothing behind and replaces nothing.
func Create(path string, run Run) (*Writer, error) {
	file, err := newFile(path, run.Replace)
	if err != nil {
		return nil, err
	}
	return newWriter(file, run), nil
}

func newWriter(to destination, run Run) *Writer {
	w := &Writer{
		hardware: run.Hardware, ledger: newLedger(to, run),
		wake: make(chan struct{}, 1), room: make(chan struct{}, 1), closing: make(chan struct{}), closed: make(chan struct{}),
	}
	go w.work()
	return w
}

var errBehind = errors.New("the disk is too slow for this rate")

// Step implements [engine.Sink]. It does not allocate. While the file cannot
// be written it returns the reason, and the writer keeps trying.
func (w *Writer) Step(step *engine.Step) error {
	n := w.queued.Load()
	for n-w.taken.Load() == queueSteps {
		if w.hardware {
			w.offered.Store(step.N)
			return errDropping
		}
		signal(w.wake)
		<-w.room
	}
	w.queue[n%queueSteps] = *step
	w.queued.Store(n + 1)
	if n%(queueSteps/2) == 0 {
		signal(w.wake)
	}
	if fault := w.fault.Load(); fault != nil {
		return *fault
	}
	return nil
}

var errDropping = fmt.Errorf("the recording is losing steps: %w; record to a faster one", errBehind)

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// Event implements [engine.Sink].
func (w *Writer) Event(e engine.Event) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.events = append(w.events, e)
}

func (w *Writer) work() {
	defer close(w.closed)
	tick := time.NewTicker(commitEvery)
	defer tick.Stop()
	for {
		select {
		case <-w.wake:
		case <-tick.C:
		case <-w.closing:
			w.collect()
			w.err = w.ledger.finish(w.offered.Load())
			return
		}
		w.collect()
		if err := w.ledger.commit(); err != nil {
			err = fmt.Errorf("cannot write the recording: %w; free some space, and it will carry on", err)
			w.fault.Store(&err)
		} else {
			w.fault.Store(nil)
		}
	}
}

// collect moves what the loop has handed over into the ledger. It takes the
// events first, so that none is ahead of the steps.
func (w *Writer) collect() {
	w.mu.Lock()
	events := w.events
	w.events = nil
	w.mu.Unlock()
	for _, e := range events {
		w.ledger.addEvent(e)
	}
	end := w.queued.Load()
	for n := w.taken.Load(); n < end; n++ {
		w.ledger.addStep(&w.queue[n%queueSteps])
	}
	w.taken.Store(end)
	signal(w.room)
}

// Close commits what is left and makes the recording a single file. Call it
// once, after the run has ended.
func (w *Writer) Close() error {
	close(w.closing)
	<-w.closed
	return w.err
}

// Exists reports, after Close, whether a file was made.
func (w *Writer) Exists() bool { return w.ledger.created }

// Gaps returns, after Close, the stretches that could not be recorded.
func (w *Writer) Gaps() []Gap { return slices.Clone(w.ledger.progress.Gaps) }
