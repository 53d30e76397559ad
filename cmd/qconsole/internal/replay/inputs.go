package replay

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"
	"time"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/control"
	"github.com/qconsole/qconsole/recordings"
)

// Bench is what it takes to run a controller over a recording.
type Bench struct {
	Launch   engine.Launcher
	Timeout  time.Duration // for each answer
	Progress func(fraction float64, doing string)
}

// reportEvery is the number of steps between reports of progress, and looks at
// the context.
const reportEvery = 256

// request asks for an experiment's controller as the recorded session would have.
func (b Bench) request(run recordings.Header, e *experiment.Experiment, state quantum.Density) engine.Launch {
	return engine.Launch{
		Controller: e.Controller, Experiment: e, Density: state, State: state.Qubit(),
		Steps: cmp.Or(run.ShotSteps, run.StepLimit), Hardware: run.Hardware, Progress: b.Progress,
	}
}

// ask sets a step's answer, as the session would have taken it.
func (b Bench) ask(c engine.Controller, step *replayedStep, e *experiment.Experiment) error {
	if err := engine.StepAll(c, &step.input, step.answer, b.Timeout); err != nil {
		_ = c.Close() // it has already failed, and closing completes its log
		return &engine.LaunchError{Err: fmt.Errorf("controller %s failed at step %d: %w", c.Info().Name, step.N, err), Log: c.Log()}
	}
	for k, u := range step.answer {
		step.answer[k] = e.Outputs[k].Clamp(u)
	}
	return nil
}

// replayedStep is a recorded step, with what a controller would have been told before it.
type replayedStep struct {
	*engine.Frame
	input  engine.VectorInput
	answer []float64
	before *quantum.Propagator // the filter, not forecast
	// known is false where the state before the step is not, as after a gap, and where
	// a forecast needs controls that took effect in a gap or after the end.
	known bool
}

// wasAsked reports whether the recorded controller was given this step. A late
// one was, and may remember it, unless it was still busy with an earlier step.
func (s *replayedStep) wasAsked() bool {
	answered, late := s.Flags&engine.Safe == 0, s.Flags&engine.Late != 0
	return (answered || late) && s.Flags&engine.Held == 0
}

// withInputs rebuilds the inputs of an experiment's controller as the session made
// them. It passes over gaps.
func withInputs(frames iter.Seq2[*engine.Frame, error], e *experiment.Experiment, shotSteps int64) iter.Seq2[*replayedStep, error] {
	return func(yield func(*replayedStep, error) bool) {
		r := rebuilder{experiment: e, shotSteps: shotSteps, yield: yield}
		if e.Control.Predict {
			r.ahead = e.Control.Delay
		}
		for f, gap := range frames {
			if gap != nil && !r.flush() || gap == nil && !r.add(f) {
				return
			}
		}
		r.flush()
	}
}

// rebuilder holds frames back, since the outputs that were pending at a step are the
// controls of the next few.
type rebuilder struct {
	experiment *experiment.Experiment
	shotSteps  int64
	ahead      int // how many outputs were pending
	yield      func(*replayedStep, error) bool

	controls *control.Delay
	held     []heldFrame // oldest first
	previous heldFrame   // the last one that was passed on
	step     replayedStep
}

// heldFrame is a copy of a frame and of its filter.
type heldFrame struct {
	*engine.Frame
	system     *quantum.System // nil if the filter is unknown
	checkpoint []float64
}

func (r *rebuilder) add(f *engine.Frame) bool {
	if r.controls == nil {
		if err := r.start(f); err != nil {
			r.yield(nil, err)
			return false
		}
	}
	// Past the end lie the frames that were passed on, to be used again.
	r.held = slices.Grow(r.held, 1)[:len(r.held)+1]
	h := &r.held[len(r.held)-1]
	h.Frame, h.system = f.Copy(h.Frame), nil
	if f.Filter != nil {
		h.system, h.checkpoint = f.Filter.System(), f.Filter.Checkpoint(0, h.checkpoint[:0])
	}
	r.controls.Shift(f.U)
	return len(r.held) < r.ahead || r.pass(true)
}

func (r *rebuilder) start(first *engine.Frame) error {
	e := r.experiment
	filter, err := quantum.NewPropagator(e.System, 1)
	if err != nil {
		return err
	}
	r.previous = heldFrame{first.Copy(nil), e.System, filter.Checkpoint(0, nil)}
	r.previous.N = 0
	copy(r.previous.U, e.SafeOutputs())
	fill(r.previous.Samples, math.NaN())
	r.controls = control.NewDelay(r.ahead, e.SafeOutputs())
	r.step = replayedStep{before: filter, answer: e.SafeOutputs(), input: engine.VectorInput{Samples: make([]float64, len(e.Inputs))}}
	return nil
}

// flush passes on the frames whose pending outputs will never be known.
func (r *rebuilder) flush() bool {
	for len(r.held) > 0 {
		if !r.pass(false) {
			return false
		}
	}
	return true
}

// pass yields the oldest frame.
func (r *rebuilder) pass(pendingKnown bool) bool {
	h, s := r.held[0], &r.step
	s.Frame, s.known = h.Frame, pendingKnown && r.previous.N == h.N-1 && r.previous.system != nil && h.system != nil
	if s.known {
		if err := r.rebuild(h); err != nil {
			r.yield(nil, err)
			return false
		}
	}
	more := r.yield(s, nil)
	last := copy(r.held, r.held[1:])
	r.held[last], r.previous, r.held = r.previous, h, r.held[:last]
	return more
}

func (r *rebuilder) rebuild(h heldFrame) (err error) {
	s, in := &r.step, &r.step.input
	if s.before.System() != h.system {
		if s.before, err = quantum.NewPropagator(h.system, 1); err != nil {
			return err
		}
	}
	if err := s.before.Restore(0, r.previous.checkpoint); err != nil {
		return err
	}
	in.Step, in.U = h.N, r.previous.U
	if r.shotSteps > 0 {
		in.Step = (h.N-1)%r.shotSteps + 1
	}
	for i := range in.Samples {
		in.Samples[i] = r.previous.Sample(i)
	}
	if h.Flags&engine.Reset != 0 {
		s.before.Reset()
		fill(in.Samples, math.NaN())
	}
	in.State, _ = s.before.Forecast(r.controls.Pending()) // the filter has taken these controls
	return nil
}

func fill(values []float64, v float64) {
	for i := range values {
		values[i] = v
	}
}
