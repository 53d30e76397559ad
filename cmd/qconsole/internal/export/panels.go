package export

import (
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/figure"
)

// So many observables share a panel, as a qubit's three do, and a figure has room
// for so many panels of them.
const (
	panelSeries    = 3
	maxStatePanels = 5
)

// statePanels gives observables of one range a panel together. It names those
// that find no room, which the fidelity always does.
func (s sketch) statePanels(e *experiment.Experiment) (panels []figure.Panel, leftOut []string) {
	if e.Model != nil {
		panel := figure.Panel{YLabel: "filtered state", YMin: -1, YMax: 1}
		panel.Series = append(drawn(s.line("plant z", figure.Muted, feed.Truth, 2, 1)),
			s.band("y", figure.Y, feed.Observed, 1), s.band("x", figure.X, feed.Observed, 0), s.band("z", figure.Z, feed.Observed, 2))
		return []figure.Panel{panel}, nil
	}
	groups := groupByRange(e.Observables)
	if len(groups) > maxStatePanels {
		for _, k := range slices.Concat(groups[maxStatePanels-1 : len(groups)-1]...) {
			leftOut = append(leftOut, e.Observables[k].Name)
		}
		groups = slices.Delete(groups, maxStatePanels-1, len(groups)-1)
	}
	for _, group := range groups {
		first := e.Observables[group[0]]
		panel := figure.Panel{YLabel: "filtered state"}
		if first.Max-first.Min < 2.5 { // a wider range is seldom filled
			panel.YMin, panel.YMax = math.Round(first.Min*1e6)/1e6, math.Round(first.Max*1e6)/1e6
		}
		if len(group) == 1 {
			panel.YLabel, panel.Series = first.Name, drawn(s.line("plant", figure.Muted, feed.Truth, group[0], 1))
		}
		colours := [panelSeries]figure.Colour{figure.X, figure.Y, figure.Z}
		for i, k := range group {
			panel.Series = append(panel.Series, s.band(e.Observables[k].Name, colours[panelSeries-len(group)+i], feed.Observed, k))
		}
		panels = append(panels, panel)
	}
	return panels, leftOut
}

func groupByRange(observables []experiment.Observable) (groups [][]int) {
	for k, o := range observables {
		at := slices.IndexFunc(groups, func(group []int) bool {
			first := observables[group[0]]
			return len(group) < panelSeries && !o.Operator.IsZero() && math.Abs(first.Min-o.Min)+math.Abs(first.Max-o.Max) < 1e-9
		})
		if at < 0 || o.Name == "fidelity" {
			groups = append(groups, []int{k})
		} else {
			groups[at] = append(groups[at], k)
		}
	}
	return groups
}

// drawn returns a series, unless it has no values.
func drawn(series figure.Series) []figure.Series {
	if slices.ContainsFunc(series.Y, func(y float64) bool { return !math.IsNaN(y) }) {
		return []figure.Series{series}
	}
	return nil
}

// inputPanels gives each kind of input a panel. They show means alone, since the
// extremes of raw noise say nothing.
func (s sketch) inputPanels(e *experiment.Experiment) (panels []figure.Panel) {
	for i, in := range e.Inputs {
		label, scale := "mean dy/dt", 1/e.System.Dt
		switch in.Kind {
		case quantum.Counting:
			label = "click rate"
		case quantum.Outcomes:
			label, scale = "mean outcome", 1
		default:
		}
		at := slices.IndexFunc(panels, func(p figure.Panel) bool { return p.YLabel == label })
		if at < 0 {
			at, panels = len(panels), append(panels, figure.Panel{YLabel: label})
		}
		p, name, predicted := &panels[at], in.Name, "predicted"
		if e.Model != nil {
			name = "observed"
		}
		if len(p.Series) > 0 {
			predicted = "" // once in the legend is enough
		}
		colour := (figure.Observation + figure.Colour(len(p.Series)/2)) % figure.Muted
		p.Series = append(p.Series, s.line(name, colour, feed.Sample, i, scale), s.line(predicted, figure.Muted, feed.Predicted, i, scale))
	}
	return panels
}

func (s sketch) controlPanel(e *experiment.Experiment) figure.Panel {
	panel := figure.Panel{XLabel: "t", YLabel: "controls"}
	if e.Unit != "" {
		panel.XLabel += " / " + e.Unit
	}
	for k, name := range e.OutputNames() {
		panel.Series = append(panel.Series, drawn(s.line("shadow "+name, figure.Muted, feed.Shadow, k, 1))...)
		if len(e.Outputs) == 1 {
			panel.YLabel, name = "control "+name, ""
		}
		panel.Series = append(panel.Series, s.band(name, (figure.Control+figure.Colour(2*k))%figure.Muted, feed.Control, k))
	}
	return panel
}
