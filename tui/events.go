package tui

import (
	"fmt"
	"sort"
	"strings"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

// eventGlyph returns an event's mark on charts, which is 0 for lesser events.
func eventGlyph(e engine.Event) (rune, draw.Ink) {
	switch e.Kind {
	case engine.ControllerEvent:
		return '▲', draw.Control
	case engine.MarkEvent:
		return '◆', draw.Plain
	case engine.ResetEvent:
		return '○', draw.Plain
	case engine.ModelEvent:
		return '■', draw.WhatIf
	case engine.AlarmEvent:
		return '!', draw.Fault
	}
	return 0, draw.Plain
}

func eventLabel(e engine.Event) string {
	switch {
	case e.Controller != nil:
		return "swap → " + e.Controller.Name
	case e.Kind == engine.ModelEvent:
		return text.Shorten(rounded(strings.ReplaceAll(e.Settings, "\n", " ")), 32)
	case e.Kind == engine.AlarmEvent:
		return "alarm"
	}
	return text.Shorten(e.Text, 24)
}

func eventInk(e engine.Event) draw.Ink {
	if e.Kind == engine.AlarmEvent {
		return draw.Fault
	}
	return draw.Plain
}

func eventText(e engine.Event) string {
	if e.Kind == engine.MarkEvent {
		e.Text = "◆ " + e.Text // so that no mark can pass for another event
	} else {
		e.Text = rounded(e.Text)
	}
	if e.By != "" {
		return person(e.By) + ": " + e.Text
	}
	return e.Text
}

// eventsBefore counts the events that came before a step was complete.
func eventsBefore(events []engine.Event, step int64) int {
	return sort.Search(len(events), func(i int) bool { return events[i].Step >= step })
}

// pastEvents leaves out those that a tape has not reached.
func (m *model) pastEvents() []engine.Event {
	events := m.snapshot.Events
	if m.player == nil {
		return events
	}
	return events[:eventsBefore(events, m.snapshot.Status.Step+1)]
}

// drawEventLine shows the answer to the last action, a controller's progress,
// or else the latest event.
func (m *model) drawEventLine(row draw.Rect) {
	g, events := &m.grid, m.pastEvents()
	row = row.Inset(1, 0)
	switch p := m.snapshot.Status.Preparing; {
	case m.now.Before(m.flash.until):
		// The fix is at the end of a message, so a long one takes more rows.
		extra := min(len(draw.Wrap(m.flash.text, row.W)), 4) - 1
		row.Y, row.H = row.Y-extra, row.H+extra
		g.Fill(row.Inset(-1, 0), ' ', draw.Plain)
		g.Paragraph(row, m.flash.ink|draw.Bold, m.flash.text)
	case m.snapshot.Problem != "":
		g.Text(row, draw.S(draw.Fault, "✗ "+m.snapshot.Problem))
	case m.player != nil && m.player.smoother.working():
		m.drawProgress(row, draw.S(draw.Plain, "smoothing "), m.player.smoother.fraction(), "")
	case p != nil:
		m.drawProgress(g.Text(row, draw.S(draw.Plain, "preparing ")), draw.S(draw.Control, p.Name+" "), p.Fraction, p.Doing)
	case len(events) > 0:
		last := events[len(events)-1]
		g.Text(row, draw.S(draw.Muted, m.modelTime(last.Step)+"  "), draw.S(eventInk(last), eventText(last)))
	}
}

func (m *model) drawProgress(row draw.Rect, what draw.Span, fraction float64, doing string) {
	row = m.grid.Text(m.grid.Text(row, what), bar(what.Ink, fraction, 20)...)
	m.grid.Text(row, draw.S(draw.Plain, fmt.Sprintf(" %3.0f %%  ", 100*fraction)), draw.S(draw.Muted, doing))
}

// drawEvents lists the latest events, leaving out the newest skip.
func (m *model) drawEvents(frame draw.Rect, skip int) {
	g, events := &m.grid, m.pastEvents()
	area := g.Box(frame, draw.Frame, draw.S(draw.Bold, "events")).Inset(1, 0)
	times, texts := area.SplitX(len(m.modelTime(m.snapshot.Status.Step)) + 2)
	type line struct {
		time string
		span draw.Span
	}
	var lines []line // from the bottom up
	for i := len(events) - 1 - skip; i >= 0 && len(lines) < area.H; i-- {
		wrapped := draw.Wrap(eventText(events[i]), texts.W)
		for j := len(wrapped) - 1; j >= 0; j-- {
			lines = append(lines, line{span: draw.S(eventInk(events[i]), wrapped[j])})
		}
		if len(wrapped) > 0 {
			lines[len(lines)-1].time = m.modelTime(events[i].Step) + "  "
		}
	}
	lines = lines[:min(len(lines), area.H)]
	for i, l := range lines {
		g.TextRight(times.Row(len(lines)-1-i), draw.S(draw.Muted, l.time))
		g.Text(texts.Row(len(lines)-1-i), l.span)
	}
}

// eventLog is the list of events, filling the screen.
type eventLog struct{ skip int }

func (*eventLog) scope() scope                    { return inList }
func (l *eventLog) draw(m *model, area draw.Rect) { m.drawEvents(area, l.skip) }

func (l *eventLog) move(m *model, down int) {
	l.skip = max(min(l.skip-down, len(m.pastEvents())-1), 0)
}
