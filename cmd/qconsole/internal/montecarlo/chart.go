package montecarlo

import (
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine/ensemble"
	"github.com/qconsole/qconsole/internal/figure"
)

// ChartPoints is as many points of a mean path as a chart can show.
const ChartPoints = 2000

// quantity is something that has a mean path.
type quantity struct {
	name   string
	colour figure.Colour
	at     func(ensemble.Point) (mean, sd float64)
}

var (
	axisX   = quantity{"x", figure.X, func(p ensemble.Point) (float64, float64) { return p.Mean.X, p.SD.X }}
	axisY   = quantity{"y", figure.Y, func(p ensemble.Point) (float64, float64) { return p.Mean.Y, p.SD.Y }}
	axisZ   = quantity{"z", figure.Z, func(p ensemble.Point) (float64, float64) { return p.Mean.Z, p.SD.Z }}
	control = quantity{"u", figure.Control, func(p ensemble.Point) (float64, float64) { return p.U, p.USD }}
)

// Figure charts the mean paths in their bands, and the final distribution.
func (r *Report) Figure() figure.Figure {
	var panels []figure.Panel
	for _, q := range []quantity{axisZ, axisX, axisY, control} {
		if q.name == axisZ.name || r.isEverNonzero(q) {
			panels = append(panels, r.pathPanel(q))
		}
	}
	panels = append(panels, r.distributionPanel())
	for _, panel := range panels[1:] {
		for i := range panel.Series {
			panel.Series[i].Name = "" // one legend serves them all
		}
	}
	return figure.Figure{Title: r.title(), Panels: panels}
}

// Sketch charts the mean path of z alone, to stand above the table.
func (r *Report) Sketch() figure.Figure {
	return figure.Figure{Panels: []figure.Panel{r.pathPanel(axisZ)}}
}

func (r *Report) isEverNonzero(q quantity) bool {
	return slices.ContainsFunc(r.Entries, func(e Entry) bool {
		return slices.ContainsFunc(e.Path, func(p ensemble.Point) bool {
			mean, sd := q.at(p)
			return math.Abs(mean)+sd > 1e-9
		})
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
	low, high := math.Inf(-1), math.Inf(1)
	if q.name != control.name {
		low, high = -1, 1
		panel.YMin, panel.YMax = low, high
	}
	for i, e := range r.Entries {
		s := r.series(i, q)
		stride := (len(e.Path)-2)/ChartPoints + 1
		for j, p := range e.Path {
			if j%stride != 0 && j != len(e.Path)-1 || p.Step == 0 && q.name == control.name {
				continue
			}
			mean, sd := q.at(p)
			s.X, s.Y = append(s.X, r.time(p.Step)), append(s.Y, mean)
			s.Low, s.High = append(s.Low, max(mean-sd, low)), append(s.High, min(mean+sd, high))
		}
		panel.Series = append(panel.Series, s)
	}
	return panel
}

func (r *Report) distributionPanel() figure.Panel {
	panel := figure.Panel{XLabel: "final z", YLabel: "share of paths"}
	for i, e := range r.Entries {
		s := r.series(i, axisZ)
		for bin, count := range e.Distribution.Z {
			share := float64(count) / float64(r.config.Paths)
			s.X = append(s.X, 2*float64(bin)/ensemble.Bins-1, 2*float64(bin+1)/ensemble.Bins-1)
			s.Y = append(s.Y, share, share)
		}
		s.Low, s.High = make([]float64, len(s.Y)), s.Y
		panel.Series = append(panel.Series, s)
	}
	return panel
}
