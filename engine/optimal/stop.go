package optimal

import "math"

// Stop says why the iteration ended.
type Stop string

// The reasons to stop. The last two leave the tolerance unmet.
const (
	Complete  Stop = "complete"  // it took every step of a finite horizon
	Converged Stop = "converged" // a further sweep would add the same cost to every state
	Stalled   Stop = "stalled"   // what it adds differs by state, and is not evening out
	Exhausted Stop = "limit"     // it took maxSweeps
)

const (
	maxSweeps = 100_000 // for an infinite horizon
	// A stall is first looked for after this many sweeps, and then at each doubling.
	firstStallCheck = 2048
	// finiteTolerance is the tolerance at which a finite horizon's earlier steps are
	// taken to be all alike.
	finiteTolerance = 1e-7
)

// stopRule decides when to stop, from the spread between the least and the most
// that a sweep adds to any node.
type stopRule struct {
	*problem
	goal           float64
	first          float64 // the spread at the first check
	nextStallCheck int     // the sweep at which it must have fallen below toBeat
	toBeat         float64
	best           float64 // the least spread so far
}

func newStopRule(p *problem) *stopRule {
	tolerance := p.Tolerance
	if p.Horizon == Finite {
		tolerance = finiteTolerance
	}
	return &stopRule{problem: p, goal: tolerance * p.costScale(), nextStallCheck: firstStallCheck}
}

// check returns the reason to stop, or "" to go on.
func (r *stopRule) check(s *solution) Stop {
	spread := s.High - s.Low
	if r.first == 0 {
		r.first, r.best, r.toBeat = spread, spread, math.Inf(1)
	}
	r.best = min(r.best, spread)
	switch {
	case s.Sweeps == r.steps:
		return Complete
	case spread <= r.goal:
		return Converged
	case r.Horizon == Finite:
	case s.Sweeps >= maxSweeps:
		return Exhausted
	case s.Sweeps >= r.nextStallCheck && r.best > r.toBeat:
		return Stalled
	case s.Sweeps >= r.nextStallCheck:
		r.nextStallCheck, r.toBeat = 2*s.Sweeps, 0.99*r.best
	}
	return ""
}

// fraction guesses how much is done. The spread falls about geometrically.
func (r *stopRule) fraction(s *solution) float64 {
	switch {
	case r.Horizon == Finite:
		return float64(s.Sweeps) / float64(r.steps)
	case r.first == 0:
		return 0
	}
	return math.Log(r.first/r.best) / math.Log(r.first/r.goal)
}
