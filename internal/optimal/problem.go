package optimal

import (
	"errors"
	"fmt"
	"math"
	"unsafe"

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
	keep     float64 // the share of a later cost that one step's discount leaves
	slack    float64 // a difference in value that is not worth having
}

func newProblem(r *Request) (*problem, error) {
	e := r.Experiment
	if e.Cost == nil {
		return nil, errors.New(`the experiment has no [cost] to minimise: add one, such as running = "0.25*u*u + 5*(id - sz)" ` +
			`and terminal = "id - sz", or start from the preset dp-energy`)
	}
	region, err := reach(r)
	if err != nil {
		return nil, err
	}
	p := &problem{Settings: r.withDefaults(region.set), dt: e.Model.Dt}
	p.keep = math.Exp(-p.Discount * p.dt)
	p.controls = spread(e.Control, p.Controls)
	if p.actions, err = newActions(e, p.Risk, p.controls, &region.frame); err != nil {
		return nil, err
	}
	if p.Horizon == Finite {
		p.steps, p.terminal = e.Cost.Steps, region.frame.vector(e.Cost.Terminal.Pauli())
	} else if low, high := p.costRange(); low == 0 && high == 0 {
		return nil, fmt.Errorf(`the %s horizon counts only cost.running, which is 0 here: add one, or set horizon = "finite"`, p.Horizon)
	}
	p.slack = indifference * p.stake()
	// The first test is rough, and keeps an absurd size from overflowing the second.
	if need := float64(p.Grid) * p.bytesPerNode(); need > 1000*memoryLimit {
		return nil, tooLarge(need)
	}
	p.grid = newGrid(region, int(min(p.Grid, math.MaxInt32/2)))
	if need := p.memory() * max(1, float64(p.Grid)/float64(p.grid.nodes())); need > memoryLimit {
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
	return low, high
}

// stake is the scale of what one step can decide, for tolerances to refer to.
func (p *problem) stake() float64 {
	low, high := p.costRange()
	stake := max(high-low, 1e-6*math.Abs(high))
	return stake + 2*p.terminal.bloch().Length()/float64(max(1, p.steps))
}

// memoryLimit is the most that a solution may take, in bytes.
const memoryLimit = 2e9

func tooLarge(need float64) error {
	return fmt.Errorf(`solving this would need about %.1f GB of memory, and the limit is %g GB: lower grid, controls or cost.steps, `+
		`or for a long run set horizon = "average"`, need/1e9, memoryLimit/1e9)
}

func (p *problem) bytesPerMove() float64 {
	return 8 + float64(p.outcomes())*float64(unsafe.Sizeof(hop{}))
}

// bytesPerNode counts two values, a state, a control and its move.
func (p *problem) bytesPerNode() float64 { return 2*8 + 32 + 2 + p.bytesPerMove() }

// memory estimates the bytes that solving takes. It allows each ring of the
// table two runs a control, as when u rises and falls once around it.
func (p *problem) memory() float64 {
	g := &p.grid
	scouted := float64(2*arcsOf(g)) * float64(len(p.controls)) * p.bytesPerMove()
	table := float64(p.steps+1) * (bytesPerRow + bytesPerRun*float64(min(g.angles, 2*len(p.controls))))
	return float64(g.nodes())*(p.bytesPerNode()+fieldBytesPerNode[g.set]) + float64(g.rings())*(scouted+table)
}

// hop is one outcome of a step: where it leads, and the weight of the value
// there, which is its probability but for discount and risk.
type hop struct {
	weight float64
	place
}

// moves is a list of steps, each from one state under one control.
type moves struct {
	costs    []float64
	hops     []hop // outcomes of them for each cost
	outcomes int
}

func (p *problem) newMoves(n int) moves {
	return moves{make([]float64, n), make([]hop, n*p.outcomes()), p.outcomes()}
}

func (m *moves) slice(from, to int) moves {
	return moves{m.costs[from:to], m.hops[from*m.outcomes : to*m.outcomes], m.outcomes}
}

// chart sets move i to the step from a state under one of the controls.
func (p *problem) chart(m *moves, i int, state *vector, control int) {
	a, hops := &p.actions[control], m.hops[i*m.outcomes:][:m.outcomes]
	total := 0.0
	for k := range hops {
		hops[k] = hop{}
		if next := a.outcomes[k].apply(state); next[0] > 0 {
			hops[k] = hop{next[0], p.grid.locate(&next)}
			total += next[0]
		}
	}
	// The traces should sum to Tr RϱR, but a quadrature's do so only roughly.
	m.costs[i] = a.cost.dot(state)
	scale := p.keep * (1 + p.Risk*m.costs[i]) / total
	for k := range hops {
		hops[k].weight *= scale
	}
}

// inFrame returns a normalised state in the grid's frame.
func (p *problem) inFrame(b quantum.Bloch) vector { return p.grid.frame.vector(1, b) }

// certain turns (W − 1)/risk into log(W)/risk: the sure cost that is as bad.
func (p *problem) certain(v float64) float64 {
	if x := p.Risk * v; math.Abs(x) > 1e-17 {
		return math.Log1p(x) / p.Risk
	}
	return v
}

// exponential is the inverse of certain.
func (p *problem) exponential(v float64) float64 {
	if x := p.Risk * v; math.Abs(x) > 1e-17 {
		return math.Expm1(x) / p.Risk
	}
	return v
}

// set copies move j of other into move i.
func (m *moves) set(i int, other *moves, j int) {
	m.costs[i] = other.costs[j]
	copy(m.hops[i*m.outcomes:][:m.outcomes], other.hops[j*m.outcomes:])
}
