package montecarlo

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/internal/figure"
)

// varying returns the places of the axes that have several values.
func (s *Sweep) varying() (places []int) {
	for k, a := range s.axes {
		if len(a.values) > 1 {
			places = append(places, k)
		}
	}
	return places
}

// CanDraw reports whether there is anything to chart.
func (s *Sweep) CanDraw() bool { return len(s.points) > 1 }

// Figure charts the shown reading: as a heat map over two numeric keys, and otherwise
// against the first key, with a curve for each choice of the rest.
func (s *Sweep) Figure() figure.Figure {
	varying := s.varying()
	panel := s.curves
	if len(varying) == 2 && s.axes[varying[0]].numbers != nil && s.axes[varying[1]].numbers != nil {
		panel = s.heatMap
	}
	return figure.Figure{Title: s.title(), Panels: []figure.Panel{panel(varying)}}
}

// Sketch is Figure for a terminal, where labels must stand in for ticks.
func (s *Sweep) Sketch() figure.Figure {
	panel := s.Figure().Panels[0]
	span := func(k int) string {
		a := s.axes[s.varying()[k]]
		return fmt.Sprintf("%s %s…%s", a.key[strings.LastIndex(a.key, ".")+1:], a.values[0], a.values[len(a.values)-1])
	}
	if panel.XTicks != nil {
		panel.XLabel = span(0)
	}
	if panel.YTicks != nil {
		panel.YLabel = span(1)
	}
	return figure.Figure{Panels: []figure.Panel{panel}}
}

// heatMap gives every point an equal cell, however its values are spaced.
func (s *Sweep) heatMap(varying []int) figure.Panel {
	across, up := s.axes[varying[0]], s.axes[varying[1]]
	heat := &figure.Heat{
		Name: s.shown.label(), Values: make([][]float64, len(up.values)),
		XMin: -0.5, XMax: float64(len(across.values)) - 0.5, YMin: -0.5, YMax: float64(len(up.values)) - 0.5,
	}
	for _, p := range s.points {
		mean, _ := s.shown.meanAt(p)
		row := &heat.Values[p.places[varying[1]]]
		*row = append(*row, mean)
	}
	return figure.Panel{XLabel: across.label(), YLabel: up.label(), XTicks: across.ticks(), YTicks: up.ticks(), Heat: heat}
}

func (s *Sweep) curves(varying []int) figure.Panel {
	along := s.axes[varying[0]]
	panel := figure.Panel{XLabel: along.label(), YLabel: s.shown.label() + " ± 1 standard error"}
	if along.numbers == nil {
		panel.XTicks = along.ticks()
	}
	position := func(p point) float64 { return along.position(p.places[varying[0]]) }
	panel.Series = make([]figure.Series, len(s.points)/len(along.values))
	for i := range panel.Series {
		var points []point
		for j := i; j < len(s.points); j += len(panel.Series) {
			points = append(points, s.points[j])
		}
		slices.SortStableFunc(points, func(a, b point) int { return cmp.Compare(position(a), position(b)) })
		curve := figure.Series{Name: s.curveName(points[0], varying[1:]), Colour: figure.Colour(i)}
		for _, p := range points {
			mean, stdErr := s.shown.meanAt(p)
			curve.X, curve.Y = append(curve.X, position(p)), append(curve.Y, mean)
			curve.Low, curve.High = append(curve.Low, mean-stdErr), append(curve.High, mean+stdErr)
		}
		panel.Series[i] = curve
	}
	return panel
}

// curveName gives a point's values on some axes. A number needs its key, and a word does not.
func (s *Sweep) curveName(p point, axes []int) string {
	var parts []string
	for _, k := range axes {
		a := s.axes[k]
		name := a.values[p.places[k]]
		if a.numbers != nil {
			name = a.key[strings.LastIndex(a.key, ".")+1:] + "=" + name
		}
		parts = append(parts, name)
	}
	return strings.Join(parts, " ")
}
