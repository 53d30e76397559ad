package optimal

import (
	"iter"

	"github.com/qconsole/qconsole/engine/quantum"
)

// Region is the part of the Bloch ball that a policy was solved on.
type Region struct {
	Name string // such as "the x–z circle"
	// Axes span the circle, the disc, or the ball's equator. The angle θ runs
	// from the second towards the first.
	Axes      [2]quantum.Bloch
	AxisNames [2]string // a letter, or else the components
}

// Region returns where the policy was solved.
func (p *Policy) Region() Region {
	g := &p.problem.grid
	across, up := g.frame[0], g.frame[1]
	return Region{g.name(), [2]quantum.Bloch{across, up}, [2]string{direction(across), direction(up)}}
}

// Covers reports whether a state lies in the policy's region.
func (p *Policy) Covers(state quantum.Bloch) bool { return p.problem.grid.contains(state) }

// Node is one state of the solver's grid, with its first control and its cost to go.
type Node struct {
	State quantum.Bloch
	// Theta is the angle around the region's axes, and Polar that from their normal.
	Theta, Polar, Radius float64
	U, Value             float64
}

// Nodes yields the nodes with their numbers, which count by radius from the
// outside in, then by Polar, then by Theta.
func (p *Policy) Nodes() iter.Seq2[int, Node] {
	return func(yield func(int, Node) bool) {
		g := &p.problem.grid
		for i := range g.nodes() {
			// Look up by number, since at a pole or the centre many nodes share one state.
			control := p.solution.Table.at(p.stage(Endless), i/g.angles, i%g.angles)
			state := g.state(i)
			node := Node{State: g.frame.bloch(state), U: p.problem.controls[control], Value: p.tableValue(state)}
			node.Theta, node.Polar, node.Radius = g.coordinates(i)
			if !yield(i, node) {
				return
			}
		}
	}
}
