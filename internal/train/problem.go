package train

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/neural"
	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/internal/simd"
	"github.com/qconsole/qconsole/internal/tape"
)

// hiddenUnits is the size of both hidden layers of a network.
const hiddenUnits = 32

// problem is an experiment as the trainer sees it. All workers share it.
type problem struct {
	*experiment.Experiment
	system *quantum.System
	levels int
	// block is how many paths are simulated together, which fills the vector lanes.
	block int
	// lag is how many steps pass between the state that the law sees and the step in
	// which its answer takes effect. A forecast makes up for the delay.
	lag int
	// units holds the size of a useful change of each control.
	units []float64
}

func newProblem(e *experiment.Experiment) *problem {
	system := *e.System
	system.Qubit = nil // whose steps are quick only for controls that recur
	system.Grid = nil  // what is tracked keeps its value under [params]
	system.Channels = slices.Clone(system.Channels)
	for i := range system.Channels {
		system.Channels[i].Bandwidth = 0 // the filter undoes it exactly
	}
	p := &problem{Experiment: e, system: &system, levels: system.Initial.Levels(), block: simd.Wide}
	if p.levels > 5 {
		p.block = simd.Narrow
	}
	if !e.Control.Predict {
		p.lag = e.Control.Delay
	}
	for k := range e.Outputs {
		p.units = append(p.units, p.unit(k))
	}
	return p
}

// unit returns half a control's range, or less if that would turn the state by
// much of a radian in one step. Generous limits then do not make training clumsy.
func (p *problem) unit(k int) float64 {
	const turn = 0.25
	o, generator := p.Outputs[k], operator.Operator(p.system.H.Scale(complex(p.system.Dt, 0)).Add(p.system.Kick))
	at, reach, widest := generator.Evaluator(), o.Max/2-o.Min/2, 0.0
	for probe := range 8 {
		inputs := probeInputs(p.Experiment, probe)
		inputs[operator.FirstControl+k] = o.Min/2 + o.Max/2
		middle := at(inputs).Scale(-1)
		inputs[operator.FirstControl+k] = o.Max
		widest = max(widest, spread(at(inputs).Add(middle)))
	}
	return reach * min(turn/widest, 1)
}

// hasJumps reports whether some samples are jumps. A few rare ones then decide the
// gradient, so it takes more paths and shorter steps.
func (p *problem) hasJumps() bool {
	return slices.ContainsFunc(p.system.Channels, func(c quantum.Channel) bool {
		return c.Kind == quantum.Counting || c.Kind == quantum.Outcomes
	})
}

// defaultBatch returns enough paths for a few thousand steps and for two workers.
func (p *problem) defaultBatch() int {
	const steps, withJumps, most = 6000, 24, 512
	batch := max(steps/p.Steps, 2*p.block)
	if p.hasJumps() {
		batch = max(batch, withJumps)
	}
	return min(batch, most)
}

// startRate returns the first learning rate.
func (p *problem) startRate() float64 {
	if p.hasJumps() {
		return 0.008
	}
	return 0.02
}

// newPolicy returns the law to start from, and the size of a useful change in each
// of its network's outputs. Its controls are small but not zero, since on an
// eigenstate of the measurement zero is a stationary point of the cost.
func (p *problem) newPolicy(random *rand.Rand) (policy *Policy, units []float64) {
	const offset = 0.15
	policy = &Policy{header: header{
		Format: formatName, Version: formatVersion, Experiment: p.Name, Model: fingerprint(p.Experiment),
		Shape: p.system.Shape(), Steps: int64(p.Steps), Features: chooseFeatures(p.Experiment),
		Timed: slices.ContainsFunc(operatorsOf(p.Experiment), func(o quantum.Operator) bool {
			return tape.Uses(operator.Time, operator.Operator(o).Coefs()...)
		}),
	}}
	policy.net, units = newNetwork(len(policy.Features), len(p.Outputs), random), make([]float64, len(p.Outputs))
	_, bias := policy.net.Layer(policy.net.Depth() - 1)
	for k, o := range p.Outputs {
		a, margin := actuator{o.Name, o.Min, o.Max}, offset*p.units[k]
		start := min(max(o.Safe+margin, o.Min+margin), o.Max-margin)
		if margin > 0 { // or else the limits leave no choice
			bias[k] = math.Atanh(min(max((start-a.middle())/a.reach(), -1+1e-9), 1-1e-9))
			_, slope := a.squash(bias[k])
			units[k] = min(p.units[k]/slope, 1)
		}
		policy.Controls = append(policy.Controls, a)
	}
	return policy, units
}

// newNetwork returns one whose outputs are zero. It starts blind to the time, so
// that it comes to depend on that only as far as it pays.
func newNetwork(features, outputs int, random *rand.Rand) *neural.Network {
	net := neural.New(timeInputs+features, hiddenUnits, hiddenUnits, outputs)
	net.Randomise(random)
	weights, _ := net.Layer(0)
	for _, row := range weights[:timeInputs] {
		clear(row)
	}
	return net
}
