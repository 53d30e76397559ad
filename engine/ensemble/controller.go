package ensemble

import (
	"context"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/quantum"
)

// Controller chooses the controls, which are then clamped and delayed as the
// experiment says. The zero value is no controller: the outputs are safe. Of the
// fields that are set, the first counts.
type Controller struct {
	// OpenVector gives one worker a feedback law for up to so many paths.
	OpenVector func(paths int) (VectorFeedback, error)
	// Open is OpenVector for a two-level system with one input and one output.
	Open func(paths int) (Feedback, error)
	// VectorSchedule is an open-loop control. It sets the finite outputs that all
	// paths share at a step, counted from 1, and must be safe for concurrent use. It
	// spares the filter and a call for each path.
	VectorSchedule func(step int64, controls []float64)
	// Schedule is VectorSchedule for one output.
	Schedule func(step int64) float64
}

// VectorFeedback chooses the controls of many paths at once.
type VectorFeedback interface {
	// Step sets all the paths' first control, then their second, and so on. At step
	// 1 every path is a new one, of which nothing may be remembered.
	Step(ctx context.Context, in *engine.VectorInput, controls []float64) error
	Close()
}

// Feedback is [VectorFeedback] for a two-level system with one input and one output.
type Feedback interface {
	// Step sets controls[i] from inputs[i]. Steps count from 1, and at step 1
	// every path is a new one, of which nothing may be remembered.
	Step(ctx context.Context, step int64, inputs []Input, controls []float64) error
	Close()
}

// Input is what is known about a path when its next control is chosen.
type Input struct {
	State quantum.State // the filter's, forecast through any delay
	DY    float64       // the last observation; NaN if there is none
	U     float64       // the last control in effect
}

// widened returns c with only its vector fields in use.
func (c Controller) widened(shape quantum.Shape) (Controller, error) {
	switch {
	case c.OpenVector != nil:
	case c.Open != nil && !shape.IsQubit(), c.Open == nil && c.VectorSchedule == nil && c.Schedule != nil && shape.Outputs != 1:
		return c, engine.ErrShape
	case c.Open != nil:
		c.OpenVector = func(paths int) (VectorFeedback, error) {
			law, err := c.Open(paths)
			return &qubitFeedback{law, make([]float64, 4*paths), make([]Input, paths)}, err
		}
	case c.VectorSchedule == nil && c.Schedule != nil:
		c.VectorSchedule = func(step int64, controls []float64) { controls[0] = c.Schedule(step) }
	}
	return c, nil
}

type qubitFeedback struct {
	Feedback
	states []float64
	inputs []Input
}

func (q *qubitFeedback) Step(ctx context.Context, in *engine.VectorInput, controls []float64) error {
	in.State.States(0, q.states)
	inputs := q.inputs[:len(controls)]
	for i := range inputs {
		inputs[i] = Input{quantum.Density(q.states[4*i:][:4]).Qubit(), in.Samples[i], in.U[i]}
	}
	return q.Feedback.Step(ctx, in.Step, inputs, controls)
}
