package optimal

import (
	"context"
	"fmt"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
)

// Point is the optimal cost from a state, and the first control to apply there.
type Point struct {
	State quantum.Bloch `json:"state"`
	Value float64       `json:"value"`
	U     float64       `json:"u"`
	Set   string        `json:"set"` // on which it was solved
}

// Points returns V₀ and u₀ at each state. For one off the policy's set, it
// solves again on the smallest set that holds that state too, so that no answer
// depends on which others were asked for. It also returns those wider policies.
func (p *Policy) Points(ctx context.Context, states ...quantum.Bloch) (points []Point, wider []*Policy, err error) {
	solved := map[string]*Policy{}
	for _, state := range states {
		policy := p
		if !p.Covers(state) {
			r := p.request
			r.Starts = []quantum.Bloch{state}
			problem, err := newProblem(&r)
			if err != nil {
				return nil, nil, fault.Inputf("for the state (%g, %g, %g), which is off the %s: %w",
					state.X, state.Y, state.Z, p.problem.grid.set, err)
			}
			key := fmt.Sprint(problem.grid.region)
			if solved[key] == nil {
				solved[key], err = problem.solve(ctx, r)
				if err != nil {
					return nil, nil, err
				}
				wider = append(wider, solved[key])
			}
			policy = solved[key]
		}
		value, u := policy.at(state)
		points = append(points, Point{state, value, u, policy.problem.grid.set.String()})
	}
	return points, wider, nil
}
