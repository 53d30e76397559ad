package montecarlo

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/ensemble"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/plugins/host"
)

const (
	// openLoop is the bundled controller that looks at nothing but the time.
	// Its name comes before installed ones, so no other plugin can have it.
	openLoop = "openloop"
	// maxSchedule keeps a table of its controls within 32 MiB.
	maxSchedule = 1 << 22
)

// adapt makes a prepared plugin a controller of ensembles.
func (s Study) adapt(ctx context.Context, e *experiment.Experiment, plugin *host.Controller) (ensemble.Controller, error) {
	open := func(paths int) (ensemble.VectorFeedback, error) { return plugin.OpenFeedback(paths, s.Timeout) }
	width := int64(len(e.Outputs))
	if e.Controller.Name != openLoop || s.Steps > maxSchedule/width {
		return ensemble.Controller{OpenVector: open}, nil
	}

	// Every path would get the same answers, so ask for one.
	ignored, err := quantum.NewPropagator(e.System, 1)
	if err != nil {
		return ensemble.Controller{}, err
	}
	law, err := open(1)
	if err != nil {
		return ensemble.Controller{}, err
	}
	defer law.Close()
	table := make([]float64, s.Steps*width)
	row := func(step int64) []float64 { return table[(step-1)*width:][:width] }
	in := engine.VectorInput{State: &ignored.Paths, Samples: slices.Repeat([]float64{math.NaN()}, len(e.Inputs)), U: e.SafeOutputs()}
	for in.Step = 1; in.Step <= s.Steps; in.Step++ {
		if err := law.Step(ctx, &in, row(in.Step)); err != nil {
			return ensemble.Controller{}, fmt.Errorf("step %d: %w", in.Step, err)
		}
		s.Progress(float64(in.Step)/float64(s.Steps), "listing the controls")
	}
	return ensemble.Controller{VectorSchedule: func(step int64, controls []float64) { copy(controls, row(step)) }}, nil
}
