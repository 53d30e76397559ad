package feed

import (
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine"
)

// maxShotBins is how finely a shot is divided: about a bin for each dot of a wide chart.
const maxShotBins = 400

// Moments are a mean and a standard deviation, or NaN if there were no values.
type Moments struct{ Mean, Spread float32 }

// Shots keeps the mean and spread of each series over all shots. It divides a shot
// into equal bins of a step or more, and pools the steps of each.
type Shots struct {
	series *Series
	steps  int64
	bins   int
	sums   []sums // bin by bin
	values []float64
}

// sums are taken about the first value, so that a small spread does not cancel.
type sums struct{ count, origin, first, second float64 }

// NewShots returns one for shots of so many steps. With 0, it keeps nothing.
func NewShots(series *Series, shotSteps int64) *Shots {
	bins := int(min(shotSteps, maxShotBins))
	return &Shots{series: series, steps: shotSteps, bins: bins, sums: make([]sums, bins*series.framed())}
}

// Add takes in a frame. The order does not matter.
func (s *Shots) Add(f *engine.Frame) {
	if s.steps == 0 {
		return
	}
	s.values = s.series.values(s.values[:0], f)
	bin := int(float64((f.N-1)%s.steps) * float64(s.bins) / float64(s.steps))
	for i, value := range s.values {
		if sum := &s.sums[bin*len(s.values)+i]; math.Abs(value) < maxCharted {
			if sum.count == 0 {
				sum.origin = value
			}
			value -= sum.origin
			sum.count, sum.first, sum.second = sum.count+1, sum.first+value, sum.second+value*value
		}
	}
}

// Fill sets a snapshot's Shots if the view asks for them: a row of bins for each
// series but the overlays.
func (s *Shots) Fill(view View, dst *Snapshot) {
	if !view.Shots {
		return
	}
	n := s.series.framed()
	dst.Shots = slices.Grow(dst.Shots[:0], n)[:n]
	for i := range dst.Shots {
		dst.Shots[i] = dst.Shots[i][:0]
		for bin := range s.bins {
			sum := &s.sums[bin*n+i]
			mean := sum.first / sum.count
			spread := math.Sqrt(max(sum.second/sum.count-mean*mean, 0))
			dst.Shots[i] = append(dst.Shots[i], Moments{float32(sum.origin + mean), float32(spread)})
		}
	}
}
