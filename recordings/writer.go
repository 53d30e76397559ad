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
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/ring"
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
	ShotSteps  int64  // as in engine.Config
	Device     string // its name
	Hardware   bool   // it keeps its own time, so is never held up, and every commit is synced
	Replace    bool   // an existing file may be overwritten
}

// Writer is the [engine.FrameSink] that records a run. The loop only puts steps and
// events in queues, without a lock, and a goroutine commits them several times
// a second. One goroutine at a time calls Step or Frame; any may call the other methods.
type Writer struct {
	hardware        bool
	warning         string
	packedLen       int
	checkpointSteps int64 // 0 in format 1, whose frames hold the whole state

	step        *engine.Frame // Step's argument as a frame; nil in format 2
	frames      *ring.Ring    // packed
	checkpoints *ring.Ring    // each after the number of its step
	newest      atomic.Int64  // the number of the last step, whether or not it found room
	events      atomic.Pointer[queuedEvent]

	fault   atomic.Pointer[error] // why steps are not reaching the file
	created atomic.Bool

	wake, room, closing, stopped chan struct{}
	closeOnce                    sync.Once

	// The rest is the goroutine's, until it has stopped.
	batch    *batch
	unpacked *engine.Frame
	early    []engine.Event // that came before their steps were collected
	err      error          // what it stopped with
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
	errNilStep      = errors.New("a nil step cannot be recorded")
	errNeedsFrames  = errors.New("a Step holds one qubit, and this experiment has more: use frames")
	errNotCreated   = errors.New("the writer has no file: get one from recordings.Create")
)

// Create checks that a recording can be made at path, and returns its writer.
// The file appears with the first step, so a run that never starts leaves
// nothing behind and replaces nothing.
func Create(path string, run Run) (*Writer, error) {
	if run.Experiment == nil {
		return nil, errors.New("the run has no Experiment: give it one, as from experiment.Load")
	}
	if run.ShotSteps < 0 {
		return nil, errors.New("the run's ShotSteps cannot be negative")
	}
	file, err := newFile(path, run)
	if err != nil {
		return nil, err
	}
	w, err := newWriter(file, run)
	if err != nil {
		return nil, err
	}
	w.warning = networkWarning(path, fileSystemOf(filepath.Dir(file.path)))
	go w.run()
	return w, nil
}

// newWriter returns a writer that is ready to run.
func newWriter(to destination, run Run) (*Writer, error) {
	e := run.Experiment
	filter, err := quantum.NewPropagator(e.System, 1)
	if err != nil {
		return nil, err
	}
	checkpointLen := len(filter.Checkpoint(0, nil))
	header, frame := newHeader(run, checkpointLen), engine.NewFrame(e)
	w := &Writer{
		hardware: run.Hardware, packedLen: frame.PackedLen(), checkpointSteps: header.CheckpointSteps,
		frames: ring.New(queueSteps, frame.PackedLen()), batch: newBatch(to, header, e), unpacked: frame,
		wake: make(chan struct{}, 1), room: make(chan struct{}, 1), closing: make(chan struct{}), stopped: make(chan struct{}),
	}
	if header.Version == 1 {
		w.step, w.checkpoints = engine.NewFrame(e), ring.New(0, 0)
	} else {
		// The frames are collected first, so the loop can fill their queue once more.
		w.checkpoints = ring.New(2*queueSteps/int(w.checkpointSteps)+2, 1+checkpointLen)
	}
	return w, nil
}

func (w *Writer) run() {
	defer close(w.stopped)
	if err := fault.Catch(w.commitUntilClosed); err != nil {
		w.abort(err)
	}
}

// Warning says what is risky about the recording's place, or returns "".
func (w *Writer) Warning() string { return w.warning }

// Step implements [engine.Sink] for an experiment that has a Model, as Frame does for any.
func (w *Writer) Step(step *engine.Step) error {
	switch {
	case w.stopped == nil:
		return errNotCreated
	case step == nil:
		return errNilStep
	case w.step == nil:
		return errNeedsFrames
	}
	w.step.SetStep(step)
	return w.Frame(w.step)
}

// Frame implements [engine.FrameSink]. Unless the experiment has a Model, the frame
// must have its Filter. It does not allocate. While the file cannot be written it
// returns the reason, and the writer keeps trying.
func (w *Writer) Frame(f *engine.Frame) error {
	switch {
	case w.stopped == nil:
		return errNotCreated
	case f == nil:
		return errNilStep
	case f.PackedLen() != w.packedLen, w.step == nil && f.Filter == nil:
		return errors.New("the frame does not suit the recording: get one from engine.NewFrame, and set its Filter")
	case f.N <= w.newest.Load():
		return fmt.Errorf("step %d cannot follow step %d: number the steps upwards from 1", f.N, w.newest.Load())
	}
	row := w.frames.Next()
	for ; row == nil; row = w.frames.Next() {
		if err := w.awaitRoom(); err != nil {
			w.newest.Store(f.N)
			return err
		}
	}
	if w.checkpointSteps > 0 && f.N%w.checkpointSteps == 0 {
		w.queueCheckpoint(f)
	}
	f.Pack(row)
	if w.frames.Put()%(queueSteps/2) == 1 {
		signal(w.wake)
	}
	w.newest.Store(f.N)
	if err := w.fault.Load(); err != nil {
		return *err
	}
	return nil
}

func (w *Writer) queueCheckpoint(f *engine.Frame) {
	if row := w.checkpoints.Next(); row != nil {
		row[0] = float64(f.N)
		f.Filter.Checkpoint(0, row[1:1:len(row)])
		w.checkpoints.Put()
	}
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
			if w.batch.created {
				w.batch.to.touch()
			}
		case <-w.closing:
			// In this order, a concurrent Step is either collected or refused.
			w.fault.Store(&errWriterClosed)
			newest := w.newest.Load()
			w.collect()
			w.addEvents(End)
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

// collect moves what the loop has queued into the batch. It takes the steps
// first, so that none is stored without the checkpoints and the changes of model
// that came before it.
func (w *Writer) collect() {
	for row := range w.frames.Drain {
		w.unpacked.Unpack(row)
		w.batch.addFrame(w.unpacked)
	}
	signal(w.room)
	for row := range w.checkpoints.Drain {
		w.batch.addCheckpoint(int64(row[0]), row[1:])
	}
	w.addEvents(w.batch.progress.Steps)
}

// addEvents moves the events up to a step into the batch, and holds the others back.
func (w *Writer) addEvents(step int64) {
	held := len(w.early)
	for e := w.events.Swap(nil); e != nil; e = e.older {
		w.early = append(w.early, e.Event)
	}
	slices.Reverse(w.early[held:])
	for ; len(w.early) > 0 && w.early[0].Step <= step; w.early = w.early[1:] {
		w.batch.addEvent(w.early[0])
	}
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
