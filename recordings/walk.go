package recordings

import (
	"iter"

	"github.com/qconsole/qconsole/engine"
)

// chunks yields the chunks that hold the steps from first to last, each valid
// until the next, and the gaps between them cut to that range.
func (r *Reader) chunks(first, last int64) iter.Seq2[*chunk, *Gap] {
	last = min(last, r.Length())
	return func(yield func(*chunk, *Gap) bool) {
		if last < 1 {
			return
		}
		c := r.newChunk()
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
	for c, gap := range r.chunks(max(step, 1), step) {
		if gap != nil {
			break
		}
		t = c.Before
		f := engine.NewFrame(r.experiment)
		for n := c.First; n <= min(step, c.last()); n++ {
			c.load(n, f)
			t.add(r.experiment.Inputs, f)
		}
	}
	return engine.Counts{Clicks: t.Clicks, Missing: t.Missing, Rejected: t.Rejected, MultiCount: t.MultiCount, LateAnswers: t.Late}
}
