package montecarlo

import (
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine/ensemble"
	"github.com/qconsole/qconsole/internal/figure"
)

const (
	// ChartPoints is as many points of a mean path as a chart can show.
	ChartPoints = 2000
	// A page has room for so many observables, and so many controls.
	maxObservablePanels, maxControlPanels = 6, 3
)

// quantity is something that has a mean path.
type quantity struct {
	name      string
	colour    figure.Colour
	low, high float64 // what it lies between
	isControl bool
	index     int // among the observables, or the controls
}

func (q quantity) at(s ensemble.Snapshot) ensemble.Estimate {
	if q.isControl {
		return s.Controls[q.index]
	}
	return s.Observables[q.index]
}

var axisColours = map[string]figure.Colour{"x": figure.X, "y": figure.Y, "z": figure.Z}

func (r *Report) observable(k int) quantity {
	o := r.config.Experiment.Observables[k]
	return quantity{name: o.Name, colour: axisColours[o.Name], low: o.Min, high: o.Max, index: k}
}

// charted returns the principal observable, and whatever else ever leaves zero.
func (r *Report) charted() []quantity {
	e := r.config.Experiment
	first := principal(e)
	observables := []quantity{r.observable(first)}
	for k := range e.Observables {
		if q := r.observable(k); k != first && len(observables) < maxObservablePanels && r.isEverNonzero(q) {
			observables = append(observables, q)
		}
	}
	var controls []quantity
	for k, o := range e.Outputs {
		q := quantity{name: o.Name, colour: figure.Control, low: math.Inf(-1), high: math.Inf(1), isControl: true, index: k}
		if len(controls) < maxControlPanels && r.isEverNonzero(q) {
			controls = append(controls, q)
		}
	}
	return append(observables, controls...)
}

// Figure charts the mean paths in their bands, and the final distribution.
func (r *Report) Figure() figure.Figure {
	var panels []figure.Panel
	quantities := r.charted()
	for _, q := range quantities {
		panels = append(panels, r.pathPanel(q))
	}
	panels = append(panels, r.distributionPanel(quantities[0]))
	for _, panel := range panels[1:] {
		for i := range panel.Series {
			panel.Series[i].Name = "" // one legend serves them all
		}
	}
	return figure.Figure{Title: r.title(), Panels: panels}
}

// Sketch charts the mean path of the principal observable, to stand above the table.
func (r *Report) Sketch() figure.Figure {
	return figure.Figure{Panels: []figure.Panel{r.pathPanel(r.observable(principal(r.config.Experiment)))}}
}

func (r *Report) isEverNonzero(q quantity) bool {
	return slices.ContainsFunc(r.Entries, func(e Entry) bool {
		return slices.ContainsFunc(e.Course, func(s ensemble.Snapshot) bool { return math.Abs(q.at(s).Mean)+q.at(s).SD > 1e-9 })
	})
}

// series starts the series of one controller. A lone one keeps its quantity's colour.
func (r *Report) series(entry int, q quantity) figure.Series {
	if len(r.Entries) == 1 {
		return figure.Series{Name: r.Entries[0].Controller.Name, Colour: q.colour}
	}
	return figure.Series{Name: r.Entries[entry].Controller.Name, Colour: figure.Colour(entry)}
}

func (r *Report) pathPanel(q quantity) figure.Panel {
	panel := figure.Panel{XLabel: "t", YLabel: q.name + ", mean ± 1 s.d."}
	if unit := r.config.Experiment.Unit; unit != "" {
		panel.XLabel = "t (" + unit + ")"
	}
	if q.high-q.low <= 2 { // a wider range, such as a mode's, is seldom filled
		panel.YMin, panel.YMax = q.low, q.high
	}
	for i, e := range r.Entries {
		s := r.series(i, q)
		stride := (len(e.Course)-2)/ChartPoints + 1
		for j, snapshot := range e.Course {
			if j%stride != 0 && j != len(e.Course)-1 || snapshot.Step == 0 && q.isControl {
				continue
			}
			v := q.at(snapshot)
			s.X, s.Y = append(s.X, r.time(snapshot.Step)), append(s.Y, v.Mean)
			s.Low, s.High = append(s.Low, max(v.Mean-v.SD, q.low)), append(s.High, min(v.Mean+v.SD, q.high))
		}
		panel.Series = append(panel.Series, s)
	}
	return panel
}

func (r *Report) distributionPanel(q quantity) figure.Panel {
	panel := figure.Panel{XLabel: "final " + q.name, YLabel: "share of paths"}
	edge := func(bin int) float64 { return q.low + (q.high-q.low)*float64(bin)/ensemble.Bins }
	for i, e := range r.Entries {
		s := r.series(i, q)
		for bin, count := range e.Histograms[q.index].Counts {
			share := float64(count) / float64(r.config.Paths)
			s.X, s.Y = append(s.X, edge(bin), edge(bin+1)), append(s.Y, share, share)
		}
		s.Low, s.High = make([]float64, len(s.Y)), s.Y
		panel.Series = append(panel.Series, s)
	}
	return panel
}
