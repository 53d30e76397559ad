package replay

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/estimate"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/recordings"
)

var errClosed = errors.New("the recording is closed")

// Smooth implements [feed.Smoother]. It looks ahead as far as the next gap or
// change of model.
func (t *Tape) Smooth(ctx context.Context, progress func(fraction float64)) error {
	smoothed, err := newOverlay(t.seriesOf(feed.Smoothed, len(t.about.Experiment.Observables)))
	if err != nil {
		return err
	}
	s := smoothing{tape: t, overlay: smoothed, progress: progress}
	err = t.locked(func() error {
		s.pages, s.length = newPages(t.recording), t.recording.Length()
		return nil
	})
	for first := int64(1); err == nil && first <= s.length; {
		first, err = s.stretch(ctx, first)
	}
	if err == nil {
		err = smoothed.finish(s.length)
	}
	if err == nil {
		err = t.locked(func() error {
			t.smoothed, smoothed = smoothed, t.smoothed
			clear(t.columns[:])
			return nil
		})
	}
	return errors.Join(err, smoothed.close())
}

// locked does something with the recording, unless that is closed.
func (t *Tape) locked(do func() error) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return errClosed
	}
	return do()
}

// smoothing is a call of Smooth. It locks the tape only while it reads.
type smoothing struct {
	tape     *Tape
	pages    *pages
	length   int64
	overlay  *overlay
	progress func(fraction float64)
}

// stretch smooths the steps from first on that have one model and no gap, and
// returns the step to go on from.
func (s *smoothing) stretch(ctx context.Context, first int64) (next int64, err error) {
	var model *experiment.Experiment
	var checkpoint []float64
	last := s.length
	err = s.tape.locked(func() (err error) {
		if first, checkpoint = s.start(first); first > last {
			return nil
		}
		changes := func(e engine.Event) bool { return e.Kind == engine.ModelEvent && e.Step >= first }
		if i := slices.IndexFunc(s.tape.events, changes); i >= 0 {
			last = min(last, s.tape.events[i].Step)
		}
		model, err = s.tape.recording.ExperimentAt(first)
		return err
	})
	if err == nil && first <= last {
		last, err = s.beforeGap(ctx, first, last)
	}
	if err != nil || first > last {
		return first + 1, err
	}
	smoother, err := estimate.NewSmoother(model)
	if err != nil {
		return 0, err
	}
	// The smoother reads a record three times over.
	steps, reads := last-first+1, int64(0)
	read := func(step int64, u, samples []float64) (bool, error) {
		reads++
		if reads%reportEvery == 0 && s.progress != nil {
			s.progress(float64(first+min(reads/3, steps-1)) / float64(s.length))
		}
		return s.read(first+step, u, samples)
	}
	return last + 1, smoother.Smooth(ctx, checkpoint, steps, read, func(done int64, values []float64) error {
		if done > 0 {
			s.overlay.put(first+done-1, values, math.NaN())
		}
		return nil
	})
}

// start returns the first step from the given one that the filter's state is known
// before, and that state, which is nil for the initial one.
func (s *smoothing) start(step int64) (int64, []float64) {
	if step == 1 {
		return 1, nil
	}
	for f, err := range s.tape.recording.Frames(step-1, recordings.End) {
		if err == nil && f.Filter != nil {
			return f.N + 1, f.Filter.Checkpoint(0, nil)
		}
	}
	return s.length + 1, nil
}

// beforeGap returns the last step of a stretch, or the last before its first gap.
func (s *smoothing) beforeGap(ctx context.Context, first, last int64) (reached int64, err error) {
	reached = first - 1
	for end := reached; err == nil && reached == end && end < last; {
		end = min(end+pageSteps, last)
		err = s.tape.locked(func() error {
			for f := range s.pages.between(reached+1, end) {
				if f.N != reached+1 {
					break
				}
				reached++
			}
			return ctx.Err()
		})
	}
	return reached, err
}

func (s *smoothing) read(step int64, u, samples []float64) (reset bool, err error) {
	err = s.tape.locked(func() error {
		f := s.pages.at(step)
		if f == nil {
			return fmt.Errorf("step %d can no longer be read", step)
		}
		copy(u, f.U)
		copy(samples, f.Samples)
		reset = f.Flags&engine.Reset != 0
		return nil
	})
	return reset, err
}
