package plugincheck

import (
	"context"
	"fmt"
	"math"

	"github.com/qconsole/qconsole/engine/quantum"
)

// edge is a state at which laws tend to divide by zero.
type edge struct {
	name  string
	state quantum.Density
}

// edgesOf returns the axes and the centre of a qubit's ball, or their like on more levels.
func edgesOf(levels int) (edges []edge) {
	if levels == 2 {
		for _, b := range []quantum.Bloch{{Z: -1}, {Z: 1}, {X: 1}, {X: -1}, {Y: 1}, {Y: -1}, {}} {
			edges = append(edges, edge{state: b.State().Density()})
		}
		return edges
	}
	share := 1 / float64(levels)
	mixed := make(quantum.Density, levels*levels)
	for level := range levels {
		mixed[level] = share
		if level < 8 || level == levels-1 {
			pure := make(quantum.Density, levels*levels)
			pure[level] = 1
			edges = append(edges, edge{fmt.Sprintf("basis state %d", level), pure})
		}
	}
	even := quantum.NewDensity(levels, func(int, int) complex128 { return complex(share, 0) })
	return append(edges, edge{"the fully mixed state", mixed}, edge{"the even superposition of all levels", even})
}

// edges returns the answers at each edge, with samples of zero and with none.
func (p prober) edges(ctx context.Context) (answers [][]float64, err error) {
	k, err := p.newKnowledge(1)
	if err != nil {
		return nil, err
	}
	for _, edge := range edgesOf(p.Experiment.System.Shape().Levels) {
		k.filter.SetStates(0, edge.state)
		for _, sample := range []float64{math.NaN(), 0} {
			if k.Step > p.steps() {
				return answers, nil
			}
			for i := range k.Samples {
				k.Samples[i] = sample
			}
			u, err := p.ask(ctx, k, edge.name)
			if err != nil {
				return nil, err
			}
			answers, k.Step = append(answers, u), k.Step+1
		}
	}
	return answers, nil
}
