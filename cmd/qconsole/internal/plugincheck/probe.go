package plugincheck

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/qconsole/qconsole/devices/sim"
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/ensemble"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/stopwatch"
)

// prober asks a controller for steps.
type prober struct {
	Checker
	law ensemble.VectorFeedback
}

// knowledge is a filter of some paths, and what it lets a controller know.
type knowledge struct {
	filter *quantum.Propagator
	engine.VectorInput
}

func (p prober) newKnowledge(paths int) (*knowledge, error) {
	filter, err := quantum.NewPropagator(p.Experiment.System, paths)
	if err != nil {
		return nil, err
	}
	samples := slices.Repeat([]float64{math.NaN()}, paths*len(p.Experiment.Inputs))
	return &knowledge{filter, engine.VectorInput{Step: 1, State: &filter.Paths, Samples: samples, U: p.Experiment.SafeOutputs()}}, nil
}

// learn takes in one step.
func (k *knowledge) learn(u, samples []float64) error {
	if err := k.filter.Condition(u, samples); err != nil {
		return err
	}
	k.Step, k.U = k.Step+1, u
	for i, sample := range samples {
		k.Samples[i] = sample
		if k.filter.Rejected(i%k.filter.Len()) != nil { // the plant may differ from the model
			k.Samples[i] = math.NaN()
		}
	}
	return nil
}

// ask returns the first path's controls. Step 1 starts afresh. If the state is known
// by some words, an error uses them.
func (p prober) ask(ctx context.Context, k *knowledge, state string) ([]float64, error) {
	paths, outputs := k.filter.Len(), p.Experiment.Outputs
	all, u := make([]float64, paths*len(outputs)), make([]float64, len(outputs))
	switch err := p.law.Step(ctx, &k.VectorInput, all); {
	case errors.Is(err, engine.ErrLate):
		return nil, fmt.Errorf("it gave no answer to step %d within %v: "+
			"move slow work into its preparation, or raise --timeout", k.Step, p.Timeout)
	case err != nil:
		return nil, fmt.Errorf("at step %d, %w", k.Step, err)
	}
	for i := range u {
		if u[i] = all[i*paths]; math.IsNaN(u[i]) || math.IsInf(u[i], 0) {
			return nil, p.notFinite(k, state, i, u[i])
		}
	}
	return u, nil
}

func (p prober) notFinite(k *knowledge, state string, control int, value float64) error {
	e, answer := p.Experiment, fmt.Sprint(value)
	if len(e.Outputs) > 1 {
		answer += " for " + e.Outputs[control].Name
	}
	if b := k.filter.Qubit(0).Bloch(); len(e.System.Initial) == 4 {
		state = fmt.Sprintf("the state [%.3g, %.3g, %.3g]", b.X, b.Y, b.Z)
	}
	for i, input := range e.Inputs {
		state += fmt.Sprintf(" and %s = %.3g", input.Name, k.Samples[i*k.filter.Len()])
	}
	return fmt.Errorf("it answered %s at step %d, given %s: every control must be set and finite, also when a sample is NaN", answer, k.Step, state)
}

// trial is a run, step by step.
type trial struct {
	answers, applied, samples [][]float64
	times                     []time.Duration
}

const filtered = "the filter's state"

// run closes the loop round the simulated plant.
func (p prober) run(ctx context.Context, seed uint64) (t trial, err error) {
	e, err := p.Experiment.With("control.delay=0")
	if err != nil {
		return t, err
	}
	k, err := p.newKnowledge(1)
	plant, readings := sim.New(e, seed), make([]engine.Reading, len(e.Inputs))
	for err == nil && k.Step <= p.steps() {
		start := stopwatch.Start()
		var u []float64
		if u, err = p.ask(ctx, k, filtered); err != nil {
			break
		}
		t.answers, t.times = append(t.answers, u), append(t.times, start.Elapsed())
		applied, samples := make([]float64, len(u)), make([]float64, len(readings))
		if err = errors.Join(plant.WriteAll(u, applied), plant.ReadAll(readings)); err != nil {
			break
		}
		for i, reading := range readings {
			samples[i] = reading.DY
		}
		t.applied, t.samples = append(t.applied, applied), append(t.samples, samples)
		err = k.learn(applied, samples)
	}
	return t, err
}

// freshState replays a run after another, with that other as a second path. It
// returns a leak if the answers change, and err if they stop.
func (p prober) freshState(ctx context.Context, first trial) (leak, err error) {
	other, err := p.run(ctx, 2)
	if err != nil {
		return nil, err
	}
	k, err := p.newKnowledge(2)
	for i := 0; err == nil && i < len(first.answers); i++ {
		var u []float64
		if u, err = p.ask(ctx, k, filtered); err != nil {
			break
		}
		for j, before := range first.answers[i] {
			if math.Abs(u[j]-before) > p.rounding(j) {
				return fmt.Errorf("the same inputs gave %v at step %d of one run and %v in the next: "+
					"create all that the law remembers, and any random generator, inside its factory",
					before, i+1, u[j]), nil
			}
		}
		err = k.learn(interleave(first.applied[i], other.applied[i]), interleave(first.samples[i], other.samples[i]))
	}
	return nil, err
}

// rounding is how far a control may move because a filter of two paths rounds
// otherwise than a filter of one.
func (p prober) rounding(control int) float64 {
	if p.Experiment.Model != nil {
		return 0
	}
	return 1e-7 * (p.Experiment.Outputs[control].Max - p.Experiment.Outputs[control].Min)
}

func interleave(a, b []float64) (both []float64) {
	for i := range a {
		both = append(both, a[i], b[i])
	}
	return both
}
