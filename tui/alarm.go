package tui

import (
	"fmt"

	"github.com/qconsole/qconsole/tui/internal/draw"
)

// drawAlarms shows the live run's standing alarms at the foot of an area, with
// a failed controller's last output, and returns the rest of the area.
func (m *model) drawAlarms(area draw.Rect) draw.Rect {
	alarms := m.liveStatus().Alarms
	if m.console == nil || len(alarms) == 0 {
		return area
	}
	var lines []draw.Span
	room := max(min(area.H-minBodyHeight, area.H/3)-2, 1)
	for i := len(alarms) - 1; i >= 0; i-- {
		for _, line := range draw.Wrap(alarms[i].Text, area.W-4) {
			lines = append(lines, draw.S(draw.Fault|draw.Bold, line))
		}
	}
	for _, alarm := range alarms {
		for _, line := range logExcerpt(alarm.Log, room-len(lines)) {
			lines = append(lines, draw.S(draw.Plain, "│ "+line))
		}
	}
	title := badge(draw.Fault, "ALARM")
	if len(alarms) > 1 {
		title = badge(draw.Fault, fmt.Sprint(len(alarms), " ALARMS"))
	}
	area, frame := area.SplitY(area.H - min(len(lines), room) - 2)
	inside := m.grid.Box(frame, draw.Fault, title).Inset(1, 0)
	m.grid.TextRight(frame.Inset(2, 0), draw.Pad(
		draw.S(draw.Bold, "a"), draw.S(draw.Muted, " acknowledge  "),
		draw.S(draw.Bold, "e"), draw.S(draw.Muted, " details"),
	)...)
	for i, line := range lines {
		m.grid.Text(inside.Row(i), line)
	}
	return area
}

// logExcerpt picks the lines of a log that most likely say what went wrong: Go puts
// that first, and Python last.
func logExcerpt(log []string, room int) []string {
	switch {
	case room <= 0:
		return nil
	case len(log) <= room:
		return log
	}
	return append(log[:(room+1)/2:(room+1)/2], log[len(log)-room/2:]...)
}
