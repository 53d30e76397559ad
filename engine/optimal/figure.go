package optimal

import (
	"fmt"
	"math"
	"slices"

	"github.com/qconsole/qconsole/internal/figure"
)

// Figure draws the policy and the value: as curves on the circle, and as heat
// maps on the disc or on a section of the ball.
func (p *Policy) Figure() figure.Figure {
	g := &p.problem.grid
	title := fmt.Sprintf("%s: optimal feedback on %s", p.request.Experiment.Name, g.name())
	switch g.set {
	case Circle:
		return figure.Figure{Title: title, Panels: p.curves()}
	case Ball:
		title += ", shown at y = 0"
	}
	return figure.Figure{Title: title, Panels: p.heatMaps()}
}

const controlLabel = "control g"

var valueLabels = map[Horizon]string{Finite: "cost to go V", Discounted: "discounted cost V", Average: "relative cost V"}

func (p *Policy) curves() []figure.Panel {
	const points = 1025
	problem, follow := p.problem, p.follower()
	thetas, states := make([]float64, points), make([]vector, points)
	for i := range thetas {
		thetas[i] = 2 * math.Pi * float64(i) / (points - 1)
		states[i] = vector{1, math.Sin(thetas[i]), math.Cos(thetas[i])}
	}
	curve := func(name string, colour figure.Colour, at func(vector) float64) figure.Series {
		s := figure.Series{Name: name, Colour: colour, X: thetas}
		for _, state := range states {
			s.Y = append(s.Y, at(state))
		}
		return s
	}
	law := func(name string, colour figure.Colour, stepsLeft int64) figure.Series {
		return curve(name, colour, func(v vector) float64 { return problem.controls[p.lookUp(&v, stepsLeft)] })
	}

	control, first := figure.Panel{YLabel: controlLabel}, ""
	// The law changes only near the end, so that is where the later ones are from.
	if problem.steps > 1 {
		control.Series, first = append(control.Series, law("last step", figure.Muted, 1)), fmt.Sprint(problem.steps, " to go")
	}
	for i, left := range []int{problem.steps / 36, problem.steps / 20} {
		if left > 1 {
			control.Series = append(control.Series, law(fmt.Sprint(left, " to go"), figure.X+figure.Colour(i), int64(left)))
		}
	}
	control.Series = append(control.Series, law(first, figure.Control, Endless))
	axis := fmt.Sprintf("θ, from %s towards %s", direction(problem.grid.frame[1]), direction(problem.grid.frame[0]))
	value := figure.Panel{XLabel: axis, YLabel: valueLabels[problem.Horizon], Series: []figure.Series{
		curve("", figure.Z, func(v vector) float64 { value, _ := follow(v); return value }),
	}}
	if target, ok := p.request.Experiment.Target(); ok && problem.grid.contains(target) {
		v := problem.inFrame(target)
		control.Marks = []figure.Mark{{X: angleOf(&v), Label: "target"}}
		value.Marks = []figure.Mark{{X: angleOf(&v)}}
	}
	return []figure.Panel{control, value}
}

func (p *Policy) heatMaps() []figure.Panel {
	const pixels = 320
	var controls, values [][]float64
	follow, centre := p.follower(), func(i int) float64 { return (2*float64(i)+1)/pixels - 1 }
	for row := range pixels {
		us, vs := slices.Repeat([]float64{math.NaN()}, pixels), slices.Repeat([]float64{math.NaN()}, pixels)
		for column := range pixels {
			if state := (vector{1, centre(column), centre(row)}); state.bloch().Length() <= 1 {
				vs[column], us[column] = follow(state)
			}
		}
		controls, values = append(controls, us), append(values, vs)
	}
	f := &p.problem.grid.frame
	panel := func(name string, values [][]float64) figure.Panel {
		heat := &figure.Heat{Name: name, XMin: -1, XMax: 1, YMin: -1, YMax: 1, Values: values}
		return figure.Panel{XLabel: direction(f[0]), YLabel: direction(f[1]), Heat: heat}
	}
	return []figure.Panel{panel(controlLabel, controls), panel(valueLabels[p.problem.Horizon], values)}
}
