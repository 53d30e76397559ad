package tui

import (
	"fmt"
	"strconv"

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
	for _, form := range legendForms {
		if legend = m.legend(l, form, reading); draw.Width(legend...)+urgent+2 <= edge.W {
			break
		}
	}
	free := m.grid.Text(edge, draw.Pad(legend...)...).Inset(1, 0)
	if len(notes) > 0 {
		m.grid.TextRight(free, draw.Pad(fit(notes, "  ", free.W-2)...)...)
	}
}

// legendForm says what a legend has room for.
type legendForm struct {
	gap                string
	title, allReadings bool
}

// legendForms are tried in order, until one fits.
var legendForms = []legendForm{{"  ", true, true}, {" ", false, true}, {" ", true, false}, {" ", false, false}}

func (m *model) legend(l *lane, form legendForm, reading func(*trace) string) (legend []draw.Span) {
	if l.first && form.title {
		legend = panelTitle(l.kind().panel())
	} else if l.first {
		legend = []draw.Span{draw.S(draw.Muted, strconv.Itoa(int(l.kind().panel())))}
	}
	for _, t := range l.traces {
		if len(legend) > 0 {
			legend = append(legend, draw.S(draw.Plain, form.gap))
		}
		legend = append(legend, m.traceName(t)...)
		if text := reading(t); text != "" && !t.hidden && (form.allReadings || m.isPicked(t)) {
			legend = append(legend, draw.S(draw.Plain, " "+text))
		}
	}
	return legend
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
