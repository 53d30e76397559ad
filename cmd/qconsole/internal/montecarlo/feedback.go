package montecarlo

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/ensemble"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/plugins/host"
)

const (
	// openLoop is the bundled controller that looks at nothing but the time.
	// Bundled names come first, so no other plugin can have this one.
	openLoop = "openloop"
	// maxSchedule keeps a table of its controls within 32 MiB.
	maxSchedule = 1 << 22
	// pollInterval is how often a wait for a plugin checks for an interrupt.
	pollInterval = 100 * time.Millisecond
)

// adapt makes a prepared plugin a controller of ensembles.
func (s Study) adapt(ctx context.Context, e *experiment.Experiment, plugin *host.Controller) (ensemble.Controller, error) {
	open := func(paths int) (ensemble.Feedback, error) {
		channel, err := plugin.Open(paths)
		if err != nil {
			return nil, err
		}
		return &feedback{channel, make([]host.Path, paths), s.Timeout}, nil
	}
	if e.Controller.Name != openLoop || s.Steps > maxSchedule {
		return ensemble.Controller{Open: open}, nil
	}

	// Every path would get the same answers, so ask for one.
	law, err := open(1)
	if err != nil {
		return ensemble.Controller{}, err
	}
	defer law.Close()
	controls := make([]float64, s.Steps)
	ignored := []ensemble.Input{{State: e.Initial.State(), DY: math.NaN(), U: e.Control.Safe}}
	for i := range s.Steps {
		if err := law.Step(ctx, i+1, ignored, controls[i:i+1]); err != nil {
			return ensemble.Controller{}, fmt.Errorf("step %d: %w", i+1, err)
		}
		s.Progress(float64(i)/float64(s.Steps), "listing the controls")
	}
	return ensemble.Controller{Schedule: func(step int64) float64 { return controls[step-1] }}, nil
}

// feedback steps a block of paths through a plugin, in one call a step.
type feedback struct {
	channel *host.Channel
	paths   []host.Path
	timeout time.Duration
}

func (f *feedback) Step(ctx context.Context, step int64, inputs []ensemble.Input, controls []float64) error {
	paths := f.paths[:len(inputs)]
	for i := range inputs {
		paths[i] = host.Path(inputs[i])
	}
	f.channel.Send(step, step == 1, paths)
	for left := f.timeout; left > 0; left -= pollInterval {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := f.channel.Receive(controls, min(left, pollInterval)); !errors.Is(err, engine.ErrLate) {
			return err
		}
	}
	return fmt.Errorf("it gave no answer for %d paths within %v: if it is slow rather than stuck, raise --timeout",
		len(paths), f.timeout)
}

func (f *feedback) Close() { f.channel.Close() }
