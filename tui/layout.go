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
	spectrumPanel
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
	switch m.alone {
	case statePanel:
		m.drawState(body)
	case spectrumPanel:
		m.drawSpectra(body)
	default:
		side, charts := body.SplitX(sideWidth)
		m.drawLanes(charts)
		if side.W > 0 {
			m.drawSide(side)
		}
	}
}

func (m *model) drawSide(side draw.Rect) {
	// The state takes the rows that make its picture square. Health comes next, and
	// the controller and the events have what a tall window leaves over.
	const healthRows, controllerRows, eventRows = 7, 7, 5
	state, side := side.SplitY(min(side.W/2+2+m.state.extraRows(side.W), side.H-healthRows))
	health, side := side.SplitY(healthRows + min(max(len(m.about.Experiment.Inputs)-1, 1), 3))
	if side.H < controllerRows-3 {
		health.H, side.H = health.H+side.H, 0
	}
	if tracked := m.about.Experiment.Tracked; len(tracked) > 0 && side.H > 0 {
		var posterior draw.Rect
		posterior, side = side.SplitY(controllerRows)
		if side.H < controllerRows-2 {
			posterior.H, side.H = posterior.H+side.H, 0
		}
		m.drawPosterior(m.grid.Box(posterior, draw.Frame, draw.S(draw.Bold, "posterior"), draw.S(draw.Plain, "  "+tracked[0])), 0)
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
