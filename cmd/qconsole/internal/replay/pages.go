package replay

import (
	"errors"
	"iter"
	"slices"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/recordings"
)

// pages keeps the steps read last, so that playing and stepping back and forth
// seldom read the file.
type pages struct {
	recording *recordings.Reader
	maps      *quantum.Cache
	pageSteps int64 // the recording's chunk size, so that no step is computed in vain
	slots     [3]page
	gaps      []recordings.Gap // those met so far
}

type page struct {
	first, last int64 // the steps that were looked for
	steps       []pagedStep
}

// pagedStep is a step, with the variance that the filter predicted for it.
type pagedStep struct {
	engine.Step
	variance float64
}

func newPages(recording *recordings.Reader) pages {
	return pages{recording: recording, maps: quantum.NewCache(recording.Experiment().Model), pageSteps: recording.ChunkSteps()}
}

// between yields the steps from first to last that the recording holds.
func (p *pages) between(first, last int64) iter.Seq[*pagedStep] {
	return func(yield func(*pagedStep) bool) {
		for next := max(first, 1); next <= last; {
			index := (next - 1) / p.pageSteps
			pg, end := &p.slots[index%int64(len(p.slots))], min((index+1)*p.pageSteps, last)
			if pg.first != index*p.pageSteps+1 || pg.last < end {
				p.load(pg, index)
			}
			i, _ := slices.BinarySearchFunc(pg.steps, next, func(m pagedStep, n int64) int { return int(m.N - n) })
			for ; i < len(pg.steps) && pg.steps[i].N <= end; i++ {
				if !yield(&pg.steps[i]) {
					return
				}
			}
			next = end + 1
		}
	}
}

func (p *pages) load(pg *page, index int64) {
	pg.first, pg.last = index*p.pageSteps+1, min((index+1)*p.pageSteps, p.recording.Length())
	pg.steps = slices.Grow(pg.steps[:0], int(p.pageSteps))
	for step, err := range p.recording.Steps(pg.first, pg.last) {
		if err == nil {
			pg.steps = append(pg.steps, pagedStep{Step: *step})
		} else if gap := new(recordings.Gap); errors.As(err, &gap) {
			p.addGap(*gap)
		}
	}
	initial := p.recording.Experiment().Initial.State()
	for i := range pg.steps {
		// The state before a page's first step is not at hand, so the one after
		// it is used. That changes one variance among the thousands in the health check.
		m, before := &pg.steps[i], pg.steps[max(i-1, 0)].State
		if m.Flags&engine.Reset != 0 || m.N == 1 {
			before = initial
		}
		if maps, err := p.maps.Step(m.U); err == nil {
			_, m.variance = maps.Predict(before)
		}
	}
}

// addGap remembers a gap, joined to its neighbours from other pages.
func (p *pages) addGap(gap recordings.Gap) {
	p.gaps = slices.DeleteFunc(p.gaps, func(known recordings.Gap) bool {
		touches := known.Reason == gap.Reason && known.First <= gap.Last+1 && gap.First <= known.Last+1
		if touches {
			gap.First, gap.Last = min(gap.First, known.First), max(gap.Last, known.Last)
		}
		return touches
	})
	p.gaps = append(p.gaps, gap)
}

// gapWithin returns the latest of the known gaps that reach into a stretch.
func (p *pages) gapWithin(first, last int64) (latest *recordings.Gap) {
	for i, gap := range p.gaps {
		if gap.First <= last && gap.Last >= first && (latest == nil || gap.First > latest.First) {
			latest = &p.gaps[i]
		}
	}
	return latest
}
