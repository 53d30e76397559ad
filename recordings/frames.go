package recordings

import (
	"iter"
	"math"

	"github.com/qconsole/qconsole/engine"
)

// End stands for the last step of a recording, whichever that is.
const End = math.MaxInt64

// Frames yields the steps from first to last, each valid until the next, with
// the filter's results computed again. It holds one chunk in memory at a time.
//
// In place of steps that are missing or damaged it yields a nil frame and a
// [*Gap], which is the only error, and then goes on. From there to the next stored
// state the filter cannot be run, and the frames are as [Reader.StoredFrames] has them.
//
// Asked, Truth and Shadow have single precision. Format 1 has NaN for Shadow,
// Cost, and the Truth of all but z.
func (r *Reader) Frames(first, last int64) iter.Seq2[*engine.Frame, error] {
	first = max(first, 1)
	return func(yield func(*engine.Frame, error) bool) {
		last := min(last, r.Length())
		if first > last {
			return
		}
		filter := r.newRefilter()
		defer filter.release()
		for c, gap := range r.chunks(r.resumeFrom(first), last) {
			if gap == nil {
				_ = filter.resume(c) // Verify reports a damaged checkpoint
				for n, end := c.First, min(c.last(), last); n <= end && gap == nil; n++ {
					if err := filter.redo(c, n); err != nil {
						gap = &Gap{n, end, err.Error(), true}
					} else if n >= first && !yield(filter.frame, nil) {
						return
					}
				}
			}
			if gap != nil {
				filter.known, gap.First = false, max(gap.First, first)
				if gap.First <= gap.Last && !yield(nil, gap) {
					return
				}
			}
		}
	}
}

// StoredFrames is [Reader.Frames] for charts. It does not run the filter unless it
// must, as in format 1, so its speed does not depend on the system's size.
// Observed then has single precision, and Predicted less; Variance, Purity and
// LogLik are NaN; and there is no state.
func (r *Reader) StoredFrames(first, last int64) iter.Seq2[*engine.Frame, error] {
	if r.header.Version < 2 {
		return r.Frames(first, last)
	}
	return func(yield func(*engine.Frame, error) bool) {
		f := engine.NewFrame(r.experiment)
		for c, gap := range r.chunks(first, last) {
			if gap != nil {
				if !yield(nil, gap) {
					return
				}
				continue
			}
			for n := max(c.First, first); n <= min(c.last(), last, r.Length()); n++ {
				r.load(c, n, f)
				if !yield(f, nil) {
					return
				}
			}
		}
	}
}

func (r *Reader) load(c *chunk, n int64, f *engine.Frame) {
	c.load(n, f)
	if steps := r.header.ShotSteps; steps > 0 {
		f.Shot = (n - 1) / steps
	}
}

// Steps is [Reader.Frames] for an experiment that has a Model. For any other it
// yields one error, which is no [*Gap].
func (r *Reader) Steps(first, last int64) iter.Seq2[*engine.Step, error] {
	return func(yield func(*engine.Step, error) bool) {
		if r.header.Version > 1 {
			yield(nil, errNeedsFrames)
			return
		}
		var step engine.Step
		for f, err := range r.Frames(first, last) {
			more := false
			if err == nil {
				step = f.Step()
				more = yield(&step, nil)
			} else {
				more = yield(nil, err)
			}
			if !more {
				return
			}
		}
	}
}
