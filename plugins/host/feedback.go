package host

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/ensemble"
)

// pollInterval is how often a wait for a plugin checks for an interrupt.
const pollInterval = 100 * time.Millisecond

// OpenFeedback opens a channel that steps up to so many paths of an ensemble at
// once, whatever the plugin and the experiment. It is for
// [ensemble.Controller.OpenVector]. A step that takes longer than timeout fails,
// with an error that wraps [engine.ErrLate].
func (c *Controller) OpenFeedback(paths int, timeout time.Duration) (ensemble.VectorFeedback, error) {
	channel, err := c.Open(paths)
	if err != nil {
		return nil, err
	}
	return &feedback{channel, timeout}, nil
}

type feedback struct {
	*Channel
	timeout time.Duration
}

func (f *feedback) Step(ctx context.Context, in *engine.VectorInput, controls []float64) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.sendInput(in, in.Fresh || in.Step == 1)
	for left := f.timeout; left > 0; left -= pollInterval {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := f.receive(controls, min(left, pollInterval)); !errors.Is(err, engine.ErrLate) {
			return err
		}
	}
	return fmt.Errorf("%w: it gave no answer for %d paths within %v", engine.ErrLate, in.State.Len(), f.timeout)
}
