package tui

import (
	"strconv"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

// panelTitle starts with the key that makes the panel fill the screen.
func panelTitle(p panel, name string, more ...draw.Span) []draw.Span {
	return append([]draw.Span{draw.S(draw.Muted, strconv.Itoa(int(p))+" "), draw.S(draw.Bold, name)}, more...)
}

// timeChart draws what all the charts share, behind their data: the time axis,
// a line at each event, and a tape's cursor.
func (m *model) timeChart(frame draw.Rect, low, high float64, title []draw.Span, legend ...segment) draw.Chart {
	chart, w := m.grid.Chart(frame, low, high, title...), &m.window
	if len(legend) > 0 {
		chart.Legend(title, fit(legend, "  ", frame.W-draw.Width(title...)-8)...)
	}
	dt := m.source.About().Experiment.Model.Dt
	name := "t"
	if m.unit() != "" {
		name += "/" + m.unit()
	}
	left := float64(w.first<<w.zoom) * dt
	chart.Axis(name, left, left+float64(2*chart.Plot.W)*w.stepsPerDot()*dt)
	for _, event := range m.visibleEvents() {
		_, ink := eventGlyph(event)
		m.grid.Fill(chart.Column(w.x(event.Step)), '┊', ink|draw.Faint)
	}
	if m.player != nil {
		m.grid.Fill(chart.Column(w.x(m.snapshot.Status.Step)), '│', draw.Plain)
	}
	return chart
}

// visibleEvents returns the events to mark on the charts.
func (m *model) visibleEvents() (marked []engine.Event) {
	w, events := &m.window, m.snapshot.Events
	for _, event := range events[eventsBefore(events, w.first<<w.zoom):] {
		if w.x(event.Step) >= w.width {
			break
		}
		if glyph, _ := eventGlyph(event); glyph != 0 && event.Step > 0 {
			// Of several in one cell, the last stands for all.
			if n := len(marked); n > 0 && w.x(marked[n-1].Step)/2 == w.x(event.Step)/2 {
				marked = marked[:n-1]
			}
			marked = append(marked, event)
		}
	}
	return marked
}

// labelEvents names the events along the bottom of a chart, as room allows.
func (m *model) labelEvents(chart draw.Chart) {
	row := chart.Plot.Row(chart.Plot.H - 1)
	events := m.visibleEvents()
	for i := len(events) - 1; i >= 0; i-- {
		glyph, ink := eventGlyph(events[i])
		var label draw.Rect
		row, label = row.SplitX(m.window.x(events[i].Step) / 2)
		if label.W > 0 {
			m.grid.Put(label.X, label.Y, glyph, ink)
		}
		if _, label = label.SplitX(1); label.W > 5 {
			m.grid.Text(label.Inset(1, 0), draw.S(ink, eventLabel(events[i])))
		}
	}
}
