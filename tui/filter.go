package tui

import (
	"fmt"
	"math"

	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

// components are in the order of painting, so that z comes out on top.
var components = []struct {
	letter      rune
	ink         draw.Ink
	series, alt int
}{{'y', draw.Y, qubit.Index(feed.Observed, 1), qubit.Index(feed.WhatIf, 1)}, {'x', draw.X, qubit.Index(feed.Observed, 0), qubit.Index(feed.WhatIf, 0)}, {'z', draw.Z, qubit.Index(feed.Observed, 2), qubit.Index(feed.WhatIf, 2)}}

func (m *model) drawFilter(frame draw.Rect) {
	status, about := &m.snapshot.Status, m.source.About()
	title := panelTitle(filterPanel, "filter", draw.S(draw.X, "  x"), draw.S(draw.Y, " y"), draw.S(draw.Z, " z"))
	var legend []segment
	if about.AltModel != "" {
		own := status.LogLik
		if about.AltExplains > 0 && status.Step >= about.AltExplains {
			own = math.Inf(-1) // its own model cannot explain the samples
		}
		legend = append(legend,
			seg(1, draw.S(draw.WhatIf, "what if "+about.AltModel)),
			seg(0, draw.S(draw.Muted, "loglik "), draw.S(draw.Plain, fmt.Sprintf("%.1f", own)),
				draw.S(draw.Muted, " → "), draw.S(draw.WhatIf, fmt.Sprintf("%.1f", m.snapshot.AltLogLik))))
	}
	if plant := m.reading(qubit.Index(feed.Truth, 2)); !math.IsNaN(plant) {
		legend = append(legend, seg(2, draw.S(draw.Muted, "plant z "+signed(plant))))
	}
	chart := m.timeChart(frame, -1, 1, title, legend...)

	z := m.trace(qubit.Index(feed.Observed, 2), 1, 1)
	chart.Band(draw.Z|draw.Faint, 2, z.low, z.high)
	chart.Line(draw.Muted, m.trace(qubit.Index(feed.Truth, 2), 1, 1).mean)
	for _, c := range components {
		if about.AltModel != "" {
			ink := c.ink | draw.Faint
			if c.series == qubit.Index(feed.Observed, 2) {
				ink = draw.WhatIf
			}
			chart.Line(ink, m.trace(c.alt, 1, 1).mean)
		}
	}
	for _, c := range components {
		line := m.trace(c.series, 1, 1).mean
		chart.Line(c.ink, line)
		chart.Name(c.ink|draw.Bold, c.letter, line)
	}
	m.labelEvents(chart)

	if p := status.Preparing; p != nil && status.Step == 0 {
		notice := "Step 1 waits until " + p.Name + " is ready."
		m.grid.Text(chart.Plot.Centre(draw.Width(draw.S(draw.Muted, notice)), 1), draw.S(draw.Muted, notice))
	}
}
