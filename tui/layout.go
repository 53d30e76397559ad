package tui

import (
	"fmt"

	"github.com/qconsole/qconsole/tui/internal/draw"
)

// The screen is designed for 80×24 and up, and still works a little below that.
const (
	minWidth, minHeight = 72, 20
	minBodyHeight       = 15
)

// panel is one that can fill the screen.
type panel int

const (
	allPanels panel = iota
	statePanel
	filterPanel
	observationPanel
	controlPanel
)

// render draws the next frame.
func (m *model) render() {
	g := &m.grid
	g.Reset(m.size.Width, m.size.Height)
	header, rest := g.SplitY(1)
	rest, footer := rest.SplitY(rest.H - 2)
	side := min(max(g.W*3/10, 26), 58)
	if m.alone != allPanels {
		side = 0
	}
	if m.source != nil {
		_, charts := rest.SplitX(side)
		m.pull(2 * draw.PlotArea(charts).W)
	}
	if g.W < minWidth || g.H < minHeight {
		m.drawTooSmall()
	} else {
		m.drawHeader(header)
		body := m.drawAlarms(rest)
		if m.source != nil {
			m.drawPanels(m.drawTimeline(body), side)
		}
		if m.dialog != nil {
			m.dialog.draw(m, body)
		}
		m.drawEventLine(footer.Row(0))
		m.drawHints(footer.Row(1))
	}
	m.frame = g.String()
}

func (m *model) drawTooSmall() {
	g := &m.grid
	notice := fmt.Sprintf("The window is too small: %d×%d. Make it at least 80×24, or press q to quit.", g.W, g.H)
	if m.console != nil {
		notice += " The run goes on."
	}
	width := min(g.W, 40)
	g.Paragraph(g.Centre(width, len(draw.Wrap(notice, width))), draw.Plain, notice)
}

func (m *model) drawPanels(body draw.Rect, sideWidth int) {
	if m.alone != allPanels {
		[...]func(draw.Rect){
			statePanel: m.drawState, filterPanel: m.drawFilter, observationPanel: m.drawObservation, controlPanel: m.drawControl,
		}[m.alone](body)
		return
	}
	side, charts := body.SplitX(sideWidth)

	small := max(body.H*27/100, 5) | 1 // an odd height gives zero a row of its own
	filter, charts := charts.SplitY(body.H - 2*small)
	observation, control := charts.SplitY(small)
	m.drawFilter(filter)
	m.drawObservation(observation)
	m.drawControl(control)

	// The sphere takes the rows that make it round. Health comes next, and the
	// controller and the events have what a tall window leaves over.
	const healthRows, controllerRows, eventRows = 7, 7, 5
	state, side := side.SplitY(min(side.W/2+2, side.H-healthRows))
	health, side := side.SplitY(healthRows + 1)
	if side.H < controllerRows-2 {
		health.H, side.H = health.H+side.H, 0
	}
	controller, events := side.SplitY(controllerRows)
	if events.H < eventRows {
		controller.H, events.H = controller.H+events.H, 0
	}
	m.drawState(state)
	m.drawHealth(health)
	m.drawController(controller)
	m.drawEvents(events, 0)
}
