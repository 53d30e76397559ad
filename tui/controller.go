package tui

import (
	"maps"
	"slices"

	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

// drawController says which law is in charge, where there is room for it.
func (m *model) drawController(frame draw.Rect) {
	g, status := &m.grid, &m.snapshot.Status
	area := g.Box(frame, draw.Frame, draw.S(draw.Bold, "controller")).Inset(1, 0)
	info := status.ControllerInfo
	if info == nil {
		g.Paragraph(area, draw.Muted, "None: every output is held at its safe level.")
		return
	}
	g.Text(g.TextRight(area, draw.S(draw.Frame, " hash "+info.Hash[:min(len(info.Hash), 8)])), draw.S(draw.Control|draw.Bold, info.Name))
	_, area = area.SplitY(1)
	for _, name := range slices.Sorted(maps.Keys(info.Params)) {
		value := text.Shorten(rounded(param.Format(info.Params[name])), max(area.W-len(name)-1, 1))
		g.Text(g.TextRight(area.Row(0), draw.S(draw.Plain, value)), draw.S(draw.Muted, name))
		_, area = area.SplitY(1)
	}
	g.Paragraph(area, draw.Muted, rounded(info.Note))
}
