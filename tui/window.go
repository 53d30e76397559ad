package tui

import (
	"math"
	"math/bits"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/feed"
)

const (
	// The first zoom shows about this much wall time.
	firstSeconds = 12
	// leadIn columns before the visible ones are fetched too, so that smoothed
	// lines do not change as they scroll off the left edge.
	leadIn = 64
)

// window is the stretch of the run that the charts show.
type window struct {
	zoom   int
	zoomed bool  // the user chose the zoom, so a resize keeps it
	whole  bool  // follow the run's length instead
	first  int64 // the leftmost column
	width  int
	// spread is the dots to a column of history: 1, except that a whole tape is
	// widened to fill the charts.
	spread float64
}

// zoomFor returns the least zoom at which so many steps fit.
func (w *window) zoomFor(steps int64) int {
	return min(bits.Len64(uint64(max(steps-1, 0)/int64(w.width))), feed.MaxZoom)
}

func (w *window) zoomBy(change int) {
	w.zoom, w.zoomed, w.whole = min(max(w.zoom+change, 0), feed.MaxZoom), true, false
}

// steps returns how many steps the window spans.
func (w *window) steps() int64 { return int64(w.width) << w.zoom }

// x returns the column of dots that shows a step.
func (w *window) x(step int64) int {
	return int(math.Ceil(float64(feed.ColumnOf(max(step, 1), w.zoom)-w.first) * w.spread))
}

// stepsPerDot returns how many steps a column of dots stands for.
func (w *window) stepsPerDot() float64 { return float64(int64(1)<<w.zoom) / w.spread }

// pull fetches what the next frame shows, for charts of the given width in dots.
func (m *model) pull(width int) {
	w := &m.window
	m.source.Snapshot(feed.View{Columns: 1}, &m.instant)
	head := m.instant.Status.Step
	length := head
	if m.player != nil {
		length = m.player.tape.Length()
	}

	zoom := w.zoom
	w.width = min(max(width, 2), feed.MaxColumns-leadIn)
	if w.whole {
		w.zoom = w.zoomFor(length)
	} else if !w.zoomed {
		w.zoom = w.zoomFor(int64(min(firstSeconds*m.naturalRate()/math.Sqrt2, 1e15)))
	}
	// The window moves only as far as keeps the head in view. On a tape, that
	// makes the head a cursor that travels over still charts.
	at, last := feed.ColumnOf(max(head, 1), w.zoom), feed.ColumnOf(max(length, 1), w.zoom)
	if zoom != w.zoom {
		w.first = at - int64(w.width)/2
	}
	w.first = min(max(w.first, at+1-int64(w.width)), at, last+1-int64(w.width))
	w.first, w.spread = max(w.first, 0), 1
	if w.whole && m.player != nil {
		w.spread = max(float64(w.width)/float64(last+1), 1)
	}

	end := min((w.first+int64(w.width))<<w.zoom, length)
	m.source.Snapshot(feed.View{Zoom: w.zoom, Columns: w.width + leadIn, End: end}, &m.snapshot)
	if m.player != nil && m.console != nil {
		m.console.Snapshot(feed.View{Columns: 1}, &m.live)
	}
}

// naturalRate returns the steps in a second at the pace that the run is shown at.
func (m *model) naturalRate() float64 {
	if m.player == nil && m.options.Rate > 0 {
		return m.options.Rate
	}
	return ownRate(m.source.About().Experiment, m.instant.Status.Hardware)
}

// ownRate returns the steps in a second of real time on hardware, and in one
// unit of model time otherwise.
func ownRate(e *experiment.Experiment, hardware bool) float64 {
	if hardware && e.StepSeconds() > 0 {
		return 1 / e.StepSeconds()
	}
	return 1 / e.Model.Dt
}

// column returns the history at a column of dots, which may be in the lead-in.
func (m *model) column(x int) feed.Column {
	w := &m.window
	if i := w.first + int64(math.Floor(float64(x)/w.spread)) - m.snapshot.First; i >= 0 && i < int64(len(m.snapshot.Columns)) {
		return m.snapshot.Columns[i]
	}
	return noColumn
}

var (
	demo, _  = experiment.Load("demo")
	qubit    = feed.SeriesOf(demo)
	noColumn = make(feed.Column, qubit.Len())
)

// trace is one series across the window. NaN marks a column with no value.
type trace struct{ mean, low, high []float64 }

// trace reads a series, multiplied by scale. Its mean is smoothed over the
// given number of columns, looking only back, with triangular weights.
func (m *model) trace(series int, scale float64, smoothing int) trace {
	n := m.window.width
	values := make([]float64, 3*n)
	t := trace{values[:n], values[n : 2*n], values[2*n:]}
	for x := range n {
		span := m.column(x)[series]
		if span.Count == 0 {
			t.mean[x], t.low[x], t.high[x] = math.NaN(), math.NaN(), math.NaN()
			continue
		}
		sum, count := 0.0, 0.0
		for back := range smoothing {
			weight, earlier := float64(min(back+1, smoothing-back)), &m.column(x - back)[series]
			sum, count = sum+weight*float64(earlier.Sum), count+weight*float64(earlier.Count)
		}
		t.mean[x], t.low[x], t.high[x] = scale*sum/count, scale*float64(span.Min), scale*float64(span.Max)
	}
	return t
}

// reading returns a series' value at the head, or NaN.
func (m *model) reading(series int) float64 {
	if columns := m.instant.Columns; len(columns) > 0 {
		return columns[len(columns)-1][series].Mean()
	}
	return math.NaN()
}
