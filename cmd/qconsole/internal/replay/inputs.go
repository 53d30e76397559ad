package replay

import (
	"fmt"
	"iter"
	"math"
	"slices"
	"time"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

// Bench is what it takes to run a controller over a recording.
type Bench struct {
	Launch   engine.Launcher
	Timeout  time.Duration // for each answer
	Progress func(fraction float64, doing string)
}

// replayedStep is a recorded step, with what a controller would have been told before it.
type replayedStep struct {
	engine.Step
	input  engine.Input
	before quantum.State // the filter's, not forecast
	// known is false for the first step after a gap, and where a forecast
	// needs controls that took effect in a gap or after the end.
	known bool
}

// wasAsked reports whether the recorded controller was given this step. A late
// one was, and may remember it, unless it was still busy with an earlier step.
func (s *replayedStep) wasAsked() bool {
	answered, late := s.Flags&engine.Safe == 0, s.Flags&engine.Late != 0
	return (answered || late) && s.Flags&engine.Held == 0
}

// withInputs rebuilds the controller's inputs as the session made them. It passes
// over gaps.
func withInputs(steps iter.Seq2[*engine.Step, error], e *experiment.Experiment) iter.Seq[*replayedStep] {
	return func(yield func(*replayedStep) bool) {
		// The outputs that were pending at a step are the controls of the next few.
		ahead := 0
		if e.Control.Predict {
			ahead = e.Control.Delay
		}
		forecaster := quantum.NewFilter(e.Model, e.Initial.State())
		before := engine.Step{U: e.Control.Safe, DY: math.NaN(), State: e.Initial.State()}
		var (
			window  []engine.Step
			pending []float64
			t       replayedStep
		)
		next := func() bool {
			t = replayedStep{Step: window[0], input: engine.Input{Step: window[0].N, State: before.State, DY: before.Sample(), U: before.U}}
			t.known = before.N == t.N-1 && len(window) >= ahead
			if t.Flags&engine.Reset != 0 {
				t.input.State, t.input.DY = e.Initial.State(), math.NaN()
			}
			t.before = t.input.State
			if t.known && ahead > 0 {
				pending = pending[:0]
				for i := range ahead {
					pending = append(pending, window[i].U)
				}
				forecaster.Restore(t.before, 0)
				t.input.State, _ = forecaster.Forecast(pending) // the filter has taken these controls
			}
			before, window = t.Step, slices.Delete(window, 0, 1)
			return yield(&t)
		}
		drain := func(keep int) bool {
			for len(window) > keep {
				if !next() {
					return false
				}
			}
			return true
		}
		for step, err := range steps {
			keep := 0
			if err == nil {
				window, keep = append(window, *step), max(ahead-1, 0)
			}
			if !drain(keep) {
				return
			}
		}
		drain(0)
	}
}

// ask returns a controller's answer as the session would have taken it.
func (b Bench) ask(c engine.Controller, in engine.Input, limits experiment.Control) (float64, error) {
	u, err := c.Step(in, b.Timeout)
	if err == nil && (math.IsNaN(u) || math.IsInf(u, 0)) {
		err = fmt.Errorf("it answered %v", u)
	}
	if err != nil {
		_ = c.Close() // it has already failed, and closing completes its log
		return 0, &engine.LaunchError{Err: fmt.Errorf("controller %s failed at step %d: %w", c.Info().Name, in.Step, err), Log: c.Log()}
	}
	return limits.Clamp(u), nil
}

// reportEvery is the number of steps between reports of progress, and looks at
// the context.
const reportEvery = 256
