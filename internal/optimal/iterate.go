package optimal

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
)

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
	// reviewEvery spaces out the passes that rescale V and test for convergence.
	reviewEvery = 16
	// settled is the tolerance at which a finite horizon's earlier steps are
	// taken to be all alike.
	settled = 1e-7
)

// solution is what the cache keeps. The fields are exported for encoding/gob.
type solution struct {
	Table table
	// Values are those after the first step. With their backup b at a state,
	// V₀ = certain(b) + Offset.
	Values []float64
	Offset float64
	Stop   Stop
	Sweeps int
	// Low and High bound what the last sweep added to the value of any node.
	Low, High float64
}

// iterate runs the recursion backwards from the terminal cost.
func (p *problem) iterate(ctx context.Context, progress func(fraction float64, doing string)) (*solution, error) {
	sweeper, nodes := newSweeper(p), p.grid.nodes()
	s := &solution{Table: table{Rings: p.grid.rings()}, Values: make([]float64, nodes, nodes+1)}
	s.Offset = p.terminalValues(s.Values, sweeper.states)
	earlier := make([]float64, nodes, nodes+1)
	judge := judge{problem: p, goal: p.Tolerance * p.stake(), nextTrial: patience}
	if p.Horizon == Finite {
		judge.goal = settled * p.stake()
	}
	doing := fmt.Sprintf("solving on %s", &p.grid)
	for {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		sweeper.sweep(earlier, s.Values)
		s.Sweeps++
		if p.Horizon == Finite {
			if s.Table.add(sweeper.choices); s.Table.bytes() > memoryLimit {
				return nil, tooLarge(s.Table.bytes() * float64(p.steps) / float64(s.Sweeps))
			}
		}
		if s.Sweeps%reviewEvery == 0 || s.Sweeps == p.steps {
			if s.Low, s.High = p.gains(earlier, s.Values); !(s.High-s.Low < math.Inf(1)) {
				return nil, p.overflow()
			}
			if s.Stop = judge.verdict(s); s.Stop != "" {
				break
			}
			s.Offset += p.rescale(earlier)
		}
		progress(judge.fraction(s), doing)
		s.Values, earlier = earlier, s.Values
	}

	// From here on, every sweep would add the same again.
	switch gain := (s.Low + s.High) / 2; p.Horizon {
	case Finite:
		s.Offset += gain * float64(p.steps-s.Sweeps)
		return s, nil
	case Discounted:
		s.Offset = gain * p.tail()
	case Average:
		s.Offset = -p.certain(slices.Min(earlier))
	}
	s.Table.add(sweeper.choices)
	return s, nil
}

// tail returns the sum of the discounts of all later steps.
func (p *problem) tail() float64 { return 1 / math.Expm1(p.Discount*p.dt) }

// terminalValues fills in V_k less an offset, which it returns. Under risk, the
// operator that is measured is (e^(risk·K) − I)/risk.
func (p *problem) terminalValues(values []float64, states []vector) (offset float64) {
	low, high := p.terminal.spectrum()
	if high > low {
		stretch := p.exponential(high-low) / (high - low)
		for i := range values {
			values[i] = stretch * (p.terminal.dot(&states[i]) - low)
		}
	}
	return low
}

// gains returns the least and the most that a sweep added to a node's value.
// They bound the cost of a step in the long run (Odoni; MacQueen).
func (p *problem) gains(earlier, later []float64) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for i, v := range later {
		gain := (earlier[i] - v) / (1 + p.Risk*v)
		low, high = min(low, gain), max(high, gain)
	}
	return p.certain(low), p.certain(high)
}

// rescale takes out what all the values have in common, and returns it. That
// keeps their digits for the differences, and W from overflowing.
func (p *problem) rescale(values []float64) float64 {
	floor := slices.Min(values)
	scale := 1 / (1 + p.Risk*floor)
	for i, v := range values {
		values[i] = (v - floor) * scale
	}
	return p.certain(floor)
}

func (p *problem) overflow() error {
	if p.Risk > 0 {
		return fmt.Errorf("at risk = %g, e^(risk·cost) differs too much between states for the grid to follow: lower risk, or raise grid", p.Risk)
	}
	return errors.New("the cost overflows: divide cost.running and cost.terminal by a common factor")
}

// judge decides when to stop, from the spread of the gains.
type judge struct {
	*problem
	goal      float64
	first     float64 // the spread at the first review
	nextTrial int     // the sweep at which it must have fallen below toBeat
	toBeat    float64
	best      float64 // the least spread so far
}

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
