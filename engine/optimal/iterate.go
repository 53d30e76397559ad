package optimal

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
)

// checkEvery spaces out the passes that rescale V and test for convergence.
const checkEvery = 16

// solution is what the cache keeps. The fields are exported for encoding/gob.
type solution struct {
	Table table
	// Values are those after the first step. With their backup b at a state,
	// V₀ = toCost(max(b, Floor)) + Offset.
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
	sweeper, rule, nodes := newSweeper(p), newStopRule(p), p.grid.nodes()
	s := &solution{Table: table{Rings: p.grid.rings()}, Values: make([]float64, nodes, nodes+1)}
	s.Offset = p.terminalValues(s.Values, sweeper.states)
	earlier, doing := make([]float64, nodes, nodes+1), "solving on "+p.grid.String()
	cheapest, _ := p.costRange()
	for ctx.Err() == nil {
		sweeper.sweep(earlier, s.Values)
		s.Sweeps++
		// No run costs less than taking the cheapest step every time. Interpolation can
		// dip below that floor, and the error would grow at every sweep, so clamp it.
		s.Floor = cheapest + p.discountFactor*(1+p.Risk*cheapest)*s.Floor
		if p.grid.set != circleSet {
			clampBelow(earlier, s.Floor)
		}
		if p.Horizon == Finite {
			s.Table.add(sweeper.choices)
			if s.Table.bytes() > memoryLimit {
				return nil, tooLarge(s.Table.bytes() * float64(p.steps) / float64(s.Sweeps))
			}
		}
		if s.Sweeps%checkEvery == 0 || s.Sweeps == p.steps {
			s.Low, s.High = p.gains(earlier, s.Values)
			if !(s.High-s.Low < math.Inf(1)) {
				return nil, p.overflow()
			}
			s.Stop = rule.check(s)
			if s.Stop != "" {
				p.addRemainingSweeps(s, earlier, sweeper.choices)
				return s, nil
			}
			p.rescale(s, earlier)
		}
		progress(rule.fraction(s), doing)
		s.Values, earlier = earlier, s.Values
	}
	return nil, ctx.Err()
}

// addRemainingSweeps accounts for the sweeps not taken, each of which would add the same.
// It takes the lower bound on that, which is exact where a state costs nothing.
func (p *problem) addRemainingSweeps(s *solution, values []float64, choices []uint16) {
	switch p.Horizon {
	case Finite:
		cheapest, _ := p.costRange()
		s.Offset += max(s.Low, p.toCost(cheapest)) * float64(p.steps-s.Sweeps)
		return
	case Discounted:
		s.Offset = s.Low * p.laterDiscounts()
	case Average:
		s.Offset = -p.toCost(slices.Min(values))
	}
	s.Table.add(choices)
}

// laterDiscounts returns the sum of the discounts of all later steps.
func (p *problem) laterDiscounts() float64 { return 1 / math.Expm1(p.Discount*p.dt) }

// terminalValues fills in V_k less an offset, which it returns. Under risk,
// that is (W_k − 1)/risk, where W_k is e^(risk·Tr ρK) or Tr ρe^(risk·K).
func (p *problem) terminalValues(values []float64, states []vector) (offset float64) {
	low, high := p.terminal.spectrum()
	if high == low {
		return low
	}
	stretch := p.fromCost(high-low) / (high - low)
	for i := range values {
		if above := p.terminal.dot(&states[i]) - low; p.RiskForm == Realised {
			values[i] = p.fromCost(above)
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
	return p.toCost(low), p.toCost(high)
}

// maxRatio is the largest ratio of two values of W that is kept. It leaves room
// for the growth until the next check.
const maxRatio = 1e200

// rescale moves what all the values have in common into the offset. That keeps
// their digits for the differences, and W from overflowing.
func (p *problem) rescale(s *solution, values []float64) {
	common := slices.Min(values)
	if floor := slices.Max(values) / maxRatio; p.Risk*floor > 1+p.Risk*common {
		common, s.Floor, s.Lifted = floor, floor, true
		clampBelow(values, common)
	}
	scale := 1 / (1 + p.Risk*common)
	for i, v := range values {
		values[i] = (v - common) * scale
	}
	s.Floor, s.Offset = (s.Floor-common)*scale, s.Offset+p.toCost(common)
}

func clampBelow(values []float64, floor float64) {
	for i, v := range values {
		values[i] = max(v, floor)
	}
}

func (p *problem) overflow() error {
	if p.Risk > 0 {
		return fmt.Errorf("at risk = %g, e^(risk·cost) differs too much between states for the grid to follow: "+
			"lower risk, or raise grid", p.Risk)
	}
	return errors.New("the cost overflows: divide cost.running and cost.terminal by a common factor")
}
