package quantum

import (
	"errors"
	"math"
	"slices"

	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/internal/tape"
)

// MaxAxes is how many parameters a [Grid] may have.
const MaxAxes = 4

// Grid makes some parameters of a [System] unknown. A [Propagator] then runs a
// filter at each point, weighted by its likelihood from a uniform prior, and its
// state is their mixture. A [Plant] is at one point, from which it may wander.
type Grid struct {
	Axes []Axis
	// Systems holds the system at each point, the last axis running fastest. All
	// have the shape and the step of the system that has the grid.
	Systems []*System
}

// Axis is one parameter of a [Grid].
type Axis struct {
	Values []float64 // evenly spaced, and rising
	// Drift is the standard deviation that the parameter gains in one unit of time.
	// It walks between neighbouring values, and is reflected at the ends.
	Drift float64
	Start int // the value at which a plant starts
}

// The inputs of the operators that stand for estimates come after the controls.
const firstEstimate = operator.FirstControl + MaxControls

// Estimate returns two operators on so many levels, for [NewObservables]. Their
// expectations are the mean and the standard deviation of one axis of a [Grid].
func Estimate(levels, axis int) (mean, sd Operator) {
	input := func(k int) Operator {
		return Operator(operator.Identity(levels).Times(tape.Real(tape.Input(firstEstimate + 2*min(max(axis, 0), MaxAxes-1) + k))))
	}
	return input(0), input(1)
}

func (g *Grid) check(of *System) error {
	points := 1
	for _, axis := range g.Axes {
		points *= len(axis.Values)
		if axis.Start < 0 || axis.Start >= len(axis.Values) || !(axis.Drift >= 0 && axis.hops(of.Dt) <= maxHops) {
			return errors.New("an axis of the grid needs values, a Start among them, and a Drift of at most a few of their spacings a step")
		}
	}
	unlike := func(s *System) bool { return s == nil || s.Grid != nil || s.Shape() != of.Shape() || s.Dt != of.Dt }
	if len(g.Axes) == 0 || len(g.Axes) > MaxAxes || len(g.Systems) != points || slices.ContainsFunc(g.Systems, unlike) {
		return errors.New("a grid needs from one to four axes, and for each point a system of the same shape and step")
	}
	return nil
}

// maxHops bounds the work that a step's diffusion takes.
const maxHops = 100

// hops returns the mean number of moves to each neighbour in a time.
func (a *Axis) hops(time float64) float64 {
	if len(a.Values) < 2 {
		return 0
	}
	spacing := a.Values[1] - a.Values[0]
	return a.Drift * a.Drift * time / (2 * spacing * spacing)
}

// walk cuts a step's drift into rounds, with a chance of moving each way in each.
func (a *Axis) walk(dt float64) (rounds int, chance float64) {
	rounds = int(math.Ceil(a.hops(dt) * 4))
	return rounds, a.hops(dt) / float64(max(rounds, 1))
}

// place returns a point's index along an axis, and the distance to its neighbours.
func (g *Grid) place(point, axis int) (index, stride int) {
	stride = 1
	for _, later := range g.Axes[axis+1:] {
		stride *= len(later.Values)
	}
	return point / stride % len(g.Axes[axis].Values), stride
}

// Posterior appends the probability of each value of one axis of the system's
// [Grid], for one path of a filter. With no such axis it appends nothing.
func (p *Paths) Posterior(path, axis int, dst []float64) []float64 {
	t, tracks := p.carrier.(*tracker)
	if !tracks || axis < 0 || axis >= len(t.grid.Axes) {
		return dst
	}
	start := len(dst)
	for range t.grid.Axes[axis].Values {
		dst = append(dst, 0)
	}
	for point := range t.points {
		index, _ := t.grid.place(point, axis)
		dst[start+index] += math.Exp(t.logWeights[point*t.paths+path])
	}
	return dst
}
