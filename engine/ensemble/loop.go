package ensemble

import (
	"context"
	"fmt"
	"math"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

// A loop drives a block of plants under one controller.
type loop interface {
	// reset starts a new block, whose first path has the given number.
	reset(first int64)
	// step chooses the controls of one step, and advances the plants.
	step(ctx context.Context, step int64) error
	// applied describes the controls that were in effect in the last step.
	applied() moments
	// rejected counts the block's observations that were treated as missing.
	rejected() int64
	close()
}

func newLoop(e *experiment.Experiment, c Controller, p *plants) (loop, error) {
	if c.Open == nil {
		return &openLoop{control: e.Control, schedule: c.Schedule, plants: p}, nil
	}
	law, err := c.Open(len(p.states))
	if err != nil {
		return nil, err
	}
	return &closedLoop{experiment: e, law: law, plants: p, model: quantum.NewCache(e.Model), outputs: make([][]float64, e.Control.Delay+1)}, nil
}

// openLoop gives every path the same control, and so needs no filter.
type openLoop struct {
	control  experiment.Control
	schedule func(step int64) float64 // nil for no controller
	plants   *plants
	u        float64
}

func (l *openLoop) reset(int64) { l.u = l.control.Safe }

func (l *openLoop) step(_ context.Context, step int64) error {
	if chosen := step - int64(l.control.Delay); chosen >= 1 && l.schedule != nil {
		u := l.schedule(chosen)
		if !finite(u) {
			return fmt.Errorf("the schedule gave %v", u)
		}
		l.u = l.control.Clamp(u)
	}
	return l.plants.advanceAll(l.u)
}

func (l *openLoop) applied() moments { return moments{n: float64(len(l.plants.states)), mean: l.u} }
func (*openLoop) rejected() int64    { return 0 }
func (*openLoop) close()             {}

func finite(u float64) bool { return math.Abs(u) <= math.MaxFloat64 }

// closedLoop does for each path what a session does for its one: it filters
// the observations with the model, and feeds the state back through the law.
type closedLoop struct {
	experiment *experiment.Experiment
	law        Feedback
	plants     *plants
	model      *quantum.Cache

	first    int64
	filtered []quantum.State
	inputs   []Input
	// outputs[0] holds the controls in effect in the last step. The rest are
	// on their way through the delay, the oldest first.
	outputs [][]float64
	refused int64
}

func (l *closedLoop) reset(first int64) {
	e, n := l.experiment, len(l.plants.states)
	l.first, l.refused = first, 0
	l.filtered = refill(l.filtered, n, e.Initial.State())
	l.inputs = refill(l.inputs, n, Input{DY: math.NaN(), U: e.Control.Safe})
	for i := range l.outputs {
		l.outputs[i] = refill(l.outputs[i], n, e.Control.Safe)
	}
}

func (l *closedLoop) step(ctx context.Context, step int64) error {
	if err := l.forecast(); err != nil {
		return err
	}
	if err := l.ask(ctx, step); err != nil {
		return err
	}
	if err := l.plants.advanceEach(l.outputs[0]); err != nil {
		return err
	}
	for i, u := range l.outputs[0] {
		l.inputs[i].DY, l.inputs[i].U = l.plants.dy[i], u
	}
	return l.filter()
}

// forecast sets the state that the law is shown.
func (l *closedLoop) forecast() error {
	for i, state := range l.filtered {
		l.inputs[i].State = state
	}
	if !l.experiment.Control.Predict {
		return nil
	}
	for _, pending := range l.outputs[1:] {
		for i, u := range pending {
			step, err := l.model.Step(u)
			if err != nil {
				return err
			}
			l.inputs[i].State = step.Master.Apply(l.inputs[i].State).Normalised()
		}
	}
	return nil
}

// ask puts the law's answers at the back of the delay line.
func (l *closedLoop) ask(ctx context.Context, step int64) error {
	answers := l.outputs[0]
	l.outputs[copy(l.outputs, l.outputs[1:])] = answers
	if err := l.law.Step(ctx, step, l.inputs, answers); err != nil {
		return err
	}
	control := l.experiment.Control
	for i, u := range answers {
		if !finite(u) {
			return fmt.Errorf("it answered %v on path %d", u, l.first+int64(i))
		}
		answers[i] = control.Clamp(u)
	}
	return nil
}

// filter takes in the step's observations.
func (l *closedLoop) filter() error {
	if e := l.experiment; e.Plant.Model == e.Model && e.Plant.Initial == e.Initial {
		copy(l.filtered, l.plants.states) // a filter with the true model has the true state
		return nil
	}
	for i := range l.inputs {
		in := &l.inputs[i]
		step, err := l.model.Step(in.U)
		if err != nil {
			return err
		}
		next, _, err := step.Condition(l.filtered[i], in.DY)
		if err != nil {
			next, in.DY = step.Master.Apply(l.filtered[i]), math.NaN()
			l.refused++
		}
		l.filtered[i] = next.Normalised()
	}
	return nil
}

func (l *closedLoop) applied() moments { return momentsOf(l.outputs[0]) }
func (l *closedLoop) rejected() int64  { return l.refused }
func (l *closedLoop) close()           { l.law.Close() }
