package ensemble

import (
	"fmt"
	"math"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/stream"
)

// plants are the true atoms of one block of paths. They advance side by side,
// which lets the processor overlap steps that do not depend on each other.
type plants struct {
	initial quantum.State
	steps   *quantum.Cache
	tariff  tariff

	states []quantum.State
	random []stream.Stream
	dy     []float64 // the last observation
	signal []float64 // the sum of dy, which is the number of clicks when counting
	cost   []float64 // the running cost so far
}

func newPlants(e *experiment.Experiment) *plants {
	return &plants{
		initial: e.Plant.Initial.State(),
		steps:   quantum.NewCache(e.Plant.Model),
		tariff:  tariff{cost: e.Cost, dt: e.Model.Dt},
		states:  make([]quantum.State, blockPaths),
		random:  make([]stream.Stream, blockPaths),
		dy:      make([]float64, blockPaths),
		signal:  make([]float64, blockPaths),
		cost:    make([]float64, blockPaths),
	}
}

// prepare starts the n paths from the one numbered first.
func (p *plants) prepare(seed uint64, first int64, n int) {
	p.states, p.random, p.dy, p.signal, p.cost = p.states[:n], p.random[:n], p.dy[:n], p.signal[:n], p.cost[:n]
	for i := range n {
		p.states[i], p.random[i] = p.initial, stream.New(seed, uint64(first)+uint64(i))
		p.signal[i], p.cost[i] = 0, 0
	}
}

// advance takes the paths from start up to end one step, under the control u.
func (p *plants) advance(start, end int, u float64) error {
	step, err := p.steps.Step(u)
	if err != nil {
		return fmt.Errorf("the simulated plant: %w", err)
	}
	states := p.states[start:end]
	if p.tariff.cost != nil {
		price, cost := p.tariff.price(u), p.cost[start:end]
		for i := range states {
			cost[i] += price.of(states[i])
		}
	}
	random, dy, signal := p.random[start:end], p.dy[start:end], p.signal[start:end]
	for i := range states {
		dy[i], states[i] = step.Draw(states[i], random[i].Uint64())
		signal[i] += dy[i]
	}
	return nil
}

// finish adds the terminal cost, and sums the paths up.
func (p *plants) finish() *ending {
	end := &ending{snapshot: snapshotOf(p.states, moments{}), clicks: momentsOf(p.signal)}
	for i, state := range p.states {
		end.distribution.count(state.Bloch())
		if p.tariff.cost != nil {
			p.cost[i] += state.Expect(p.tariff.cost.Terminal)
		}
	}
	end.cost = momentsOf(p.cost)
	return end
}

const tariffBits = 11

// tariff remembers the running cost of the controls seen lately, since
// evaluating its expression takes several times as long as a step.
type tariff struct {
	cost   *experiment.Cost
	dt     float64
	prices [1 << tariffBits]price
}

// price is Tr(ρ Q(u)) dt, as the weight of each entry of ρ.
type price struct {
	u       float64
	known   bool
	weights quantum.State
}

func (t *tariff) price(u float64) *price {
	p := &t.prices[math.Float64bits(u)*0x9e3779b97f4a7c15>>(64-tariffBits)]
	if !p.known || p.u != u {
		c, v := t.cost.Running(u).Pauli()
		*p = price{u, true, quantum.State{EE: c + v.Z, GG: c - v.Z, Re: 2 * v.X, Im: -2 * v.Y}.Scale(t.dt)}
	}
	return p
}

func (p *price) of(s quantum.State) float64 {
	w := &p.weights
	return (w.EE*s.EE + w.GG*s.GG) + (w.Re*s.Re + w.Im*s.Im)
}
