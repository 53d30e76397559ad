package feed

import "math"

// maxCharted leaves out values whose sum could overflow single precision.
const maxCharted = 1e28

// Span sums up one series over the steps of a column. Keeping the extremes
// lets a jump or a single click survive any zoom.
type Span struct {
	Min, Max, Sum float32
	Count         uint32 // of steps that had a value
}

// Mean returns the mean of the values, or NaN if there were none.
func (s Span) Mean() float64 { return float64(s.Sum) / float64(s.Count) }

// Add takes in one value, unless it is NaN or too large to chart.
func (s *Span) Add(value float64) {
	if v := float32(value); math.Abs(value) < maxCharted {
		s.Merge(Span{v, v, v, 1})
	}
}

// Merge takes in another span.
func (s *Span) Merge(t Span) {
	switch {
	case t.Count == 0:
	case s.Count == 0:
		*s = t
	default:
		if t.Min < s.Min {
			s.Min = t.Min
		}
		if t.Max > s.Max {
			s.Max = t.Max
		}
		s.Sum, s.Count = s.Sum+t.Sum, s.Count+t.Count
	}
}

// Column sums up consecutive steps, with a span for each of a run's [Series].
type Column []Span

// Merge takes in another column of the same run.
func (c Column) Merge(d Column) {
	for i := range d {
		c[i].Merge(d[i])
	}
}
