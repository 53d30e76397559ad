package ensemble

import (
	"slices"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/stream"
)

// plants are the true atoms of one block of paths, which advance side by side.
type plants struct {
	initial  quantum.State
	counting bool
	steps    *quantum.Cache
	tariff   tariff

	states []quantum.State
	random []stream.Stream
	bits   []uint64  // for the step under way
	dy     []float64 // the last observation
	clicks []float64 // so far
	cost   []float64 // so far
}

func newPlants(e *experiment.Experiment) *plants {
	return &plants{
		initial:  e.Plant.Initial.State(),
		counting: e.Plant.Model.Detector.Kind == quantum.Counting,
		steps:    quantum.NewCache(e.Plant.Model),
		tariff:   tariff{cost: e.Cost, dt: e.Model.Dt},
	}
}

// prepare starts n paths, from the one numbered first.
func (p *plants) prepare(seed uint64, first int64, n int) {
	p.states, p.random = refill(p.states, n, p.initial), refill(p.random, n, stream.Stream{})
	p.bits, p.dy = refill(p.bits, n, 0), refill(p.dy, n, 0)
	p.clicks, p.cost = refill(p.clicks, n, 0), refill(p.cost, n, 0)
	for i := range p.random {
		p.random[i] = stream.New(seed, uint64(first)+uint64(i))
	}
}

// refill returns n copies of value, in the memory of s if they fit.
func refill[T any](s []T, n int, value T) []T {
	s = slices.Grow(s[:0], n)[:n]
	for i := range s {
		s[i] = value
	}
	return s
}

func (p *plants) step(u float64) (*quantum.Step, error) {
	step, err := p.steps.Step(u)
	if err == nil {
		err = step.CheckDraw()
	}
	if err != nil {
		return nil, fault.Inputf("the simulated plant: %w", err)
	}
	return step, nil
}

// advanceAll takes one step, under a control that all the paths share.
func (p *plants) advanceAll(u float64) error {
	step, err := p.step(u)
	if err != nil {
		return err
	}
	if p.tariff.cost != nil {
		price, cost := p.tariff.price(u), p.cost
		for i, state := range p.states {
			cost[i] += price.of(state)
		}
	}
	stream.Next(p.random, p.bits)
	step.DrawEach(p.states, p.bits, p.dy)
	p.countClicks()
	return nil
}

// advanceEach takes one step, under a control for each path.
func (p *plants) advanceEach(controls []float64) error {
	stream.Next(p.random, p.bits)
	for i, u := range controls {
		step, err := p.step(u)
		if err != nil {
			return err
		}
		if p.tariff.cost != nil {
			p.cost[i] += p.tariff.price(u).of(p.states[i])
		}
		p.dy[i], p.states[i] = step.Draw(p.states[i], p.bits[i])
	}
	p.countClicks()
	return nil
}

func (p *plants) countClicks() {
	if p.counting {
		clicks := p.clicks
		for i, dy := range p.dy {
			clicks[i] += dy
		}
	}
}

// finish adds the terminal cost, and sums the paths up.
func (p *plants) finish() *ending {
	end := &ending{snapshot: snapshotOf(p.states, moments{}), clicks: momentsOf(p.clicks)}
	for i, state := range p.states {
		end.distribution.count(state.Bloch())
		if p.tariff.cost != nil {
			p.cost[i] += state.Expect(p.tariff.cost.Terminal)
		}
	}
	end.cost = momentsOf(p.cost)
	return end
}
