package tui

import (
	"fmt"
	"math"

	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

// fixedRange is the widest range of eigenvalues that an axis always shows whole. A
// wider one, such as a mode's, is mostly empty, so its axis follows the data.
const fixedRange = 4

func (m *model) drawObservables(l *lane) draw.Chart {
	traces := l.shown()
	curves, lead := make([]curve, len(traces)), m.lead(traces)
	var shots curve
	low, high := 0.0, 0.0
	for i, t := range traces {
		curves[i] = m.curve(feed.Observed, t.index, 1, 1)
		low, high = extent(low, high, curves[i].low, curves[i].high)
	}
	var truth, whatIf, smoothed []float64
	if lead >= 0 {
		index := traces[lead].index
		shots, truth = m.overShots(traces[lead], 1), m.curve(feed.Truth, index, 1, 1).mean
		whatIf, smoothed = m.curve(feed.WhatIf, index, 1, 1).mean, m.smoothed(index)
	}
	least, most := roundRange(l.bounds())
	if most-least > fixedRange+1e-9 || most-least < 1e-9 {
		low, high = roundRange(extent(low, high, shots.low, shots.high, truth, whatIf, smoothed))
		least, most = m.laneAxis(l, max(low, least), min(high, most))
	}

	chart := m.grid.Chart(l.frame, least, most)
	m.drawLegend(l, func(t *trace) string { return t.format(m.observed(t.index)) }, m.filterNotes(l, traces, lead)...)
	chart.Line(draw.WhatIf, whatIf)
	m.drawLines(chart, traces, curves)
	chart.Line(draw.Bold, smoothed)
	if len(shots.mean) > 0 {
		chart.LineBehind(draw.Plain, shots.mean)
		chart.LineBehind(draw.Frame, shots.low)
		chart.LineBehind(draw.Frame, shots.high)
		return chart
	}
	chart.LineBehind(draw.Muted, truth)
	for i, t := range traces {
		if m.about.AltModel != "" && i != lead {
			chart.LineBehind(t.ink|draw.Faint, m.curve(feed.WhatIf, t.index, 1, 1).mean)
		}
		chart.Extremes(t.ink|draw.Faint, curves[i].mean, curves[i].low, curves[i].high)
	}
	return chart
}

// bounds returns the range that a lane's traces can reach.
func (l *lane) bounds() (least, most float64) {
	least, most = l.traces[0].min, l.traces[0].max
	for _, t := range l.traces {
		least, most = min(least, t.min), max(most, t.max)
	}
	return least, most
}

// filterNotes says what else a lane shows besides its traces.
func (m *model) filterNotes(l *lane, traces []*trace, lead int) (notes []segment) {
	if status := &m.snapshot.Status; l.first && m.about.AltModel != "" {
		own := status.LogLik
		if m.about.AltExplains > 0 && status.Step >= m.about.AltExplains {
			own = math.Inf(-1) // its own model cannot explain the samples
		}
		notes = append(notes,
			seg(1, draw.S(draw.WhatIf, "what if "+m.about.AltModel)),
			seg(0, draw.S(draw.Muted, "loglik "), draw.S(draw.Plain, fmt.Sprintf("%.1f", own)),
				draw.S(draw.Muted, " → "), draw.S(draw.WhatIf, fmt.Sprintf("%.1f", m.snapshot.AltLogLik))))
	}
	if lead < 0 {
		return notes
	}
	t, of := traces[lead], ""
	if len(traces) > 1 {
		of = " " + t.name
	}
	if smoothed := m.reading(feed.Smoothed, t.index); m.showsSmoothed() && !math.IsNaN(smoothed) {
		notes = append(notes, seg(0, draw.S(draw.Bold, "smoothed"+of+" "+t.format(smoothed))))
	}
	if plant := m.reading(feed.Truth, t.index); m.window.stretch == oneShot {
		notes = append(notes, seg(2, draw.S(draw.Plain, "━ mean"+of), draw.S(draw.Muted, " ± sd")))
	} else if !math.IsNaN(plant) {
		notes = append(notes, seg(2, draw.S(draw.Muted, "plant"+of+" "+t.format(plant))))
	}
	return notes
}

// drawTracked shows the posterior of an unknown parameter: its mean, in a band of
// two standard deviations.
func (m *model) drawTracked(l *lane) draw.Chart {
	t := l.traces[0]
	band, sd := m.curve(feed.Observed, t.index, 1, 1), m.curve(feed.Observed, t.index+1, 1, 1).mean
	for x, mean := range band.mean {
		band.low[x], band.high[x] = mean-2*sd[x], mean+2*sd[x]
	}
	truth := m.curve(feed.Truth, t.index, 1, 1).mean
	low, high := extent(math.Inf(1), math.Inf(-1), band.low, band.high, truth)
	if low > high {
		low, high = t.min, t.max
	} else if t.min < t.max {
		low, high = max(low, t.min), min(high, t.max)
	}
	margin := max(0.01*math.Abs(high)-(high-low), 0) // a narrower range would need longer labels
	low, high = roundRange(low-margin, high+margin)
	low, high = m.laneAxis(l, low, high)

	chart := m.grid.Chart(l.frame, low, high)
	notes := append(m.filterNotes(l, l.shown(), len(l.shown())-1), seg(3, draw.S(draw.Muted, "band 2 sd")))
	m.drawLegend(l, func(*trace) string {
		return fmt.Sprintf("%s ± %s", draw.Short(m.observed(t.index), 8), draw.Short(m.observed(t.index+1), 5))
	}, notes...)
	if !t.hidden {
		m.drawLines(chart, l.traces, []curve{band})
		chart.LineBehind(draw.Muted, truth)
		chart.Band(t.ink|draw.Faint, 4, band.low, band.high)
	}
	return chart
}
