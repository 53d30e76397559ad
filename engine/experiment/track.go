package experiment

import (
	"fmt"
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/text"
)

// Limits on the grid of [track].
const (
	maxGridPoints  = 1024
	maxGridNumbers = 1 << 18 // in the states of all the points
)

// tracked reads the axis of each [track.NAME].
func (r *reader) tracked(dt float64) (names []string, axes []quantum.Axis) {
	names, total, levels := r.doc.tables("track"), 1, r.space.Levels()
	for i, name := range names {
		table := "track." + name
		r.require(i < quantum.MaxAxes, table, "at most %d parameters can be tracked", quantum.MaxAxes)
		r.require(r.has("params."+name), table, "only one of [params] can be tracked: %s", text.Suggest(name, r.doc.names("params")))
		for _, key := range []string{"min", "max", "points"} {
			r.require(r.has(table+"."+key), table+"."+key, "the grid needs min, max and points, as in min = 0, max = 2, points = 41")
		}
		low, high, points := r.number(table+".min", 0), r.number(table+".max", 1), r.whole(table+".points", 2, 2, maxGridPoints)
		r.require(low < high && high-low <= math.MaxFloat64, table+".max", "max (%g) must be above min (%g)", high, low)
		total *= points
		r.require(total <= min(maxGridPoints, maxGridNumbers/(levels*levels)), table+".points",
			"this makes a grid of %d points, and with %d levels the limit is %d", total, levels, min(maxGridPoints, maxGridNumbers/(levels*levels)))
		axis := quantum.Axis{Drift: r.number(table+".drift", 0)}
		r.require(axis.Drift >= 0, table+".drift", "%g is negative: give the standard deviation gained in one unit of time", axis.Drift)
		r.require(axis.Drift*math.Sqrt(dt) <= 10*(high-low)/float64(points-1), table+".drift",
			"the parameter would cross over ten points of its grid in one step: lower the drift, or use fewer points")
		if r.err != nil {
			return nil, nil
		}
		for k := range points {
			axis.Values = append(axis.Values, low+(high-low)*float64(k)/float64(points-1))
		}
		axes = append(axes, axis)
	}
	return names, axes
}

// track gives the filter and the plant their grids.
func (r *reader) track(e *Experiment) {
	names, axes := r.tracked(e.System.Dt)
	if len(names) == 0 {
		return
	}
	e.Tracked, e.System.Grid = names, r.grid(e, r.doc, names, axes)

	// The plant starts at its parameter's own value, and drifts in the grid's spacings.
	truth := newReader(r.doc.overlaid(r.doc.under("plant")), true)
	truth.subsystems()
	_, axes = truth.tracked(e.System.Dt)
	if truth.err != nil && r.err == nil {
		r.err = truth.err
	}
	for k := range axes {
		axis, value := &axes[k], truth.constants[names[k]]
		low, high, spacing := axis.Values[0], axis.Values[len(axis.Values)-1], axis.Values[1]-axis.Values[0]
		if axis.Drift == 0 || value < low || value > high {
			*axis = quantum.Axis{Values: []float64{value}}
			continue
		}
		axis.Start, axis.Values = int((value-low)/spacing+1e-9), nil
		for k := -axis.Start; value+float64(k)*spacing <= high+1e-9*spacing; k++ {
			axis.Values = append(axis.Values, min(max(value+float64(k)*spacing, low), high))
		}
	}
	plant := *e.Plant.System
	plant.Grid = r.grid(e, truth.doc, names, axes)
	e.Plant.System = &plant
}

// grid reads a document's model again at each point.
func (r *reader) grid(e *Experiment, doc document, names []string, axes []quantum.Axis) *quantum.Grid {
	grid, index := &quantum.Grid{Axes: axes}, make([]int, len(axes))
	for more := r.err == nil; more; {
		changes, where := map[string]entry{}, ""
		for k, name := range names {
			at := doc.entries["params."+name]
			at.value = axes[k].Values[index[k]]
			changes["params."+name], where = at, where+fmt.Sprintf(", %s = %g", name, at.value)
		}
		point := newReader(doc.overlaid(changes), true)
		point.subsystems()
		point.controls = r.controls
		point.require(slices.Equal(point.space, r.space), "track."+names[0], "a tracked parameter cannot change the levels")
		m := point.model(e.Outputs, e.Steps)
		point.require(m.system.Dt == e.System.Dt || r.has("plant.params."+names[0]), "track."+names[0], "a tracked parameter cannot change model.dt")
		m.system.Dt = e.System.Dt
		point.check(m)
		if point.err != nil {
			r.err = fmt.Errorf("%w (on the grid of [track], at %s)", point.err, where[2:])
			break
		}
		grid.Systems, more = append(grid.Systems, m.system), false
		for k := len(index) - 1; k >= 0 && !more; k-- {
			index[k] = (index[k] + 1) % len(axes[k].Values)
			more = index[k] > 0
		}
	}
	return grid
}

// estimates returns the observables NAME_mean and NAME_sd of each tracked parameter.
func (e *Experiment) estimates() (all []Observable) {
	for k, name := range e.Tracked {
		values := e.System.Grid.Axes[k].Values
		low, high := values[0], values[len(values)-1]
		mean, sd := quantum.Estimate(e.System.Initial.Levels(), k)
		all = append(all, Observable{name + "_mean", mean, low, high}, Observable{name + "_sd", sd, 0, (high - low) / 2})
	}
	return all
}
