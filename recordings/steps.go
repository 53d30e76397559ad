package recordings

import (
	"iter"
	"math"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/quantum"
)

// End stands for the last step of a recording, whichever that is.
const End = math.MaxInt64

// Steps yields the steps from first to last, each valid until the next, with
// the filter's results computed again. It holds one chunk in memory at a time.
//
// In place of steps that are missing or damaged it yields a nil step and a
// [*Gap], which is the only error, and then goes on. Asked and PlantZ have
// single precision, and Shadow is not recorded.
func (r *Reader) Steps(first, last int64) iter.Seq2[*engine.Step, error] {
	return func(yield func(*engine.Step, error) bool) {
		if r.Length() == 0 {
			return
		}
		filter := r.newFilter()
		var step engine.Step
		for c, gap := range r.chunks(first, last) {
			if gap != nil {
				if !yield(nil, gap) {
					return
				}
				continue
			}
			// Restore only if need be, so that the log likelihood is rounded
			// as it is by a filter that runs over the whole record.
			if (checkpoint{filter.State(), filter.LogLik()}) != c.Start {
				filter.Restore(c.Start.State, c.Start.LogLik)
			}
			for n, end := c.First, min(c.last(), last, r.Length()); n <= end; n++ {
				step = c.step(n)
				if err := filter.redo(&step); err != nil {
					if !yield(nil, &Gap{max(n, first), end, err.Error(), true}) {
						return
					}
					break
				}
				if n >= first && !yield(&step, nil) {
					return
				}
			}
		}
	}
}

// refilter repeats what the session's filter did.
type refilter struct {
	*quantum.Filter
	initial quantum.State
}

func (r *Reader) newFilter() refilter {
	initial := r.experiment.Initial.State()
	return refilter{quantum.NewFilter(r.experiment.Model, initial), initial}
}

// redo fills in the filter's part of a stored step.
func (f refilter) redo(step *engine.Step) (err error) {
	if step.Flags&engine.Reset != 0 {
		f.Restore(f.initial, f.LogLik())
	}
	step.Predicted, _, err = f.Predict(step.U)
	if err != nil {
		return err
	}
	if err := f.Update(step.U, step.Sample()); err != nil {
		return err
	}
	step.State, step.LogLik = f.State(), f.LogLik()
	return nil
}

// chunks yields the chunks that hold the steps from first to last, each valid
// until the next, and the gaps between them cut to that range.
func (r *Reader) chunks(first, last int64) iter.Seq2[*chunk, *Gap] {
	last = min(last, r.Length())
	return func(yield func(*chunk, *Gap) bool) {
		c := new(chunk)
		var pending *Gap // held back, since the next chunk may lengthen it
		for next := max(first, 1); next <= last; {
			gap := r.find(next, c)
			if gap == nil {
				if pending != nil && !yield(nil, pending) || !yield(c, nil) {
					return
				}
				next, pending = c.last()+1, nil
				continue
			}
			gap.Last = min(gap.Last, last)
			next = gap.Last + 1
			if pending != nil && pending.joins(*gap) {
				gap.First = pending.First
			} else if pending != nil && !yield(nil, pending) {
				return
			}
			pending = gap
		}
		if pending != nil {
			yield(nil, pending)
		}
	}
}

// find reads the chunk that holds a step, or returns the gap from that step on.
func (r *Reader) find(step int64, c *chunk) *Gap {
	id := chunkOf(step)
	end := (id + 1) * chunkSteps
	for _, gap := range r.progress.Gaps {
		if gap.First <= step && step <= gap.Last {
			return &Gap{First: step, Last: gap.Last, Reason: gap.Reason}
		} else if gap.First > step {
			end = min(end, gap.First-1)
		}
	}
	err := r.readChunk(id, c)
	if err == nil && c.last() < step {
		err = errAbsent
	}
	if err != nil && !r.store.isOpen() {
		return &Gap{step, r.Length(), errReaderClosed.Error(), true}
	}
	if err != nil {
		return &Gap{step, end, err.Error(), true}
	}
	return nil
}

// Counts returns the totals up to a step. LateSteps and the faults are not
// recorded, so stay zero. For a step in a gap, every count is zero.
func (r *Reader) Counts(step int64) engine.Counts {
	var t tally
	for c, err := range r.chunks(max(step, 1), step) {
		if err != nil {
			break
		}
		t = c.Before
		for i := range step - c.First + 1 {
			t.add(r.experiment.Model.Detector.Kind, c.dy[i], engine.Flags(c.flags[i]))
		}
	}
	return engine.Counts{Clicks: t.Clicks, Missing: t.Missing, Rejected: t.Rejected, MultiCount: t.MultiCount, LateAnswers: t.Late}
}
