package optimal

import (
	"fmt"
	"unsafe"
)

// memoryLimit is the most that a solution may take, in bytes.
const memoryLimit = 2e9

func tooLarge(need float64) error {
	return fmt.Errorf(`solving this would need about %.1f GB of memory, and the limit is %g GB: lower grid, controls or cost.steps, `+
		`or for a long run set horizon = "average"`, need/1e9, memoryLimit/1e9)
}

// memory estimates the bytes that solving takes. It allows each ring of the
// table two runs a control, as when u rises and falls once around it.
func (p *problem) memory() float64 {
	g, controls := &p.grid, len(p.controls)
	move := 8 + float64(p.outcomes())*float64(unsafe.Sizeof(successor{}))
	// Two values, a state, a control with its move, and a recent move with its tag.
	node := 2*8 + float64(unsafe.Sizeof(vector{})) + 2 + move + move + 8
	if g.set != circleSet {
		node += 2 * float64(unsafe.Sizeof(bend{})+unsafe.Sizeof(cell{})) // the sweeper's field and the policy's
	}
	anchors := float64(2*arcsOf(g)) * float64(controls) * move
	table := float64(p.steps+1) * (bytesPerRow + bytesPerRun*float64(min(g.angles, 2*controls)))
	return float64(g.nodes())*node + float64(g.rings())*(anchors+table)
}
