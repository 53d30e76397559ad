package tui

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

// panelTitle starts with the key that makes the panel fill the screen.
func panelTitle(p panel, more ...draw.Span) []draw.Span {
	name := [...]string{"", "state", "filter", "observation", "control", "spectrum"}[p]
	return append([]draw.Span{draw.S(draw.Muted, strconv.Itoa(int(p))+" "), draw.S(draw.Bold, name)}, more...)
}

// drawLegend writes along a lane's top edge: the panel's title, each trace's name with
// its reading, and then as many of the notes as there is room for.
func (m *model) drawLegend(l *lane, reading func(*trace) string, notes ...segment) {
	if l.more > 0 {
		notes = append(notes, seg(0, draw.S(draw.Muted, fmt.Sprintf("+%d more", l.more))))
	}
	edge := l.frame.Row(0).Inset(1, 0)
	urgent := 0 // the width of the notes that come before the readings
	for _, note := range notes {
		if note.rank == 0 {
			urgent += draw.Width(note.spans...) + 2
		}
	}
	var legend []draw.Span
	for _, gap := range []string{"  ", " "} { // the narrow form has no readings
		legend = nil
		if l.first {
			legend = panelTitle(l.kind().panel())
		}
		for _, t := range l.traces {
			if len(legend) > 0 {
				legend = append(legend, draw.S(draw.Plain, gap))
			}
			legend = append(legend, m.traceName(t)...)
			if text := reading(t); text != "" && !t.hidden && (gap != " " || m.isPicked(t)) {
				legend = append(legend, draw.S(draw.Plain, " "+text))
			}
		}
		if draw.Width(legend...)+urgent+4 <= edge.W {
			break
		}
	}
	free := m.grid.Text(edge, draw.Pad(legend...)...).Inset(1, 0)
	if len(notes) > 0 {
		m.grid.TextRight(free, draw.Pad(fit(notes, "  ", free.W-2)...)...)
	}
}

// traceName shows whether a trace is picked or hidden, and whether an input's model fails.
func (m *model) traceName(t *trace) []draw.Span {
	name := draw.S(t.ink|draw.Bold, t.name)
	if t.hidden {
		name = draw.S(draw.Muted, "("+t.name+")")
	}
	if m.isPicked(t) {
		name = draw.S(name.Ink|draw.Reverse, "▸"+name.Text)
	}
	if t.kind.panel() == observationPanel && m.snapshot.Status.InputHealth[t.name].Verdict.Failed() {
		return []draw.Span{name, draw.S(draw.Fault|draw.Bold, " ✗")}
	}
	return []draw.Span{name}
}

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
	for i, t := range slices.Backward(traces) {
		if len(traces) > 1 {
			chart.Name(t.ink|draw.Bold, t.letter(), lines[i])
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
