package offline

import (
	"context"
	"errors"
	"io"
	"runtime"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/simd"
	"github.com/qconsole/qconsole/recordings/labfile"
)

// batchNumbers bounds the memory of one batch of shots.
const batchNumbers = 1 << 20

// filtering sends a record's shots to the workers in batches. One that is too long
// for that, or that depends on those before it, goes to the stream as it is read.
type filtering struct {
	*layout
	ctx     context.Context
	record  *labfile.Record
	out     *pipeline
	stream  *stream
	workers []*worker
	idle    chan *worker

	batch     []*shot
	numbers   int   // that the batch takes
	open      *shot // being read, unless it is streaming
	streaming bool
}

// Filter runs the filter over a record, and writes a table as it goes. Each shot
// starts again from step 0, while the log likelihood runs on. It returns a warning
// if a mode's top level fills.
func Filter(ctx context.Context, w io.Writer, e *experiment.Experiment, record *labfile.Record, t Table) (warning string, err error) {
	if t.Smooth && e.System.Grid != nil {
		return "", fault.Inputf("--smooth cannot take [track]: remove that table, and set params.%s to its estimate", e.Tracked[0])
	}
	l, err := newLayout(e, t, true, record.HasShots())
	if err != nil {
		return "", err
	}
	f := &filtering{layout: l, ctx: ctx, record: record, idle: make(chan *worker, runtime.GOMAXPROCS(0))}
	for range cap(f.idle) {
		f.workers = append(f.workers, &worker{layout: l, filters: map[int]*paths{}})
		f.idle <- f.workers[len(f.workers)-1]
	}
	if f.out, err = newPipeline(ctx, w, l); err != nil {
		return "", err
	}
	if f.stream, err = newStream(f.out); err != nil {
		return "", f.out.close(err)
	}
	defer f.stream.close()
	if err = f.read(); err != nil {
		f.abandon()
	}
	err = f.out.close(err)
	if failed := new(stepError); errors.As(err, &failed) {
		err = record.Explain(failed.place, failed.err)
	}
	return e.TruncationWarning(f.fullest()), err
}

func (f *filtering) read() error {
	for number := -1; ; {
		frame, err := f.record.NextFrame()
		switch {
		case errors.Is(err, io.EOF):
			if err := f.endShot(); err != nil {
				return err
			}
			return f.submit()
		case err != nil:
			return err
		case frame.Shot != number:
			if err := f.endShot(); err != nil {
				return err
			}
			number, f.open = frame.Shot, &shot{number: frame.Shot, place: f.record.Where()}
		}
		if err := f.add(frame); err != nil {
			return err
		}
	}
}

// size returns how many numbers a shot takes in a batch.
func (f *filtering) size(s *shot) int {
	if f.Last {
		return len(s.inputs) + f.width
	}
	return len(s.inputs) + (s.steps()+1)*f.width
}

func (f *filtering) add(frame *labfile.Frame) error {
	if s := f.open; s != nil {
		if f.shots && f.e.System.Grid == nil && !(frame.Reset && s.steps() > 0) && f.size(s) < batchNumbers {
			s.inputs, s.excused = append(append(s.inputs, frame.U...), frame.Samples...), append(s.excused, frame.Rejected)
			return nil
		}
		if err := f.startStream(); err != nil {
			return err
		}
	}
	if err := f.stream.step(frame.U, frame.Samples, frame.Reset, frame.Rejected); err != nil {
		return &stepError{f.record.Where(), err}
	}
	return f.stream.pass()
}

// startStream moves the open shot to the stream, behind the batch.
func (f *filtering) startStream() error {
	s := f.open
	f.open, f.streaming = nil, true
	if err := f.submit(); err != nil {
		return err
	}
	f.stream.start(s.number)
	for i, excused := range s.excused {
		u, samples := s.step(i, len(f.e.Outputs))
		if err := f.stream.step(u, samples, false, excused); err != nil {
			return s.failure(i, err)
		}
	}
	return nil
}

func (f *filtering) endShot() error {
	s := f.open
	switch {
	case f.streaming:
		f.streaming = false
		return f.stream.end(f.ctx)
	case s == nil:
		return nil
	}
	f.open, f.batch, f.numbers = nil, append(f.batch, s), f.numbers+f.size(s)
	if len(f.batch) < simd.Wide && f.numbers < batchNumbers {
		return nil
	}
	return f.submit()
}

// submit sends the batch off.
func (f *filtering) submit() error {
	batch := f.batch
	if len(batch) == 0 {
		return nil
	}
	f.batch, f.numbers = nil, 0
	return f.out.submit(func() ([]float64, error) {
		w := <-f.idle
		defer func() { f.idle <- w }()
		return w.run(f.out.ctx, batch)
	})
}

// abandon writes what came before a failure, as far as it stands on its own.
func (f *filtering) abandon() {
	if f.streaming {
		f.stream.abandon()
	}
	if f.open != nil && f.open.steps() > 0 && !f.Last && !f.Smooth {
		f.batch = append(f.batch, f.open)
	}
	_ = f.submit() // the pipeline keeps its failure
}

// fullest returns the most that each mode's top level held.
func (f *filtering) fullest() []float64 {
	fullest := f.stream.fullest
	for _, w := range f.workers {
		for _, p := range w.filters {
			for mode, share := range p.fullest {
				fullest[mode] = max(fullest[mode], share)
			}
		}
	}
	return fullest
}
