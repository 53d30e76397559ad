package tui

import (
	"fmt"
	"maps"
	"slices"

	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

// controlSmoothing, in columns, turns a bang-bang control into its duty cycle.
const controlSmoothing = 3

// drawControl shows u between its limits.
func (m *model) drawControl(frame draw.Rect) {
	status, about := &m.snapshot.Status, m.source.About()
	limits := about.Experiment.Control
	shadow := about.AltController
	if status.Shadow != nil {
		shadow = status.Shadow.Name
	}
	var legend []segment
	if shadow != "" {
		legend = append(legend, seg(1, draw.S(draw.Warning, "━ "+shadow+", not applied")), seg(2, draw.S(draw.Warning, signed(m.reading(qubit.Index(feed.Shadow, 0))))))
	}
	legend = append(legend, seg(0, draw.S(draw.Control, "u "), draw.S(draw.Plain, signed(status.U))))
	chart := m.timeChart(frame, limits.Min, limits.Max, panelTitle(controlPanel, "control"), legend...)

	chart.Level(draw.Frame, limits.Min)
	chart.Level(draw.Frame, limits.Max)
	smoothing := min(controlSmoothing, 1+m.window.zoom) // single steps are shown as they were
	u := m.trace(qubit.Index(feed.Control, 0), 1, smoothing)
	chart.Band(draw.Control|draw.Faint, 2, u.low, u.high)
	candidate := m.trace(qubit.Index(feed.Shadow, 0), 1, smoothing).mean
	chart.Line(draw.Warning, candidate)
	chart.Line(draw.Control, u.mean)
	if shadow != "" {
		chart.Name(draw.Warning|draw.Bold, 's', candidate)
	}
	chart.Name(draw.Control|draw.Bold, 'u', u.mean)
}

// drawController says which law is in charge, where there is room for it.
func (m *model) drawController(frame draw.Rect) {
	g, status := &m.grid, &m.snapshot.Status
	area := g.Box(frame, draw.Frame, draw.S(draw.Bold, "controller")).Inset(1, 0)
	info := status.ControllerInfo
	if info == nil {
		g.Paragraph(area, draw.Muted, fmt.Sprintf("None: the output is held at its safe level, %g.", m.source.About().Experiment.Control.Safe))
		return
	}
	g.Text(g.TextRight(area, draw.S(draw.Frame, " hash "+info.Hash[:min(len(info.Hash), 8)])), draw.S(draw.Control|draw.Bold, info.Name))
	_, area = area.SplitY(1)
	for _, name := range slices.Sorted(maps.Keys(info.Params)) {
		value := text.Shorten(param.Format(info.Params[name]), max(area.W-len(name)-1, 1))
		g.Text(g.TextRight(area.Row(0), draw.S(draw.Plain, value)), draw.S(draw.Muted, name))
		_, area = area.SplitY(1)
	}
	g.Paragraph(area, draw.Muted, info.Note)
}
