package tui

import (
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

var eighths = []rune(" ▁▂▃▄▅▆▇█")

// drawBar fills a fraction of an area from the bottom. An empty bar leaves a faint foot.
func (m *model) drawBar(area draw.Rect, fraction float64, ink draw.Ink) {
	height := int(math.Round(min(fraction, 1) * float64(8*area.H)))
	m.grid.Fill(area.Row(area.H-1), eighths[1], ink|draw.Faint)
	for row := 0; 8*row < height; row++ {
		m.grid.Fill(area.Row(area.H-1-row), eighths[min(height-8*row, 8)], ink)
	}
}

// drawPopulations draws a bar for each level, over its label, with the target's levels
// marked. Where levels share a column, it shows the fullest.
func (m *model) drawPopulations(area draw.Rect, p *part, populations []float64) {
	g := &m.grid
	if area.H < 2 || area.W < 1 {
		return
	}
	_, top := m.state.bars.follow(0, roundLimit(min(slices.Max(populations), 1)), m.now)
	together := (len(populations) + area.W - 1) / area.W
	columns := (len(populations) + together - 1) / together
	pitch := min(area.W/columns, 12)
	width := max(pitch-1-pitch/6, 1)
	bars, labels := area.Centre(pitch*columns, area.H).SplitY(area.H - 1)
	if p.target != nil {
		_, bars = bars.SplitY(1) // room for its mark over a full bar
	}
	inTarget := func(level int) bool { return p.target != nil && p.target[level] > 0.01 }
	place := func(level int) int { return bars.X + level/together*pitch + (pitch-width)/2 }

	for first := 0; first < len(populations); first += together {
		group := populations[first:min(first+together, len(populations))]
		ink := draw.Z
		for level := first; level < first+len(group); level++ {
			if inTarget(level) {
				ink = draw.Fidelity
			}
		}
		fraction := min(slices.Max(group)/top, 1)
		m.drawBar(draw.Rect{X: place(first), Y: bars.Y, W: width, H: bars.H}, fraction, ink)
		if ink == draw.Fidelity {
			g.Put(place(first)+(width-1)/2, bars.Y+bars.H-1-max(int(math.Ceil(fraction*float64(bars.H))), 1), '◎', ink)
		}
	}
	scale := draw.S(draw.Muted, "≤"+draw.Short(top, 4))
	if _, right := area.Row(bars.Y - area.Y).SplitX(area.W - draw.Width(scale)); !g.TextBehind(right, scale) {
		g.TextBehind(area.Row(bars.Y-area.Y), scale)
	}

	// The target's labels come first, and among long ones the fullest level's. The others
	// are evenly spaced, as room allows.
	label := func(level int, span draw.Span) {
		x := place(level) + (width-draw.Width(span))/2
		_, row := labels.SplitX(min(x, labels.X+labels.W-draw.Width(span)) - labels.X)
		g.TextBehind(row, span)
	}
	for level, name := range p.labels {
		if inTarget(level) {
			label(level, draw.S(draw.Fidelity|draw.Bold, name))
		}
	}
	fullest := slices.Index(populations, slices.Max(populations))
	longest := len(slices.MaxFunc(p.labels, func(a, b string) int { return len(a) - len(b) }))
	if longest > 2 && fullest >= 0 && !inTarget(fullest) {
		label(fullest, draw.S(draw.Z, p.labels[fullest]))
	}
	for level := 0; level < len(p.labels); level += (longest + pitch) / pitch * together {
		if !inTarget(level) {
			label(level, draw.S(draw.Muted, p.labels[level]))
		}
	}
}

// drawPosterior draws the weights of a tracked parameter's values, over the ends of its grid.
func (m *model) drawPosterior(area draw.Rect, axis int) {
	e := m.about.Experiment
	if axis >= len(m.snapshot.Posterior) || len(m.snapshot.Posterior[axis]) == 0 {
		m.drawNotice(area, "Finding the posterior…")
		return
	}
	t := m.traces[slices.IndexFunc(m.traces, func(t *trace) bool { return t.kind == trackedTrace && t.name == e.Tracked[axis] })]
	weights := m.snapshot.Posterior[axis]
	bars, labels := area.Inset(1, 0).SplitY(area.H - 1)
	for x := range bars.W {
		from := x * len(weights) / bars.W
		weight := slices.Max(weights[from:max((x+1)*len(weights)/bars.W, from+1)])
		m.drawBar(draw.Rect{X: bars.X + x, Y: bars.Y, W: 1, H: bars.H}, weight/slices.Max(weights), t.ink)
	}
	m.grid.Text(m.grid.TextRight(labels, draw.S(draw.Muted, draw.Short(t.max, 7))), draw.S(draw.Muted, draw.Short(t.min, 7)))
	if truth := (m.reading(feed.Truth, t.index) - t.min) / (t.max - t.min); truth >= 0 && truth <= 1 {
		_, at := labels.SplitX(min(int(truth*float64(labels.W)), labels.W-1))
		if !m.grid.TextBehind(at, draw.S(draw.Muted, "▲plant")) {
			m.grid.TextBehind(at, draw.S(draw.Muted, "▲"))
		}
	}
}
