package tui

import (
	"fmt"
	"slices"

	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

// lane is one chart of the stack: traces that share a value axis.
type lane struct {
	traces []*trace
	frame  draw.Rect
	first  bool // of its panel, so it has the title
	last   bool // of the stack, so it has the time axis
	more   int  // traces of its panel that there is no room for
}

func (l *lane) kind() traceKind { return l.traces[0].kind }

// crowding says how far traces must share lanes. Each includes those before it.
type crowding int

const (
	apart crowding = iota
	controlsTogether
	inputsTogether
	observablesTogether
)

// accepts reports whether a trace can be read on the lane's axis, and needs to be.
func (l *lane) accepts(t *trace, c crowding) bool {
	if l.kind() != t.kind {
		return false
	}
	first := l.traces[0]
	alike := 3*min(t.max-t.min, first.max-first.min) >= max(t.max, first.max)-min(t.min, first.min)
	switch t.kind {
	case observableTrace:
		return alike && (len(l.traces) < 3 || c >= observablesTogether)
	case currentTrace, clicksTrace:
		return c >= inputsTogether
	case controlTrace:
		return alike && c >= controlsTogether
	}
	return false
}

// rows returns the rows that a lane needs to read well, its top edge included, and
// its claim on any that are left over.
func (m *model) rows(l *lane) (need int, share float64) {
	switch l.kind() {
	case observableTrace, trackedTrace:
		return 6, 1 + 0.5*float64(min(len(l.traces), 4))
	case fidelityTrace:
		return 4, 1.3
	case outcomesTrace:
		return 1 + min(len(m.about.Experiment.Inputs[l.traces[0].index].Outcomes), feed.MaxOutcomes), 0
	}
	return 4, 0.8
}

// groupLanes sorts the traces of the panels on show into lanes. One that is hidden
// goes when it is no longer picked, so that the others get its room.
func (m *model) groupLanes(c crowding) (lanes []*lane, need int) {
	for _, t := range m.traces {
		if !m.showsPanel(t.kind.panel()) || t.hidden && m.picked < 0 {
			continue
		}
		i := slices.IndexFunc(lanes, func(l *lane) bool { return l.accepts(t, c) })
		if i < 0 {
			i, lanes = len(lanes), append(lanes, &lane{})
		}
		lanes[i].traces = append(lanes[i].traces, t)
	}
	for i, l := range lanes {
		rows, _ := m.rows(l)
		l.first, need = i == 0 || lanes[i-1].kind().panel() != l.kind().panel(), need+rows
	}
	return lanes, need
}

// dropLanes leaves out lanes until at most so many remain. The picked trace, the
// fidelity and the first lane of each panel go last.
func (m *model) dropLanes(lanes []*lane, most int) []*lane {
	worth := func(l *lane) int {
		switch {
		case slices.ContainsFunc(l.traces, m.isPicked):
			return 3
		case l.kind() == fidelityTrace, l.kind() == trackedTrace:
			return 2
		case l.first:
			return 1
		}
		return 0
	}
	for len(lanes) > max(most, 1) {
		drop := 0
		for i, l := range lanes {
			if worth(l) <= worth(lanes[drop]) {
				drop = i
			}
		}
		gone := lanes[drop]
		lanes = slices.Delete(lanes, drop, drop+1)
		if i := slices.IndexFunc(lanes, func(l *lane) bool { return l.kind().panel() == gone.kind().panel() }); i >= 0 {
			lanes[i].first, lanes[i].more = true, lanes[i].more+gone.more+len(gone.traces)
		}
	}
	return lanes
}

// layOutLanes stacks the lanes in an area. Neighbours share an edge.
func (m *model) layOutLanes(area draw.Rect) []*lane {
	const leastRows = 4
	room := area.H - 1
	lanes, need := m.groupLanes(apart)
	for c := controlsTogether; c <= observablesTogether && need > room; c++ {
		lanes, need = m.groupLanes(c)
	}
	lanes = m.dropLanes(lanes, room/leastRows)

	heights, shares, used := make([]int, len(lanes)), make([]float64, len(lanes)), 0
	for i, l := range lanes {
		heights[i], shares[i] = m.rows(l)
		used += heights[i]
	}
	for ; used > room && len(lanes) > 0; used-- {
		heights[slices.Index(heights, slices.Max(heights))]--
	}
	// Rows are dealt two at a time, since an odd number of them gives zero a row of its own.
	for used < room && len(lanes) > 0 {
		next := 0
		for i := range lanes {
			if shares[i]/float64(heights[i]) > shares[next]/float64(heights[next]) {
				next = i
			}
		}
		dealt := min(2, room-used)
		if dealt == 1 {
			next = 0
		}
		heights[next], used = heights[next]+dealt, used+dealt
	}
	for i, l := range lanes {
		l.frame, l.last = draw.Rect{X: area.X, Y: area.Y, W: area.W, H: heights[i] + 1}, i == len(lanes)-1
		area.Y += heights[i]
	}
	return lanes
}

func (m *model) drawLanes(area draw.Rect) {
	lanes := m.layOutLanes(area)
	if len(lanes) == 0 {
		m.drawNotice(m.grid.Box(area, draw.Frame), "Nothing to chart here. Tab finds any hidden traces.")
	}
	for i, l := range lanes {
		var chart draw.Chart
		switch l.kind() {
		case observableTrace, fidelityTrace:
			chart = m.drawObservables(l)
		case trackedTrace:
			chart = m.drawTracked(l)
		case currentTrace, clicksTrace:
			chart = m.drawSignals(l)
		case outcomesTrace:
			chart = m.drawOutcomes(l)
		case controlTrace:
			chart = m.drawControls(l)
		}
		m.markEvents(chart, i == 0)
		if i > 0 {
			m.grid.Join(l.frame)
		} else if p := m.snapshot.Status.Preparing; p != nil && m.snapshot.Status.Step == 0 {
			m.drawNotice(chart.Plot, fmt.Sprintf("Step 1 waits until %s is ready.", p.Name))
		}
		if l.last {
			left := m.window.origin - float64(m.window.shotStart)
			chart.Axis(m.time.per("t"), left*m.time.perStep, (left+float64(2*chart.Plot.W)*m.window.perDot)*m.time.perStep)
		}
	}
}

func (m *model) drawNotice(area draw.Rect, notice string) {
	width := min(draw.Width(draw.S(draw.Muted, notice)), area.W)
	m.grid.Paragraph(area.Centre(width, len(draw.Wrap(notice, width))), draw.Muted, notice)
}
