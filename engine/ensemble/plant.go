package ensemble

import (
	"slices"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/simd"
	"github.com/qconsole/qconsole/internal/stream"
)

// plants are the true systems of one block of paths, which advance side by side.
type plants struct {
	*quantum.Plant
	experiment        *experiment.Experiment
	running, terminal *quantum.Observables // nil if there is no cost

	first   int64 // the number of the first path
	random  *stream.Block
	samples []float64 // of the last step
	values  []float64 // room for any expectations
	clicks  []float64 // so far
	cost    []float64 // so far
	tops    []float64 // the highest mean population so far of each mode's top level
}

func newPlants(e *experiment.Experiment, n int) (*plants, error) {
	plant, err := quantum.NewPlant(e.Plant.System, n, e.Observed())
	if err != nil {
		return nil, fault.Inputf("the simulated plant: %w", err)
	}
	p := &plants{
		Plant: plant, experiment: e,
		samples: make([]float64, n*len(e.Inputs)), values: make([]float64, n*max(len(e.Observables), e.TopLevels().Len())),
		clicks: make([]float64, n), cost: make([]float64, n), tops: make([]float64, e.TopLevels().Len()),
	}
	if e.Objective != nil {
		p.running, p.terminal = quantum.NewObservables(e.Objective.Running), quantum.NewObservables(e.Objective.Terminal)
	}
	return p, nil
}

// prepare starts the paths from the one numbered first.
func (p *plants) prepare(seed uint64, first int64) {
	p.Restart()
	p.first = first
	clear(p.clicks)
	clear(p.cost)
	clear(p.tops)
	p.random = stream.NewBlock(seed, uint64(first), p.Len())
}

// stepsPerTruncationCheck is how often the modes' top levels are looked at.
const stepsPerTruncationCheck = 8

// advance takes one step, under controls that are shared or are each path's own.
func (p *plants) advance(u []float64) error {
	if p.running != nil {
		p.addCost(p.running, u, p.experiment.System.Dt)
	}
	if err := p.Draw(u, p.random.Next(), p.samples); err != nil {
		return fault.Inputf("the simulated plant: %w", err)
	}
	for i := range p.experiment.Inputs {
		if p.experiment.Inputs[i].Kind == quantum.Counting {
			simd.AddScaled(p.clicks, p.clicks, 1, p.samples[i*p.Len():])
		}
	}
	if len(p.tops) > 0 && p.Clock%stepsPerTruncationCheck == 1 {
		p.Expect(p.experiment.TopLevels(), nil, p.values)
		for k := range p.tops {
			p.tops[k] = max(p.tops[k], momentsOf(p.column(p.values, k)).mean)
		}
	}
	return nil
}

func (p *plants) addCost(cost *quantum.Observables, u []float64, weight float64) {
	p.Expect(cost, u, p.values)
	simd.AddScaled(p.cost, p.cost, weight, p.values)
}

// column returns all the paths' values of the k-th of some quantities.
func (p *plants) column(values []float64, k int) []float64 { return values[k*p.Len():][:p.Len()] }

// snapshot appends the moments of each observable, and then of each control.
func (p *plants) snapshot(dst []moments, u []float64) []moments {
	p.Expect(p.experiment.Observed(), nil, p.values)
	for k := range p.experiment.Observables {
		dst = append(dst, momentsOf(p.column(p.values, k)))
	}
	for k := range p.experiment.Outputs {
		if len(u) == len(p.experiment.Outputs) {
			dst = append(dst, moments{n: float64(p.Len()), mean: u[k]})
		} else {
			dst = append(dst, momentsOf(p.column(u, k)))
		}
	}
	return dst
}

// appendColumns appends what a [Recorder] is given.
func (p *plants) appendColumns(dst, u []float64) []float64 {
	repeats := p.Len() * len(p.experiment.Outputs) / len(u) // of a control that the paths share
	for _, control := range u {
		for range repeats {
			dst = append(dst, control)
		}
	}
	p.Expect(p.experiment.Observed(), nil, p.values)
	return append(append(dst, p.samples...), p.values[:p.Len()*len(p.experiment.Observables)]...)
}

// finish adds the terminal cost, and sums the paths up.
func (p *plants) finish(empty []Histogram) *ending {
	if p.terminal != nil {
		p.addCost(p.terminal, nil, 1)
	}
	end := &ending{cost: momentsOf(p.cost), clicks: momentsOf(p.clicks), histograms: slices.Clone(empty)}
	p.Expect(p.experiment.Observed(), nil, p.values)
	for k := range p.experiment.Observables {
		end.final = append(end.final, momentsOf(p.column(p.values, k)))
		end.histograms[k].count(p.column(p.values, k))
	}
	p.Averages(p.values)
	for k := range p.experiment.Observables {
		end.mean = append(end.mean, momentsOf(p.column(p.values, k)))
	}
	for _, top := range p.tops {
		end.tops = append(end.tops, moments{n: float64(p.Len()), mean: top})
	}
	return end
}
