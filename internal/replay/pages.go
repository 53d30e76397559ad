package replay

import (
	"errors"
	"iter"
	"slices"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/recordings"
)

// pageSteps is the recording's chunk size, so that no step is computed in vain.
const pageSteps = 4096

// pages keeps the steps read last, so that playing and stepping to and fro
// seldom read the file.
type pages struct {
	recording *recordings.Reader
	maps      *quantum.Cache
	slots     [3]page
	gaps      []recordings.Gap // those met so far
}

type page struct {
	first, last int64 // the steps that were looked for
	steps       []moment
}

// moment is a step, with the variance that the filter predicted for it.
type moment struct {
	engine.Step
	variance float64
}

func newPages(recording *recordings.Reader) pages {
	return pages{recording: recording, maps: quantum.NewCache(recording.Experiment().Model)}
}

// between yields the steps from first to last that the recording holds.
func (p *pages) between(first, last int64) iter.Seq[*moment] {
	return func(yield func(*moment) bool) {
		for next := max(first, 1); next <= last; {
			index := (next - 1) / pageSteps
			pg, end := &p.slots[index%int64(len(p.slots))], min((index+1)*pageSteps, last)
			if pg.first != index*pageSteps+1 || pg.last < end {
				p.load(pg, index)
			}
			i, _ := slices.BinarySearchFunc(pg.steps, next, func(m moment, n int64) int { return int(m.N - n) })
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
	*pg = page{index*pageSteps + 1, min((index+1)*pageSteps, p.recording.Length()), slices.Grow(pg.steps[:0], pageSteps)}
	for step, err := range p.recording.Steps(pg.first, pg.last) {
		if err == nil {
			pg.steps = append(pg.steps, moment{Step: *step})
		} else if gap := new(recordings.Gap); errors.As(err, &gap) {
			p.note(*gap)
		}
	}
	initial := p.recording.Experiment().Initial.State()
	for i := range pg.steps {
		// A page's first step makes do with the state after it, which changes
		// only one of the 4096 variances that health is judged by.
		m, before := &pg.steps[i], pg.steps[max(i-1, 0)].State
		if m.Flags&engine.Reset != 0 || m.N == 1 {
			before = initial
		}
		if maps, err := p.maps.Step(m.U); err == nil {
			_, m.variance = maps.Predict(before)
		}
	}
}

// note remembers a gap, joined to its neighbours from other pages.
func (p *pages) note(gap recordings.Gap) {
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
