package offline

import (
	"context"

	"github.com/qconsole/qconsole/engine/estimate"
)

// stream filters one shot after another, a step at a time, in constant memory.
type stream struct {
	*paths
	out    *pipeline
	number int   // of the shot
	steps  int64 // taken in it
	rows   []float64

	// To be smoothed, a shot's rows wait in a file until it has ended.
	smoother *estimate.Smoother
	waiting  *rowFile
}

// chunkNumbers is how many a stream gathers before it passes its rows on.
const chunkNumbers = 1 << 13

func newStream(out *pipeline) (*stream, error) {
	p, err := newPaths(out.layout, 1)
	if err != nil {
		return nil, err
	}
	s := &stream{paths: p, out: out}
	if s.smoother, err = s.newSmoother(); err != nil || s.smoother == nil {
		return s, err
	}
	s.waiting, err = newRowFile(s.width)
	return s, err
}

func (s *stream) close() {
	if s.waiting != nil {
		s.waiting.close()
	}
}

// start begins a shot with its row 0.
func (s *stream) start(shot int) {
	s.number, s.steps = shot, 0
	s.begin()
	s.addRow(nil, nil)
}

func (s *stream) addRow(u, samples []float64) (row []float64) {
	if s.Last {
		s.rows = s.rows[:0]
	}
	s.rows, row = s.appendRow(s.rows, s.number, s.steps, u, samples)
	if !s.Last {
		s.observe()
		s.fill(row, 0)
	}
	return row
}

// step takes one in, and returns the filter's error if it cannot. Samples that
// are excused count as missing if the filter rejects them.
func (s *stream) step(u, samples []float64, reset, excused bool) error {
	if reset && s.steps > 0 {
		s.prepare()
	}
	if err := s.condition(u, samples); err != nil {
		return err
	}
	rejected := s.filter.Rejected(0)
	if rejected != nil && !excused {
		return rejected
	}
	s.steps++
	row := s.addRow(u, samples)
	if rejected != nil {
		blank(s.samples.of(row))
	}
	if reset {
		row[s.reset] = 1
	}
	return nil
}

// pass hands the rows on once there are enough.
func (s *stream) pass() error {
	if s.Last || len(s.rows) < chunkNumbers {
		return nil
	}
	return s.flush()
}

func (s *stream) flush() error {
	if s.waiting == nil {
		return s.submit()
	}
	err := s.waiting.append(s.rows)
	s.rows = s.rows[:0]
	return err
}

func (s *stream) submit() error {
	rows := s.rows
	s.rows = make([]float64, 0, len(rows)+s.width)
	return s.out.submit(func() ([]float64, error) { return rows, nil })
}

// abandon hands on those rows of a shot that are right although it never ended.
func (s *stream) abandon() {
	if !s.Last && !s.Smooth {
		_ = s.submit() // the pipeline keeps its failure
	}
}

// end completes a shot.
func (s *stream) end(ctx context.Context) error {
	if s.Last {
		s.observe()
		s.fill(s.rows, 0)
	}
	if err := s.flush(); err != nil || s.waiting == nil {
		return err
	}
	defer s.waiting.clear()
	written := s.waiting.cursor()
	return s.smoother.Smooth(ctx, nil, s.steps, s.stepReader(s.waiting.cursor().row), func(done int64, smoothed []float64) error {
		row, err := written.row(done)
		if err != nil {
			return err
		}
		copy(s.smoothed.of(row), smoothed)
		s.rows = append(s.rows, row...)
		if len(s.rows) < chunkNumbers && done < s.steps {
			return nil
		}
		return s.submit()
	})
}

// newSmoother returns nil if the table needs none: a last row has no future.
func (l *layout) newSmoother() (*estimate.Smoother, error) {
	if !l.Smooth || l.Last {
		return nil, nil
	}
	return estimate.NewSmoother(l.e)
}

// stepReader reads a shot's steps back from its rows.
func (l *layout) stepReader(rowAt func(int64) ([]float64, error)) estimate.StepReader {
	return func(step int64, u, samples []float64) (reset bool, err error) {
		row, err := rowAt(step + 1)
		if err != nil {
			return false, err
		}
		copy(u, l.u.of(row))
		copy(samples, l.samples.of(row))
		return row[l.reset] == 1 && step > 0, nil
	}
}
