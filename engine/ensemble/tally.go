package ensemble

import (
	"math"

	"github.com/qconsole/qconsole/internal/simd"
)

// moments sums up a sample by its size, its mean and its squared distances from
// that mean. Unlike raw sums, these keep the digits of a narrow spread.
type moments struct{ n, mean, squares float64 }

func momentsOf(values []float64) moments {
	origin, n := values[0], float64(len(values))
	sum, squares := simd.Deviations(values, origin)
	return moments{n, origin + sum/n, max(squares-sum/n*sum, 0)}
}

// add pools two samples, by the formula of Chan, Golub and LeVeque.
func (m *moments) add(o moments) {
	if o.n == 0 {
		return
	}
	gap, share := o.mean-m.mean, o.n/(m.n+o.n)
	*m = moments{m.n + o.n, m.mean + gap*share, m.squares + o.squares + m.n*share*gap*gap}
}

func (m moments) deviation() float64 { return math.Sqrt(m.squares / max(m.n-1, 1)) }

func (m moments) estimate() Estimate {
	return Estimate{m.mean, m.deviation(), m.deviation() / math.Sqrt(m.n)}
}

// pool adds each of some moments to its counterpart, of which there may be none yet.
func pool(total *[]moments, more []moments) {
	if *total == nil {
		*total = make([]moments, len(more))
	}
	for i, m := range more {
		(*total)[i].add(m)
	}
}

// ending describes some paths once they are over.
type ending struct {
	final, mean             []moments // for each observable
	histograms              []Histogram
	tops                    []moments // for each mode
	cost, extraCost, clicks moments
	rejected                int64
}

func (e *ending) add(o *ending) {
	pool(&e.final, o.final)
	pool(&e.mean, o.mean)
	pool(&e.tops, o.tops)
	e.cost.add(o.cost)
	e.extraCost.add(o.extraCost)
	e.clicks.add(o.clicks)
	e.rejected += o.rejected
	for k := range e.histograms {
		for bin, n := range e.histograms[k].Counts {
			o.histograms[k].Counts[bin] += n
		}
	}
	e.histograms = o.histograms
}

// part is a stretch of one block's statistics under one controller.
type part struct {
	controller int
	first      int       // the place of path[0] in the mean path
	path       []moments // at each point, of each observable and then each control
	end        *ending   // nil unless this is the block's last part
}

// tally gathers all the parts under one controller.
type tally struct {
	path []moments
	end  ending
}

func (t *tally) add(p part) {
	if p.first == len(t.path) {
		t.path = append(t.path, p.path...) // the first block
	} else {
		pool(new(t.path[p.first:]), p.path)
	}
	if p.end != nil {
		t.end.add(p.end)
	}
}
