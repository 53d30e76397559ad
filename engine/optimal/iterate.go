package optimal

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
)

// reviewEvery spaces out the passes that rescale V and test for convergence.
const reviewEvery = 16

// solution is what the cache keeps. The fields are exported for encoding/gob.
type solution struct {
	Table table
	// Values are those after the first step. With their backup b at a state,
	// V₀ = certain(max(b, Floor)) + Offset.
	Values        []float64
	Floor, Offset float64
	Lifted        bool // some values were too far below the rest to represent
	Stop          Stop
	Sweeps        int
	// Low and High bound what the last sweep added to the value of any node.
	Low, High float64
}

// iterate runs the recursion backwards from the terminal cost.
func (p *problem) iterate(ctx context.Context, progress func(fraction float64, doing string)) (*solution, error) {
	sweeper, judge, nodes := newSweeper(p), newJudge(p), p.grid.nodes()
	s := &solution{Table: table{Rings: p.grid.rings()}, Values: make([]float64, nodes, nodes+1)}
	s.Offset = p.terminalValues(s.Values, sweeper.states)
	earlier, doing := make([]float64, nodes, nodes+1), "solving on "+p.grid.String()
	cheapest, _ := p.costRange()
	for ctx.Err() == nil {
		sweeper.sweep(earlier, s.Values)
		s.Sweeps++
		// No run costs less than the cheapest step every time. Where a state can do
		// just that, a parabola that dips beside it would be mined at every sweep.
		s.Floor = cheapest + p.keep*(1+p.Risk*cheapest)*s.Floor
		if p.grid.set != Circle {
			lift(earlier, s.Floor)
		}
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
				p.conclude(s, earlier, sweeper.choices)
				return s, nil
			}
			p.rescale(s, earlier)
		}
		progress(judge.fraction(s), doing)
		s.Values, earlier = earlier, s.Values
	}
	return nil, ctx.Err()
}

// conclude accounts for the sweeps not taken, each of which would add the same.
// It takes the lower bound on that, which is exact where a state costs nothing.
func (p *problem) conclude(s *solution, values []float64, choices []uint16) {
	switch p.Horizon {
	case Finite:
		cheapest, _ := p.costRange()
		s.Offset += max(s.Low, p.certain(cheapest)) * float64(p.steps-s.Sweeps)
		return
	case Discounted:
		s.Offset = s.Low * p.tail()
	case Average:
		s.Offset = -p.certain(slices.Min(values))
	}
	s.Table.add(choices)
}

// tail returns the sum of the discounts of all later steps.
func (p *problem) tail() float64 { return 1 / math.Expm1(p.Discount*p.dt) }

// terminalValues fills in V_k less an offset, which it returns. Under risk,
// that is (W_k − 1)/risk, where W_k is e^(risk·Tr ρK) or Tr ρe^(risk·K).
func (p *problem) terminalValues(values []float64, states []vector) (offset float64) {
	low, high := p.terminal.spectrum()
	if high == low {
		return low
	}
	stretch := p.exponential(high-low) / (high - low)
	for i := range values {
		if above := p.terminal.dot(&states[i]) - low; p.RiskForm == Realised {
			values[i] = p.exponential(above)
		} else {
			values[i] = stretch * above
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

// widest is the largest ratio of two values of W that is kept. It leaves room
// for the growth until the next review.
const widest = 1e200

// rescale moves what all the values have in common into the offset. That keeps
// their digits for the differences, and W from overflowing.
func (p *problem) rescale(s *solution, values []float64) {
	common := slices.Min(values)
	if bearable := slices.Max(values) / widest; p.Risk*bearable > 1+p.Risk*common {
		common, s.Floor, s.Lifted = bearable, bearable, true
		lift(values, common)
	}
	scale := 1 / (1 + p.Risk*common)
	for i, v := range values {
		values[i] = (v - common) * scale
	}
	s.Floor, s.Offset = (s.Floor-common)*scale, s.Offset+p.certain(common)
}

func lift(values []float64, floor float64) {
	for i, v := range values {
		values[i] = max(v, floor)
	}
}

func (p *problem) overflow() error {
	if p.Risk > 0 {
		return fmt.Errorf("at risk = %g, e^(risk·cost) differs too much between states for the grid to follow: lower risk, or raise grid", p.Risk)
	}
	return errors.New("the cost overflows: divide cost.running and cost.terminal by a common factor")
}
