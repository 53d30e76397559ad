package optimal

// successor is one outcome of a step: where it leads, and the weight of the value
// there, which is its probability, scaled for discount and risk.
type successor struct {
	weight float64
	place
}

// moves is a list of steps, each from one state under one control.
type moves struct {
	costs      []float64
	successors []successor // each step's outcomes, in a row
	outcomes   int
}

func (p *problem) newMoves(n int) moves {
	return moves{make([]float64, n), make([]successor, n*p.outcomes()), p.outcomes()}
}

func (m *moves) slice(from, to int) moves {
	return moves{m.costs[from:to], m.successors[from*m.outcomes : to*m.outcomes], m.outcomes}
}

// set copies move j of other into move i.
func (m *moves) set(i int, other *moves, j int) {
	m.costs[i] = other.costs[j]
	copy(m.successors[i*m.outcomes:][:m.outcomes], other.successors[j*m.outcomes:])
}

// computeMove sets move i to the step from a state under one of the controls.
func (p *problem) computeMove(m *moves, i int, state *vector, control int) {
	a, successors := &p.actions[control], m.successors[i*m.outcomes:][:m.outcomes]
	total := 0.0
	for k := range successors {
		successors[k] = successor{}
		if next := a.outcomes[k].apply(state); next[0] > 0 {
			successors[k] = successor{next[0], p.grid.locate(&next)}
			total += next[0]
		}
	}
	// The traces should sum to Tr RϱR, but a quadrature's do so only roughly.
	m.costs[i] = p.stepCost(a.cost.dot(state))
	scale := p.discountFactor * (1 + p.Risk*m.costs[i]) / total
	for k := range successors {
		successors[k].weight *= scale
	}
}
