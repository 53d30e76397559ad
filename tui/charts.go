package tui

import (
	"slices"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

// shown returns the lane's traces that are not hidden.
func (l *lane) shown() []*trace {
	return slices.DeleteFunc(slices.Clone(l.traces), func(t *trace) bool { return t.hidden })
}

// lead returns which of some traces has its companions drawn, such as the plant's
// truth: the picked one, or else the last. It is −1 if there are none.
func (m *model) lead(traces []*trace) int {
	if i := slices.IndexFunc(traces, m.isPicked); i >= 0 {
		return i
	}
	return len(traces) - 1
}

// drawLines draws each trace's line and names it. A picked one stands out on top.
func (m *model) drawLines(chart draw.Chart, traces []*trace, curves []curve) {
	picked := slices.IndexFunc(traces, m.isPicked)
	if m.window.stretch == oneShot && len(traces) > 1 {
		picked = m.lead(traces) // so that it is plain whose mean is shown
	}
	inks, lines := make([]draw.Ink, len(traces)), make([][]float64, len(traces))
	for i, t := range traces {
		inks[i], lines[i] = t.ink, curves[i].mean
		if picked >= 0 {
			inks[i] |= draw.Faint
		}
	}
	chart.Lines(inks, lines)
	if picked >= 0 {
		chart.Line(traces[picked].ink|draw.Bold, lines[picked])
	}
	if len(traces) > 1 {
		for i, letter := range slices.Backward(endLetters(traces)) {
			chart.Name(traces[i].ink|draw.Bold, letter, lines[i])
		}
	}
}

// markEvents draws a line at each event and at a tape's cursor, behind the data.
func (m *model) markEvents(chart draw.Chart, labelled bool) {
	if m.player != nil {
		m.grid.FillBehind(chart.Column(m.window.x(m.snapshot.Status.Step)), '│', draw.Plain)
	}
	for _, event := range m.visibleEvents() {
		_, ink := eventGlyph(event)
		m.grid.FillBehind(chart.Column(m.window.x(event.Step)), '┊', ink|draw.Faint)
	}
	if labelled {
		m.labelEvents(chart)
	}
}

// visibleEvents returns the events to mark on the charts.
func (m *model) visibleEvents() (marked []engine.Event) {
	w, events := &m.window, m.snapshot.Events
	for _, event := range events[eventsBefore(events, int64(w.origin)):] {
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
