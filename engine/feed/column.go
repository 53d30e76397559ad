package feed

import (
	"math"

	"github.com/qconsole/qconsole/engine"
)

// Series names a quantity that is charted.
type Series int

// The series.
const (
	X Series = iota
	Y
	Z
	PlantZ
	DY
	Predicted // the filter's mean for DY
	U
	Shadow // what another controller would have applied
	AltX   // the filter under another model
	AltY
	AltZ
	SeriesCount
)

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
	if v := float32(value); math.Abs(value) < 1e28 {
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

// Column sums up consecutive steps. The zero value is empty.
type Column [SeriesCount]Span

// Add takes in one step.
func (c *Column) Add(step *engine.Step) {
	state := step.State.Bloch()
	for series, value := range [...]float64{
		X: state.X, Y: state.Y, Z: state.Z, PlantZ: step.PlantZ,
		DY: step.Sample(), Predicted: step.Predicted, U: step.U, Shadow: step.Shadow,
	} {
		c[series].Add(value)
	}
}

// Merge takes in another column.
func (c *Column) Merge(d *Column) {
	for series := range c {
		c[series].Merge(d[series])
	}
}
