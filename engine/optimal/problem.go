package optimal

import (
	"errors"
	"fmt"
	"math"

	"github.com/qconsole/qconsole/engine/quantum"
)

// problem is a request reduced to numbers.
type problem struct {
	Settings
	grid     grid
	controls []float64
	actions  []action // one for each control
	terminal vector   // Finite only
	steps    int      // Finite only
	dt       float64

	discountFactor float64 // e^(−discount·dt)
	tieMargin      float64 // values closer than this count as equal
}

func newProblem(r *Request) (*problem, error) {
	e := r.Experiment
	if e.Model == nil {
		return nil, errors.New("dynamic programming covers only one qubit in the paper's form, with L2, [detector] and one control, " +
			"and with no [track], bandwidth, kick, collapse, [observe] or cost.target: " +
			"for optimal feedback on this system, run `qconsole train EXP --out FILE`, or pick the controller `trained`")
	}
	if e.Cost == nil {
		return nil, errors.New(`the experiment has no [cost] to minimise: add one, such as running = "0.25*u*u + 5*(id - sz)" ` +
			`and terminal = "id - sz", or start from the preset dp-energy`)
	}
	region, err := reach(r)
	if err != nil {
		return nil, err
	}
	p := &problem{Settings: r.withDefaults(region.set), dt: e.Model.Dt}
	p.discountFactor = math.Exp(-p.Discount * p.dt)
	p.controls = evenControls(e.Control, p.Controls)
	p.actions, err = newActions(e, p.Tilt(), p.controls, &region.frame)
	if err != nil {
		return nil, err
	}
	if p.Horizon == Finite {
		p.steps, p.terminal = e.Cost.Steps, region.frame.vector(e.Cost.Terminal.Pauli())
	} else if low, high := p.costRange(); low == 0 && high == 0 {
		return nil, fmt.Errorf(`the %s horizon counts only cost.running, which is 0 here: add one, or set horizon = "finite"`, p.Horizon)
	}
	p.tieMargin = tieTolerance * p.costScale()
	// Node numbers have 32 bits, so a larger grid's memory is extrapolated.
	part := min(p.Grid, math.MaxInt32/2)
	p.grid = newGrid(region, int(part))
	if need := p.memory() * float64(p.Grid) / float64(part); need > memoryLimit {
		return nil, tooLarge(need)
	}
	return p, nil
}

// outcomes returns how many outcomes a step has.
func (p *problem) outcomes() int { return len(p.actions[0].outcomes) }

// spectrum returns the least and the greatest expectation of an observable.
func (v *vector) spectrum() (low, high float64) {
	length := v.bloch().Length()
	return v[0] - length, v[0] + length
}

// costRange returns the least and the most that one step can cost.
func (p *problem) costRange() (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for j := range p.actions {
		l, h := p.actions[j].cost.spectrum()
		low, high = min(low, l), max(high, h)
	}
	return p.stepCost(low), p.stepCost(high)
}

// stepCost turns the expectation of an action's cost into what a step adds to V.
// Under the Operator form of risk, the action's cost allows for it already.
func (p *problem) stepCost(expected float64) float64 {
	if p.RiskForm == Realised {
		return p.fromCost(expected)
	}
	return expected
}

// costScale is the range of one step's cost, which tolerances are relative to.
// It takes the worst case of the cheapest control, since the most expensive one
// may cost any amount without ever being chosen.
func (p *problem) costScale() float64 {
	low, _ := p.costRange()
	worstCase := math.Inf(1)
	for j := range p.actions {
		_, high := p.actions[j].cost.spectrum()
		worstCase = min(worstCase, p.stepCost(high))
	}
	running := max(worstCase-low, 1e-6*math.Abs(worstCase))
	return running + 2*p.terminal.bloch().Length()/float64(max(1, p.steps))
}

// inFrame returns a normalised state in the grid's frame.
func (p *problem) inFrame(b quantum.Bloch) vector { return p.grid.frame.vector(1, b) }

// toCost turns (W − 1)/risk into log(W)/risk, the certainty-equivalent cost.
func (p *problem) toCost(v float64) float64 {
	if x := p.Risk * v; math.Abs(x) > 1e-17 {
		return math.Log1p(x) / p.Risk
	}
	return v
}

// fromCost is the inverse of toCost.
func (p *problem) fromCost(v float64) float64 {
	if x := p.Risk * v; math.Abs(x) > 1e-17 {
		return math.Expm1(x) / p.Risk
	}
	return v
}
