package offline

import (
	"context"
	"fmt"

	"github.com/qconsole/qconsole/engine/estimate"
	"github.com/qconsole/qconsole/internal/simd"
)

// shot is one that is held in memory, to be filtered beside others.
type shot struct {
	number  int
	place   string    // in the file, of its first step
	inputs  []float64 // the controls and then the samples of each step
	excused []bool    // for each step
}

func (s *shot) steps() int { return len(s.excused) }

// step returns the controls and the samples of one, counted from 0.
func (s *shot) step(i, controls int) (u, samples []float64) {
	n := len(s.inputs) / s.steps()
	return s.inputs[i*n:][:controls], s.inputs[i*n+controls : (i+1)*n]
}

// failure places a filter's error at a step, counted from 0.
func (s *shot) failure(step int, err error) error {
	return &stepError{fmt.Sprintf("step %d of shot %d, which starts at %s", step+1, s.number, s.place), err}
}

// stepError is a filter's error, with its place in the file.
type stepError struct {
	place string
	err   error
}

func (e *stepError) Error() string { return e.place + ": " + e.err.Error() }

// worker filters batches of shots. Each number of paths has a filter of its own,
// so the result of a batch depends on nothing but the batch.
type worker struct {
	*layout
	filters  map[int]*paths
	smoother *estimate.Smoother
}

// pathsFor returns a filter with room for so many shots.
func (w *worker) pathsFor(shots int) (p *paths, err error) {
	n := 1
	for n < shots {
		n = min(n*simd.Narrow, simd.Wide)
	}
	if p = w.filters[n]; p != nil {
		return p, nil
	}
	if p, err = newPaths(w.layout, n); err == nil {
		w.filters[n] = p
	}
	return p, err
}

// run returns the rows of a batch, up to any step that fails.
func (w *worker) run(ctx context.Context, batch []*shot) ([]float64, error) {
	p, err := w.pathsFor(len(batch))
	if err != nil {
		return nil, err
	}
	b := newLockstep(p, batch)
	if err := b.run(ctx); err != nil {
		return nil, err
	}
	end := 0
	for path, rows := range b.rows {
		if b.failures[path] != nil && (w.Smooth || w.Last) {
			return b.table[:end], b.failures[path]
		}
		end += len(rows)
		if b.failures[path] != nil {
			return b.table[:end], b.failures[path]
		}
		if err := w.smooth(ctx, rows); err != nil {
			return nil, err
		}
	}
	return b.table, nil
}

func (w *worker) smooth(ctx context.Context, rows []float64) (err error) {
	if w.smoother == nil {
		if w.smoother, err = w.newSmoother(); w.smoother == nil {
			return err
		}
	}
	rowAt := func(i int64) ([]float64, error) { return rows[int(i)*w.width:], nil }
	return w.smoother.Smooth(ctx, nil, int64(len(rows)/w.width-1), w.stepReader(rowAt), func(done int64, smoothed []float64) error {
		copy(w.smoothed.of(rows[int(done)*w.width:]), smoothed)
		return nil
	})
}
