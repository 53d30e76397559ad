package optimal

import (
	"context"
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
)

// Policy is an optimal feedback law with its cost. It is safe for concurrent use.
type Policy struct {
	problem  *problem
	solution *solution
	field    *field
	cached   bool
	unsaved  error // why it could not be cached
}

// Solve returns the policy for a request, from the cache if it is there. Unless
// ctx ends, an error is a problem with the request.
func Solve(ctx context.Context, r Request) (*Policy, error) {
	p, err := newProblem(&r)
	if err != nil {
		return nil, fault.Input(err)
	}
	if r.Progress == nil {
		r.Progress = func(float64, string) {}
	}
	policy, key := &Policy{problem: p, field: newField(&p.grid)}, p.key()
	if policy.solution, policy.cached = r.Cache.load(key); !policy.cached {
		if policy.solution, err = p.iterate(ctx, r.Progress); ctx.Err() != nil {
			return nil, ctx.Err()
		} else if err != nil {
			return nil, fault.Input(err)
		}
		policy.unsaved = r.Cache.store(key, policy.solution)
	}
	policy.field.fit(policy.solution.Values)
	return policy, nil
}

// Covers reports whether a state lies in the set that the policy was solved on.
func (p *Policy) Covers(state quantum.Bloch) bool { return p.problem.grid.contains(state) }

// Controls returns the controls that the policy chooses from.
func (p *Policy) Controls() []float64 { return slices.Clone(p.problem.controls) }

// Endless is the number of steps left in an open-ended run.
const Endless = math.MaxInt64

// Control returns the control at the node nearest to a state, with the given
// number of steps left, this one included. With more steps left than the
// horizon has, that is g₀. A state that is not covered is projected onto the set.
func (p *Policy) Control(state quantum.Bloch, stepsLeft int64) float64 {
	v := p.problem.inFrame(state)
	ring, angle := p.problem.grid.nearest(&v)
	return p.problem.controls[p.solution.Table.at(p.stage(stepsLeft), ring, angle)]
}

func (p *Policy) stage(stepsLeft int64) int {
	return int(min(max(stepsLeft, 1), int64(p.solution.Table.stages()))) - 1
}

// At returns V₀ and g₀ at a covered state. It tries every control from that very
// state, so it is exact in the first step even between nodes. For an average
// cost, the value is the excess over starting from the best state.
func (p *Policy) At(state quantum.Bloch) (value, u float64) {
	problem, v := p.problem, p.problem.inFrame(state)
	tried, values := problem.newMoves(len(problem.controls)), make([]float64, len(problem.controls))
	for j := range values {
		problem.chart(&tried, j, &v, j)
	}
	p.field.evaluate(values, tried)
	best := problem.best(values)
	return p.value(values[best]), problem.controls[best]
}

// value turns a backup of the stored values into V₀.
func (p *Policy) value(backup float64) float64 {
	return p.problem.certain(backup) + p.solution.Offset
}
