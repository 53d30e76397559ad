package ensemble

import (
	"context"

	"github.com/qconsole/qconsole/engine/quantum"
)

// Controller chooses the controls, which are then clamped and delayed as the
// experiment says. The zero value is no controller: the output is control.safe.
type Controller struct {
	// Schedule is an open-loop control. It returns the finite output that all
	// paths share at a step, counted from 1, and must be safe for concurrent
	// use. It spares the filter and a call for each path.
	Schedule func(step int64) float64
	// Open gives one worker a feedback law for up to so many paths. It takes
	// precedence over Schedule.
	Open func(paths int) (Feedback, error)
}

// Feedback chooses the controls of many paths at once.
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
