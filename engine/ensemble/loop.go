package ensemble

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/control"
	"github.com/qconsole/qconsole/internal/simd"
)

// loop does for each path of a block what a session does for its one: it asks the
// controller, advances the plant, and filters the samples.
type loop struct {
	experiment *experiment.Experiment
	plants     *plants
	schedule   func(step int64, controls []float64) // nil for no controller, or for feedback
	law        VectorFeedback
	// filter is nil if no law needs it, or if it would only repeat the plant.
	filter *quantum.Propagator

	// Controls are one for each path under feedback, and else one for all.
	safe, answers []float64
	delay         *control.Delay
	in            engine.VectorInput
	rejected      int64 // samples that the filter treated as missing
}

func newLoop(e *experiment.Experiment, c Controller, law VectorFeedback, p *plants) (l *loop, err error) {
	l = &loop{experiment: e, plants: p, law: law, schedule: c.VectorSchedule, safe: e.SafeOutputs()}
	if law != nil {
		l.safe = l.safe[:0]
		for _, output := range e.Outputs {
			l.safe = append(l.safe, slices.Repeat([]float64{output.Safe}, p.Len())...)
		}
		l.in.Samples = make([]float64, len(p.samples))
		if e.Plant.System != e.System || e.System.HasBandwidth() || e.Control.Delay > 0 && e.Control.Predict {
			l.filter, err = quantum.NewPropagator(e.System, p.Len())
		}
	}
	l.answers, l.delay = slices.Clone(l.safe), control.NewDelay(e.Control.Delay, l.safe)
	return l, err
}

// reset starts a new block.
func (l *loop) reset() {
	l.delay.Fill(l.safe)
	l.in.U, l.rejected = l.safe, 0
	for i := range l.in.Samples {
		l.in.Samples[i] = math.NaN()
	}
	if l.filter != nil {
		l.filter.Restart()
	}
}

// step takes one step, counted from 1.
func (l *loop) step(ctx context.Context, step int64) error {
	if err := l.ask(ctx, step); err != nil {
		return err
	}
	l.in.U = l.delay.Shift(l.answers)
	if err := l.plants.advance(l.in.U); err != nil {
		return err
	}
	copy(l.in.Samples, l.plants.samples)
	if l.filter == nil {
		return nil
	}
	if err := l.filter.Condition(l.in.U, l.in.Samples); err != nil {
		return err
	}
	for path := range l.filter.Len() {
		if l.filter.Rejected(path) == nil {
			continue
		}
		l.rejected++
		for i := path; i < len(l.in.Samples); i += l.filter.Len() {
			l.in.Samples[i] = math.NaN()
		}
	}
	return nil
}

// ask sets the answers of a step.
func (l *loop) ask(ctx context.Context, step int64) (err error) {
	switch {
	case l.law != nil:
		l.in.Step, l.in.Fresh = step, step == 1
		l.in.State, err = l.known()
		if err == nil {
			err = l.law.Step(ctx, &l.in, l.answers)
		}
	case l.schedule != nil:
		l.schedule(step, l.answers)
	}
	if err != nil {
		return err
	}
	each := len(l.answers) / len(l.experiment.Outputs)
	if i, err := control.CheckFinite(l.answers); err != nil && l.law != nil {
		return fmt.Errorf("%w on path %d", err, l.plants.first+int64(i%each))
	} else if err != nil {
		return fmt.Errorf("the schedule gave %v", l.answers[i])
	}
	for k, output := range l.experiment.Outputs {
		answers := l.answers[k*each:][:each]
		if simd.AllWithin(answers, output.Min, output.Max) {
			continue
		}
		for i, u := range answers {
			answers[i] = output.Clamp(u)
		}
	}
	return nil
}

// known returns the states that the law is shown.
func (l *loop) known() (*quantum.Paths, error) {
	switch {
	case l.filter == nil:
		return &l.plants.Paths, nil // a filter with the true model has the true state
	case l.experiment.Control.Predict:
		return l.filter.Forecast(l.delay.Pending())
	}
	return &l.filter.Paths, nil
}
