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
	request  Request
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
	return p.solve(ctx, r)
}

func (p *problem) solve(ctx context.Context, r Request) (*Policy, error) {
	if r.Progress == nil {
		r.Progress = func(float64, string) {}
	}
	policy, key := &Policy{problem: p, field: newField(&p.grid), request: r}, p.key()
	policy.solution, policy.cached = r.Cache.load(key)
	if !policy.cached {
		solution, err := p.iterate(ctx, r.Progress)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		} else if err != nil {
			return nil, fault.Input(err)
		}
		policy.solution, policy.unsaved = solution, r.Cache.store(key, solution)
	}
	policy.field.fit(policy.solution.Values)
	return policy, nil
}

// Controls returns the controls that the policy chooses from.
func (p *Policy) Controls() []float64 { return slices.Clone(p.problem.controls) }

// Endless is the number of steps left in an open-ended run.
const Endless = math.MaxInt64

// Control returns the control at the node nearest to a state, with the given
// number of steps left, this one included. With more steps left than the
// horizon has, that is u₀. A state off the set is projected onto it.
func (p *Policy) Control(state quantum.Bloch, stepsLeft int64) float64 {
	v := p.problem.inFrame(state)
	return p.problem.controls[p.lookUp(&v, stepsLeft)]
}

func (p *Policy) lookUp(state *vector, stepsLeft int64) (control int) {
	ring, angle := p.problem.grid.nearest(state)
	return p.solution.Table.at(p.stage(stepsLeft), ring, angle)
}

func (p *Policy) stage(stepsLeft int64) int {
	return int(min(max(stepsLeft, 1), int64(p.solution.Table.stages()))) - 1
}

// at returns V₀ and u₀ at a state of the set. It tries every control from that very
// state, so it is exact in the first step even between nodes. For an average
// cost, the value is the excess over starting from the best state.
func (p *Policy) at(state quantum.Bloch) (value, u float64) {
	backup, control := p.backUp(p.problem.inFrame(state))
	return p.value(backup), p.problem.controls[control]
}

// backUp returns the Bellman backup of the stored values, and what attains it.
func (p *Policy) backUp(state vector) (backup float64, control int) {
	n := len(p.problem.controls)
	tried, values := p.problem.newMoves(n), make([]float64, n)
	for j := range n {
		p.problem.computeMove(&tried, j, &state, j)
	}
	p.field.evaluate(values, tried)
	control = p.problem.best(values)
	return values[control], control
}

// Value returns the cost to go from a state that the policy covers, if the first
// control is that of the nearest node. It is far cheaper than [Policy.Points],
// which tries every control.
func (p *Policy) Value(state quantum.Bloch) float64 { return p.tableValue(p.problem.inFrame(state)) }

func (p *Policy) tableValue(state vector) float64 {
	move, backup := p.problem.newMoves(1), make([]float64, 1)
	p.problem.computeMove(&move, 0, &state, p.lookUp(&state, Endless))
	p.field.evaluate(backup, move)
	return p.value(backup[0])
}

// value turns a backup of the stored values into V₀.
func (p *Policy) value(backup float64) float64 {
	return p.problem.toCost(max(backup, p.solution.Floor)) + p.solution.Offset
}

// gain returns what the last sweep added at the node nearest to the initial
// state. That is the cost of a step in the long run, even if the start matters.
func (p *Policy) gain() float64 {
	g, start := &p.problem.grid, p.problem.inFrame(p.request.Experiment.Initial)
	ring, angle := g.nearest(&start)
	node := ring*g.angles + angle
	backup, _ := p.backUp(g.state(node))
	gain := p.problem.toCost(max(backup, p.solution.Floor)) - p.problem.toCost(p.solution.Values[node])
	return min(max(gain, p.solution.Low), p.solution.High)
}
