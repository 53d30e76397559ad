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
	// Progress is first judged after this many sweeps, and then at each doubling.
	patience = 2048
	// settled is the tolerance at which a finite horizon's earlier steps are
	// taken to be all alike.
	settled = 1e-7
)

// judge decides when to stop, from the spread of the gains.
type judge struct {
	*problem
	goal      float64
	first     float64 // the spread at the first review
	nextTrial int     // the sweep at which it must have fallen below toBeat
	toBeat    float64
	best      float64 // the least spread so far
}

func newJudge(p *problem) *judge {
	tolerance := p.Tolerance
	if p.Horizon == Finite {
		tolerance = settled
	}
	return &judge{problem: p, goal: tolerance * p.stake(), nextTrial: patience}
}

// verdict returns the reason to stop, or "" to go on.
func (j *judge) verdict(s *solution) Stop {
	spread := s.High - s.Low
	if j.first == 0 {
		j.first, j.best, j.toBeat = spread, spread, math.Inf(1)
	}
	j.best = min(j.best, spread)
	switch {
	case s.Sweeps == j.steps:
		return Complete
	case spread <= j.goal:
		return Converged
	case j.Horizon == Finite:
	case s.Sweeps >= maxSweeps:
		return Exhausted
	case s.Sweeps >= j.nextTrial && j.best > j.toBeat:
		return Stalled
	case s.Sweeps >= j.nextTrial:
		j.nextTrial, j.toBeat = 2*s.Sweeps, 0.99*j.best
	}
	return ""
}

// fraction guesses how much is done. The spread falls about geometrically.
func (j *judge) fraction(s *solution) float64 {
	switch {
	case j.Horizon == Finite:
		return float64(s.Sweeps) / float64(j.steps)
	case j.first == 0:
		return 0
	}
	return math.Log(j.first/j.best) / math.Log(j.first/j.goal)
}
