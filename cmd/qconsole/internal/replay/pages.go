package replay

import (
	"errors"
	"iter"
	"slices"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/recordings"
)

// pages keeps the stored frames that were read last, so that playing and stepping
// back and forth seldom read the file.
type pages struct {
	recording *recordings.Reader
	frame     *engine.Frame
	slots     [3]page
	gaps      []recordings.Gap // those met so far
}

// pageSteps is as many as are cheap to keep, and never needs a second stored state.
const pageSteps = 16 * recordings.SummarySteps

type page struct {
	first, last int64     // the steps that were looked for
	steps       []int64   // those that were found
	frames      []float64 // packed
}

func newPages(recording *recordings.Reader) *pages {
	return &pages{recording: recording, frame: engine.NewFrame(recording.Experiment())}
}

// between yields the frames from first to last that the recording holds, each valid
// until the next.
func (p *pages) between(first, last int64) iter.Seq[*engine.Frame] {
	return func(yield func(*engine.Frame) bool) {
		for next := max(first, 1); next <= last; {
			index := (next - 1) / pageSteps
			pg, end := &p.slots[index%int64(len(p.slots))], min((index+1)*pageSteps, last)
			if pg.first != index*pageSteps+1 || pg.last < end {
				p.load(pg, index)
			}
			width := p.frame.PackedLen()
			for i, _ := slices.BinarySearch(pg.steps, next); i < len(pg.steps) && pg.steps[i] <= end; i++ {
				p.frame.Unpack(pg.frames[i*width:][:width])
				if !yield(p.frame) {
					return
				}
			}
			next = end + 1
		}
	}
}

// at returns one step's frame, or nil if the recording does not hold it.
func (p *pages) at(step int64) *engine.Frame {
	for f := range p.between(step, step) {
		return f
	}
	return nil
}

func (p *pages) load(pg *page, index int64) {
	width := p.frame.PackedLen()
	pg.first, pg.last = index*pageSteps+1, min((index+1)*pageSteps, p.recording.Length())
	pg.steps, pg.frames = pg.steps[:0], slices.Grow(pg.frames[:0], pageSteps*width)[:pageSteps*width]
	for f, err := range p.recording.StoredFrames(pg.first, pg.last) {
		if err == nil {
			f.Pack(pg.frames[len(pg.steps)*width:][:width])
			pg.steps = append(pg.steps, f.N)
		} else {
			p.addGap(*asGap(err))
		}
	}
}

// asGap returns the only error that reading frames gives.
func asGap(err error) (gap *recordings.Gap) {
	errors.As(err, &gap)
	return gap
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
