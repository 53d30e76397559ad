package tui

import (
	"math"
	"math/bits"

	"github.com/qconsole/qconsole/engine/feed"
)

const (
	// The first zoom shows about this much wall time, unless an oscillation would
	// then have fewer than leastPeriod dots.
	firstSeconds = 12
	leastPeriod  = 12
	// leadIn columns before the visible ones are fetched too, so that smoothed
	// lines do not change as they scroll off the left edge.
	leadIn = 64
)

// stretch is a choice of what the charts span.
type stretch int

const (
	usual     stretch = iota // one shot if the run has shots, and else scrolling
	scrolling                // the latest steps, or those around the play head
	wholeRun
	oneShot
)

// window is the stretch of the run that the charts show.
type window struct {
	stretch stretch
	zoom    int
	zoomed  bool  // the user chose the zoom, so a resize keeps it
	first   int64 // the leftmost column, when scrolling
	width   int

	origin    float64 // the steps before the left edge
	perDot    float64 // 2^zoom, unless a shot or a whole tape is fitted to the width
	shotStart int64   // the steps before the shot on show, or 0
}

// zoomFor returns the least zoom at which so many steps fit in so many columns.
func zoomFor(steps int64, columns int) int {
	return min(bits.Len64(uint64(max(steps-1, 0)/int64(columns))), feed.MaxZoom)
}

func (m *model) zoomBy(change int) {
	w := &m.window
	w.zoom, w.zoomed, w.stretch = min(max(w.zoom+change, 0), feed.MaxZoom), true, scrolling
	clear(m.axes)
}

func (m *model) toggleStretch(s stretch) {
	if m.window.stretch == s {
		s = map[stretch]stretch{wholeRun: usual, oneShot: scrolling}[s]
	}
	m.window = window{stretch: s}
	clear(m.axes)
}

// steps returns how many steps the window spans.
func (w *window) steps() int64 { return int64(float64(w.width) * w.perDot) }

// x returns the column of dots that shows a step.
func (w *window) x(step int64) int {
	return int(math.Floor((float64(max(step, 1)) - 0.5 - w.origin) / w.perDot))
}

// shot returns the number of the shot that the head is in, from 0.
func (m *model) shot() int64 { return max(m.instant.Status.Step-1, 0) / m.about.ShotSteps }

// pull fetches what the next frame shows, for charts of the given width in dots.
func (m *model) pull(width int) {
	w := &m.window
	m.source.Snapshot(feed.View{Columns: 1}, &m.instant)
	length := m.instant.Status.Step
	if m.player != nil {
		length = m.player.tape.Length()
	}
	if w.stretch == usual {
		w.stretch = scrolling
		if m.about.ShotSteps > 0 {
			w.stretch = oneShot
		}
	}
	w.width = min(max(width, 2), feed.MaxColumns-leadIn)
	if w.stretch == oneShot {
		m.frameShot()
	} else {
		m.scroll(length)
	}

	end := min(int64(math.Round(w.origin+float64(w.width)*w.perDot)), length)
	columns := int(feed.ColumnOf(max(end, 1), w.zoom)-int64(w.origin)>>w.zoom) + 1
	m.source.Snapshot(feed.View{
		Zoom: w.zoom, Columns: min(max(columns, w.width)+leadIn, feed.MaxColumns), End: end,
		State: m.showsPanel(statePanel) && (!m.state.twoLevel || len(m.about.Experiment.Tracked) > 0), Shots: w.stretch == oneShot,
	}, &m.snapshot)
	if m.player != nil && m.console != nil {
		m.console.Snapshot(feed.View{Columns: 1}, &m.live)
	}
}

// frameShot fits the head's shot to the width, from columns finer than a dot where it can.
func (m *model) frameShot() {
	w, steps := &m.window, m.about.ShotSteps
	w.zoom, w.shotStart = zoomFor(steps, min(2*w.width, feed.MaxColumns-leadIn)), m.shot()*steps
	w.origin, w.perDot = float64(w.shotStart), float64(steps)/float64(w.width)
}

// scroll moves the window only as far as keeps the head in view. On a tape, that
// makes the head a cursor that travels over still charts.
func (m *model) scroll(length int64) {
	w := &m.window
	zoom := w.zoom
	if w.stretch == wholeRun {
		w.zoom = zoomFor(length, w.width)
	} else if !w.zoomed {
		// A run's usual length is shown too, unless that would take long to fill.
		rate := m.naturalRate()
		steps := max(firstSeconds*rate/math.Sqrt2, min(float64(m.about.Experiment.Steps), 1.5*firstSeconds*rate))
		steps = min(steps, m.scales.Period/(2*leastPeriod)*float64(w.width), 1e15)
		w.zoom = zoomFor(int64(steps), w.width)
	}
	at, last := feed.ColumnOf(max(m.instant.Status.Step, 1), w.zoom), feed.ColumnOf(max(length, 1), w.zoom)
	if zoom != w.zoom {
		w.first = at - int64(w.width)/2
	}
	w.first = max(min(max(w.first, at+1-int64(w.width)), at, last+1-int64(w.width)), 0)
	w.origin, w.perDot, w.shotStart = float64(w.first<<w.zoom), float64(int64(1)<<w.zoom), 0
	if w.stretch == wholeRun && m.player != nil {
		w.perDot *= min(float64(last+1)/float64(w.width), 1)
	}
}

// naturalRate returns the steps in a second at the pace that the run is shown at.
func (m *model) naturalRate() float64 {
	if m.player == nil && m.options.Rate > 0 {
		return m.options.Rate
	}
	return m.ownRate(m.instant.Status.Hardware)
}
