package tui

import (
	"math"

	"github.com/qconsole/qconsole/engine/feed"
)

// curve is one series across the window. NaN marks a column of dots with no value.
type curve struct{ mean, low, high []float64 }

func newCurve(n int) curve {
	values := make([]float64, 3*n)
	return curve{values[:n], values[n : 2*n], values[2*n:]}
}

// span sums up a series at a column of dots, which may be in the lead-in. It takes
// nothing from before the shot on show.
func (m *model) span(series, x int) (sum feed.Span) {
	w := &m.window
	column := func(x int) int64 { return int64(math.Floor(w.origin+float64(x)*w.perDot+1e-6)) >> w.zoom }
	from := column(x)
	for index := from; index < max(column(x+1), from+1); index++ {
		if i := index - m.snapshot.First; i >= 0 && i < int64(len(m.snapshot.Columns)) && index<<w.zoom >= w.shotStart {
			sum.Merge(m.snapshot.Columns[i][series])
		}
	}
	return sum
}

// curve reads one of a trace's series, multiplied by scale. Its mean is smoothed over
// the given number of columns, looking only back, with triangular weights.
func (m *model) curve(role feed.Role, index int, scale float64, smoothing int) curve {
	series, c := m.series.Index(role, index), newCurve(m.window.width)
	spans := make([]feed.Span, len(c.mean)+smoothing-1)
	for i := range spans {
		spans[i] = m.span(series, i+1-smoothing)
	}
	for x := range c.mean {
		span := spans[x+smoothing-1]
		if span.Count == 0 {
			c.mean[x], c.low[x], c.high[x] = math.NaN(), math.NaN(), math.NaN()
			continue
		}
		sum, count := 0.0, 0.0
		for i, earlier := range spans[x : x+smoothing] {
			weight := triangle(i, smoothing)
			sum, count = sum+weight*float64(earlier.Sum), count+weight*float64(earlier.Count)
		}
		c.mean[x], c.low[x], c.high[x] = scale*sum/count, scale*float64(span.Min), scale*float64(span.Max)
	}
	return c
}

// overShots returns a trace's mean over all shots, within a band of one standard
// deviation. It is empty unless one shot is on show, and an earlier one is complete.
func (m *model) overShots(t *trace, scale float64) curve {
	series := m.series.Index(t.kind.role(), t.index)
	if m.window.stretch != oneShot || m.shot() == 0 || series >= len(m.snapshot.Shots) || len(m.snapshot.Shots[series]) == 0 {
		return curve{}
	}
	bins, c := m.snapshot.Shots[series], newCurve(m.window.width)
	for x := range c.mean {
		from := x * len(bins) / len(c.mean)
		pooled := bins[from:max((x+1)*len(bins)/len(c.mean), from+1)]
		mean, spread := 0.0, 0.0
		for _, bin := range pooled {
			mean, spread = mean+float64(bin.Mean), spread+float64(bin.Spread)
		}
		mean, spread = scale*mean/float64(len(pooled)), scale*spread/float64(len(pooled))
		c.mean[x], c.low[x], c.high[x] = mean, mean-spread, mean+spread
	}
	return c
}

// smooth averages each value with those before it, by the weights that curve uses.
func smooth(values []float64, columns int) []float64 {
	smoothed := make([]float64, len(values))
	for x := range values {
		sum, weights := 0.0, 0.0
		for back := range min(columns, x+1) {
			if weight := triangle(back, columns); !math.IsNaN(values[x-back]) {
				sum, weights = sum+weight*values[x-back], weights+weight
			}
		}
		smoothed[x] = sum / weights
	}
	return smoothed
}

func triangle(i, n int) float64 { return float64(min(i+1, n-i)) }

// reading returns a series' value at the head, or NaN.
func (m *model) reading(role feed.Role, index int) float64 {
	if columns := m.instant.Columns; len(columns) > 0 {
		return columns[len(columns)-1][m.series.Index(role, index)].Mean()
	}
	return math.NaN()
}

// observed returns an observable at the head, even before the first step.
func (m *model) observed(index int) float64 {
	if v, known := m.snapshot.Status.Observables[m.about.Experiment.Observables[index].Name]; known {
		return v
	}
	return m.reading(feed.Observed, index)
}
