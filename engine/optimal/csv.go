package optimal

import (
	"io"
	"slices"

	"github.com/qconsole/qconsole/internal/output"
)

// WriteTable writes g₀ and V₀ as a CSV look-up table, with a row for each node
// in order of its address. The code numbers the controls from the lowest.
func (p *Policy) WriteTable(w io.Writer) error {
	g, follow, ascending := &p.problem.grid, p.follower(), slices.Sorted(slices.Values(p.problem.controls))
	table := output.NewCSV(w, "node", "theta", "polar", "radius", "x", "y", "z", "u", "code", "value")
	for node := range g.nodes() {
		// By the node's own number: at a pole or the centre, many share one state.
		control := p.solution.Table.at(p.stage(Endless), node/g.angles, node%g.angles)
		u, state := p.problem.controls[control], g.state(node)
		code, _ := slices.BinarySearch(ascending, u)
		value, _ := follow(state)
		b := g.frame.bloch(state)
		table.Int(int64(node)).Floats(g.coordinates(node)).Floats(b.X, b.Y, b.Z, u).Int(int64(code)).Floats(value)
		if err := table.End(); err != nil {
			return err
		}
	}
	return nil
}
