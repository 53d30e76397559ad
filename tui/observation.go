package tui

import (
	"fmt"
	"math"

	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

// drawSignals shows dy/dt, or the rate of clicks. One sample is nearly all noise,
// so it is smoothed, and so is the filter's prediction, in just the same way.
func (m *model) drawSignals(l *lane) draw.Chart {
	traces, scale := l.shown(), 1/m.about.Experiment.System.Dt
	if l.kind() == clicksTrace {
		scale = 1 / m.time.perStep
	}
	observed, predicted := make([]curve, len(traces)), make([][]float64, len(traces))
	smoothing, low, high := m.smoothing(l), 0.0, 0.0
	for i, t := range traces {
		observed[i], predicted[i] = m.curve(feed.Sample, t.index, scale, smoothing), m.curve(feed.Predicted, t.index, scale, smoothing).mean
		// The first columns of a run or a shot are not fully smoothed, and must not set the axis.
		settled := min(max(smoothing*2/3-int((m.window.origin-float64(m.window.shotStart))/m.window.perDot), 0), len(predicted[i]))
		low, high = extent(low, high, observed[i].mean[settled:], predicted[i])
	}
	quantity, limit := "click rate", roundLimit(max(-low, high))
	if l.kind() == clicksTrace {
		if m.time.unit != "" {
			quantity = m.time.per("clicks")
		}
		low, high = m.laneAxis(l, 0, roundLimit(1.3*high)) // with room for the marks
	} else {
		quantity = "dy/dt"
		low, high = m.laneAxis(l, -limit, limit)
	}

	chart := m.grid.Chart(l.frame, low, high)
	notes := []segment{seg(1, draw.S(draw.Muted, quantity)), seg(2, draw.S(draw.Muted, "━ predicted"))}
	if m.window.stretch == oneShot {
		notes[1] = seg(2, draw.S(draw.Plain, "━ mean"))
	}
	if l.kind() == clicksTrace {
		count := draw.S(draw.Plain, grouped(m.snapshot.Status.Counts.Clicks)+" in all")
		notes = append(notes, seg(0, draw.S(l.traces[0].ink|draw.Bold, "│ "), count))
	}
	m.drawLegend(l, m.sampleReading, notes...)
	m.drawLines(chart, traces, observed)
	if lead := m.lead(traces); lead >= 0 && m.window.stretch == oneShot {
		// The more shots there are, the less smoothing their mean needs.
		mean := m.overShots(traces[lead], scale).mean
		chart.LineBehind(draw.Plain, smooth(mean, min(smoothing, int(8*int64(smoothing)/(m.shot()+1))+1)))
	} else if lead >= 0 {
		chart.LineBehind(draw.Muted, predicted[lead])
	}
	for i, t := range traces {
		if t.kind == clicksTrace {
			m.drawClicks(chart, i%max(chart.Plot.H, 1), t.ink, observed[i].high)
		}
	}
	return chart
}

// drawClicks ticks a row wherever there was a click. Ticks so dense that they say
// nothing are faint.
func (m *model) drawClicks(chart draw.Chart, row int, ink draw.Ink, most []float64) {
	var ticks []int
	for x, v := range most {
		if v > 0 {
			ticks = append(ticks, x)
		}
	}
	weight := draw.Bold
	if 2*len(ticks) > len(most) {
		weight = draw.Faint
	}
	for _, x := range ticks {
		m.grid.Fill(chart.Column(x).Row(row), '│', ink|weight)
	}
}

// smoothing returns the columns to smooth a lane over: about one measurement time,
// but well within a period of any oscillation that the zoom can show.
func (m *model) smoothing(l *lane) int {
	w, steps := &m.window, math.Inf(1)
	for _, t := range l.traces {
		steps = min(steps, 1.2*m.scales.Measure[t.index])
	}
	if m.scales.Period > leastPeriod/2*w.perDot {
		steps = min(steps, m.scales.Period/2)
	}
	return int(min(max(steps/w.perDot, 3), float64(min(w.width/5+1, leadIn))))
}

// sampleReading returns a single sample on a tape. Live, it would only flicker.
func (m *model) sampleReading(t *trace) string {
	sample, outcomes := m.reading(feed.Sample, t.index), m.about.Experiment.Inputs[t.index].Outcomes
	switch {
	case m.player == nil:
		return ""
	case sample >= 0 && sample < float64(len(outcomes)):
		return outcomes[int(sample)]
	case t.kind == currentTrace && math.Abs(sample) < 0.01:
		return fmt.Sprintf("%+.1e", sample)
	}
	return signed(sample)
}
