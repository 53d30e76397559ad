package tui

import (
	"slices"
	"strings"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/tui/internal/draw"
)

// traceKind says how a trace is drawn. Only traces of one kind share an axis.
type traceKind int

const (
	observableTrace traceKind = iota
	fidelityTrace
	trackedTrace // a parameter's mean; the next observable is its standard deviation
	currentTrace
	clicksTrace
	outcomesTrace
	controlTrace
)

func (k traceKind) panel() panel {
	switch {
	case k <= trackedTrace:
		return filterPanel
	case k <= outcomesTrace:
		return observationPanel
	}
	return controlPanel
}

// role is that of the series that the trace itself shows.
func (k traceKind) role() feed.Role {
	return [...]feed.Role{filterPanel: feed.Observed, observationPanel: feed.Sample, controlPanel: feed.Control}[k.panel()]
}

// trace is an observable, an input or a control on the charts.
type trace struct {
	kind     traceKind
	index    int // among the experiment's observables, inputs or outputs
	name     string
	ink      draw.Ink
	min, max float64 // that it can reach, if it is an observable or a control
	hidden   bool
}

var (
	observableInks = []draw.Ink{draw.Z, draw.X, draw.Y, draw.Rose, draw.Tan, draw.Indigo, draw.Coral, draw.Moss, draw.Sky}
	trackedInks    = []draw.Ink{draw.Rose, draw.Indigo, draw.Tan}
	inputInks      = []draw.Ink{draw.Observation, draw.Coral, draw.Sky, draw.Moss, draw.Sea, draw.Tan}
	controlInks    = []draw.Ink{draw.Control, draw.Orchid, draw.Iris, draw.Rose, draw.Tan, draw.Sea}
)

func listTraces(e *experiment.Experiment, fidelity int) (traces []*trace) {
	// Tracked parameters come last but for the fidelity, with a mean and a deviation each.
	estimates := len(e.Observables) - 2*len(e.Tracked)
	if fidelity >= 0 {
		estimates--
	}
	for i, o := range e.Observables {
		t := &trace{index: i, name: o.Name, min: o.Min, max: o.Max}
		switch k := i - estimates; {
		case i == fidelity:
			t.kind, t.ink = fidelityTrace, draw.Fidelity
		case k >= 0 && k%2 == 0:
			t.kind, t.name, t.ink = trackedTrace, e.Tracked[k/2], trackedInks[k/2%len(trackedInks)]
		case k >= 0:
			continue
		}
		traces = append(traces, t)
	}
	colourObservables(traces)
	for i, in := range e.Inputs {
		t := &trace{kind: currentTrace, index: i, name: in.Name, ink: inputInks[i%len(inputInks)]}
		switch in.Kind {
		case quantum.Counting:
			t.kind = clicksTrace
		case quantum.Outcomes:
			t.kind = outcomesTrace
		}
		traces = append(traces, t)
	}
	for i, o := range e.Outputs {
		traces = append(traces, &trace{kind: controlTrace, index: i, name: o.Name, ink: controlInks[i%len(controlInks)], min: o.Min, max: o.Max})
	}
	return traces
}

// colourObservables gives the first x, y and z the sphere's colours, and the rest
// those that are left.
func colourObservables(traces []*trace) {
	free := slices.Clone(observableInks)
	for _, t := range traces {
		ink := map[byte]draw.Ink{'x': draw.X, 'y': draw.Y, 'z': draw.Z}[t.name[len(t.name)-1]]
		if i := slices.Index(free, ink); i >= 0 && t.kind == observableTrace {
			t.ink, free = ink, slices.Delete(free, i, i+1)
		}
	}
	for _, t := range traces {
		if t.ink == draw.Plain {
			t.ink, free = free[0], append(free[1:], free[0])
		}
	}
}

// endLetters names traces at their ends: by their last letters if nothing else tells
// them apart, as with out_i and out_q, and otherwise each by its first that is free.
func endLetters(traces []*trace) (chosen []rune) {
	stem := func(t *trace) string { return t.name[:len(t.name)-1] }
	for _, t := range traces {
		name := []rune(t.name)
		i := slices.IndexFunc(name, func(r rune) bool { return !slices.Contains(chosen, r) })
		if i < 0 || slices.ContainsFunc(traces, func(other *trace) bool { return other != t && stem(other) == stem(t) }) {
			i = len(name) - 1
		}
		chosen = append(chosen, name[i])
	}
	return chosen
}

// format writes a reading, with a sign only if it can have either.
func (t *trace) format(v float64) string {
	if t.min > -1e-9 {
		return strings.TrimPrefix(signed(v), "+")
	}
	return signed(v)
}

func (m *model) isPicked(t *trace) bool { return m.picked >= 0 && m.traces[m.picked] == t }

// pickTrace moves to the next trace in a direction, +1 or −1. Past the last, none is picked.
func (m *model) pickTrace(direction int) {
	n := len(m.traces) + 1
	for range n {
		m.picked = (m.picked+1+direction+n)%n - 1
		if m.picked < 0 || m.showsPanel(m.traces[m.picked].kind.panel()) {
			return
		}
	}
}

func (m *model) showsPanel(p panel) bool {
	return m.alone == allPanels || m.alone == p || m.alone == spectrumPanel && p == observationPanel
}

func (m *model) toggleHidden() {
	if m.picked < 0 {
		m.notify(draw.Muted, "pick a trace with tab first")
		return
	}
	m.traces[m.picked].hidden = !m.traces[m.picked].hidden
	clear(m.axes)
}
