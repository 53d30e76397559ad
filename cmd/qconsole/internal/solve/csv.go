package solve

import (
	"io"
	"slices"

	"github.com/qconsole/qconsole/engine/optimal"
	"github.com/qconsole/qconsole/internal/output"
)

// WriteTable writes u₀ and V₀ as a CSV look-up table, with a row for each node
// in order of its address. The code numbers the controls from the lowest.
func WriteTable(w io.Writer, policy *optimal.Policy) error {
	ascending := slices.Sorted(slices.Values(policy.Controls()))
	table := output.NewCSV(w, "node", "theta", "polar", "radius", "x", "y", "z", "u", "code", "value")
	for address, node := range policy.Nodes() {
		code, _ := slices.BinarySearch(ascending, node.U)
		table.Int(int64(address)).Floats(node.Theta, node.Polar, node.Radius)
		table.Floats(node.State.X, node.State.Y, node.State.Z, node.U).Int(int64(code)).Floats(node.Value)
		if err := table.End(); err != nil {
			return err
		}
	}
	return nil
}
