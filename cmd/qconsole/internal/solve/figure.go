// Package solve presents an optimal policy, as a figure or a look-up table.
package solve

import (
	"fmt"
	"math"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/optimal"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/figure"
)

const controlLabel = "control u"

var valueLabels = map[optimal.Horizon]string{
	optimal.Finite:     "cost to go V",
	optimal.Discounted: "discounted cost V",
	optimal.Average:    "relative cost V",
}

// Figure draws the policy and the value: as curves on the circle, and as heat
// maps on the disc or on a section of the ball.
func Figure(e *experiment.Experiment, policy *optimal.Policy) figure.Figure {
	d := drawing{e, policy, policy.Region(), policy.Summary()}
	title := fmt.Sprintf("%s: optimal feedback on %s", e.Name, d.region.Name)
	switch d.summary.Set {
	case "circle":
		return figure.Figure{Title: title, Panels: d.curves()}
	case "ball":
		title += ", shown at y = 0"
	}
	return figure.Figure{Title: title, Panels: d.heatMaps()}
}

type drawing struct {
	experiment *experiment.Experiment
	policy     *optimal.Policy
	region     optimal.Region
	summary    optimal.Summary
}

// state returns the state at a point of the plane that is drawn.
func (d drawing) state(across, up float64) quantum.Bloch {
	a, b := d.region.Axes[0].Scale(across), d.region.Axes[1].Scale(up)
	return quantum.Bloch{X: a.X + b.X, Y: a.Y + b.Y, Z: a.Z + b.Z}
}

// angle returns a state's θ on the circle, from 0 to 2π.
func (d drawing) angle(state quantum.Bloch) float64 {
	theta := math.Atan2(state.Dot(d.region.Axes[0]), state.Dot(d.region.Axes[1]))
	if theta < 0 {
		theta += 2 * math.Pi
	}
	return theta
}

// curve samples a function of the state around the circle.
func (d drawing) curve(name string, colour figure.Colour, at func(quantum.Bloch) float64) figure.Series {
	const points = 1025
	s := figure.Series{Name: name, Colour: colour}
	for i := range points {
		theta := 2 * math.Pi * float64(i) / (points - 1)
		s.X = append(s.X, theta)
		s.Y = append(s.Y, at(d.state(math.Sincos(theta))))
	}
	return s
}

// laws returns the control around the circle at the first step and, for a finite
// horizon, at a few steps near the end, since only there does the law change.
func (d drawing) laws() []figure.Series {
	law := func(name string, colour figure.Colour, stepsLeft int64) figure.Series {
		return d.curve(name, colour, func(state quantum.Bloch) float64 { return d.policy.Control(state, stepsLeft) })
	}
	steps := int64(d.experiment.Cost.Steps)
	if d.summary.Horizon != optimal.Finite || steps <= 1 {
		return []figure.Series{law("", figure.Control, optimal.Endless)}
	}
	laws := []figure.Series{law("last step", figure.Muted, 1)}
	for i, left := range []int64{steps / 36, steps / 20} {
		if left > 1 {
			laws = append(laws, law(fmt.Sprint(left, " to go"), figure.X+figure.Colour(i), left))
		}
	}
	return append(laws, law(fmt.Sprint(steps, " to go"), figure.Control, optimal.Endless))
}

func (d drawing) curves() []figure.Panel {
	control := figure.Panel{YLabel: controlLabel, Series: d.laws()}
	value := figure.Panel{
		XLabel: fmt.Sprintf("θ, from %s towards %s", d.region.AxisNames[1], d.region.AxisNames[0]),
		YLabel: valueLabels[d.summary.Horizon],
		Series: []figure.Series{d.curve("", figure.Z, d.policy.Value)},
	}
	if target, ok := d.experiment.Target(); ok && d.policy.Covers(target) {
		control.Marks = []figure.Mark{{X: d.angle(target), Label: "target"}}
		value.Marks = []figure.Mark{{X: d.angle(target)}}
	}
	return []figure.Panel{control, value}
}

func (d drawing) heatMaps() []figure.Panel {
	control := func(state quantum.Bloch) float64 { return d.policy.Control(state, optimal.Endless) }
	return []figure.Panel{d.heatMap(controlLabel, control), d.heatMap(valueLabels[d.summary.Horizon], d.policy.Value)}
}

// heatMap samples a function of the state over the disc.
func (d drawing) heatMap(name string, at func(quantum.Bloch) float64) figure.Panel {
	const pixels = 320
	centre := func(pixel int) float64 { return (2*float64(pixel)+1)/pixels - 1 }
	heat := &figure.Heat{Name: name, XMin: -1, XMax: 1, YMin: -1, YMax: 1}
	for row := range pixels {
		values := make([]float64, pixels)
		for column := range values {
			values[column] = math.NaN()
			if state := d.state(centre(column), centre(row)); state.Length() <= 1 {
				values[column] = at(state)
			}
		}
		heat.Values = append(heat.Values, values)
	}
	return figure.Panel{XLabel: d.region.AxisNames[0], YLabel: d.region.AxisNames[1], Heat: heat}
}
