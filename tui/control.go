package tui

import (
	"fmt"
	"math"

	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

const (
	// controlSmoothing, in columns, turns a bang-bang control into its duty cycle.
	controlSmoothing = 3
	// nearLimit is the share of a limit past which the axis reaches out to show it.
	nearLimit = 0.6
)

// drawControls shows the controls on an axis that fits them, with any limit that is near.
func (m *model) drawControls(l *lane) draw.Chart {
	traces, shadow := l.shown(), m.shadowName()
	smoothing := min(controlSmoothing, 1+m.window.zoom) // single steps are shown as they were
	applied, candidates := make([]curve, len(traces)), make([][]float64, len(traces))
	low, high := math.Inf(1), math.Inf(-1)
	for i, t := range traces {
		applied[i], candidates[i] = m.curve(feed.Control, t.index, 1, smoothing), m.curve(feed.Shadow, t.index, 1, smoothing).mean
		shots := m.overShots(t, 1)
		low, high = extent(low, high, applied[i].low, applied[i].high, candidates[i], shots.mean)
	}
	least, most := l.bounds()
	low, high = controlRange(low, high, least, most)
	low, high = m.laneAxis(l, low, high)

	chart := m.grid.Chart(l.frame, low, high)
	limits := "limits " + draw.Short(least, 6) + " to " + draw.Short(most, 6)
	if least == -most {
		limits = "limits ±" + draw.Short(most, 6)
	}
	notes := []segment{seg(3, draw.S(draw.Muted, limits))}
	if shadow != "" {
		notes = append(notes, seg(1, draw.S(draw.Warning, "━ "+shadow)))
		if gap := m.shadowDifference(l.traces); !math.IsNaN(gap) {
			notes = append(notes, seg(0, draw.S(draw.Warning, fmt.Sprintf("differs %.3g rms", gap))))
		}
	}
	m.drawLegend(l, m.controlReading, notes...)
	for _, candidate := range candidates {
		chart.Line(draw.Warning, candidate)
	}
	m.drawLines(chart, traces, applied)
	if lead := m.lead(traces); lead >= 0 {
		chart.Name(draw.Warning|draw.Bold, 's', candidates[lead])
		chart.LineBehind(draw.Plain, m.overShots(traces[lead], 1).mean)
	}
	for i, t := range traces {
		chart.Extremes(t.ink|draw.Faint, applied[i].mean, applied[i].low, applied[i].high)
	}
	for _, t := range traces {
		for _, limit := range [...]float64{t.min, t.max} {
			if limit >= low && limit <= high {
				chart.Level(draw.Frame, limit)
			}
		}
	}
	return chart
}

// controlRange returns a round range for controls that span low to high, within
// limits of least and most.
func controlRange(low, high, least, most float64) (float64, float64) {
	reach := max(-low, high)
	switch {
	case !(high > low) && !(reach > 0): // nothing has moved yet
		reach = roundLimit((most - least) / 20)
		return min(max(-reach, least), most-reach), max(min(reach, most), least+reach)
	case least == -most && reach > nearLimit*most:
		return least, most
	case least == -most:
		return -min(roundLimit(reach), most), min(roundLimit(reach), most)
	}
	margin := max(0.01*(most-least)-(high-low), 0)
	low, high = roundRange(low-margin, high+margin)
	near := (1 - nearLimit) * (high - low)
	if low < least+near {
		low = least
	}
	if high > most-near {
		high = most
	}
	return low, high
}

func (m *model) controlReading(t *trace) string {
	if u, known := m.snapshot.Status.Controls[t.name]; known {
		return signed(u)
	}
	return signed(m.reading(feed.Control, t.index))
}

func (m *model) shadowName() string {
	if info := m.snapshot.Status.Shadow; info != nil {
		return info.Name
	}
	if m.about.AltController == "" && m.player != nil && !math.IsNaN(m.reading(feed.Shadow, 0)) {
		return "shadow" // as it was recorded
	}
	return m.about.AltController
}

// shadowDifference returns the root mean square, over some controls and the last
// thousand steps, of what the shadow asked for less what the controller did; or NaN.
func (m *model) shadowDifference(traces []*trace) float64 {
	sum, count := 0.0, 0.0
	if m.about.AltController == "" {
		for _, t := range traces {
			if rms, known := m.snapshot.Status.ShadowDifference[t.name]; known {
				sum, count = sum+rms*rms, count+1
			}
		}
		return math.Sqrt(sum / count)
	}
	// An overlay answers each step at that step, and a control takes effect after the delay.
	m.source.Snapshot(feed.View{Columns: feed.MaxColumns}, &m.latest)
	steps, delay := m.latest.Columns, m.about.Experiment.Control.Delay
	for n := delay; n < len(steps); n++ {
		for _, t := range traces {
			asked, applied := steps[n-delay][m.series.Index(feed.Shadow, t.index)], steps[n][m.series.Index(feed.Control, t.index)]
			if gap := float64(asked.Sum - applied.Sum); asked.Count > 0 && applied.Count > 0 {
				sum, count = sum+gap*gap, count+1
			}
		}
	}
	return math.Sqrt(sum / count)
}
