package engine

import (
	"errors"
	"fmt"
	"math"
	"sync/atomic"
	"time"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
)

// shadowBacklog is how many steps a shadow may lag before it misses some.
const shadowBacklog = 64

// shadow is a candidate controller that sees the live states on a goroutine of
// its own, so that it can never delay the loop. Its answers are not applied.
type shadow struct {
	chosen       experiment.Controller
	inputs, free chan *shadowInput
	fresh        bool
	latest       []atomic.Uint64 // the bits of its last answer for each control
	differences  []atomic.Uint64 // the bits of the mean square of each answer less the controller's
	ending       atomic.Bool     // skip the backlog
	// onEnd is given the controller once it is idle, with its fault if it had one.
	onEnd func(Controller, error)
}

// shadowInput is a copy of a VectorInput, with a checkpoint of its state.
type shadowInput struct {
	VectorInput
	state []float64
	asked []float64 // by the controller in charge, at the same step
}

func newShadow(e *experiment.Experiment, filter *quantum.Propagator, chosen experiment.Controller) *shadow {
	h := &shadow{
		chosen: chosen, fresh: true, latest: make([]atomic.Uint64, len(e.Outputs)),
		differences: make([]atomic.Uint64, len(e.Outputs)),
		inputs:      make(chan *shadowInput, shadowBacklog), free: make(chan *shadowInput, shadowBacklog),
	}
	for range shadowBacklog {
		in := VectorInput{Samples: make([]float64, len(e.Inputs)), U: e.SafeOutputs()}
		h.free <- &shadowInput{VectorInput: in, state: filter.Checkpoint(0, nil), asked: e.SafeOutputs()}
	}
	for k := range h.latest {
		h.latest[k].Store(math.Float64bits(math.NaN()))
	}
	return h
}

// offer passes a step on if there is room, and stores the latest answers.
func (h *shadow) offer(in *VectorInput, reset bool, asked, answers []float64) {
	if h == nil {
		return
	}
	h.fresh = h.fresh || reset
	select {
	case next := <-h.free:
		next.Step, next.Fresh, next.state, h.fresh = in.Step, h.fresh, in.State.Checkpoint(0, next.state[:0]), false
		copy(next.Samples, in.Samples)
		copy(next.U, in.U)
		copy(next.asked, asked)
		h.inputs <- next
	default:
	}
	for k := range answers {
		answers[k] = math.Float64frombits(h.latest[k].Load())
	}
}

// appendDifferences appends Status.ShadowDifference for each control, if there is a shadow.
func (h *shadow) appendDifferences(dst []float64) []float64 {
	for k := 0; h != nil && k < len(h.differences); k++ {
		dst = append(dst, math.Sqrt(math.Float64frombits(h.differences[k].Load())))
	}
	return dst
}

// follow gives the controller each step, until the shadow ends or the controller fails.
func (h *shadow) follow(e *experiment.Experiment, c Controller, timeout time.Duration) error {
	holder, err := quantum.NewPropagator(e.System, 1)
	if err != nil {
		return err
	}
	answers, steps := e.SafeOutputs(), 0
	for in := range h.inputs {
		if h.ending.Load() {
			break
		}
		in.State = &holder.Paths
		err := holder.Restore(0, in.state)
		if err == nil {
			err = StepAll(c, &in.VectorInput, answers, timeout)
		}
		if errors.Is(err, ErrLate) {
			return hung(timeout)
		} else if err != nil {
			return err
		}
		steps = min(steps+1, averagingSteps)
		for k, u := range answers {
			u = e.Outputs[k].Clamp(u)
			h.latest[k].Store(math.Float64bits(u))
			average, gap := math.Float64frombits(h.differences[k].Load()), u-in.asked[k]
			h.differences[k].Store(math.Float64bits(blend(average, gap*gap, 1/float64(steps))))
		}
		h.free <- in
	}
	return nil
}

func (s *Session) launchShadow(want experiment.Controller, by Actor, reply func(error)) {
	if s.controllers.starting {
		reply(errors.New("wait until the first controller is ready"))
		return
	}
	if want.Name == experiment.Off {
		s.cancelSlot(&s.controllers.nextShadow, errSuperseded)
		if s.dropShadow() != nil {
			s.emit(Event{Kind: ActionEvent, Text: "shadow ended", By: by.Name})
		}
		reply(nil)
		return
	}
	s.prepare(&s.controllers.nextShadow, want, 0, &launch{
		reply:   reply,
		arrived: func(c Controller) { s.startShadow(c, want, by) },
		failed:  func(err error) { s.refuse(shadowAlarm, want.Name, by, err) },
	})
}

func (s *Session) startShadow(c Controller, chosen experiment.Controller, by Actor) {
	s.dropShadow()
	info := c.Info()
	h := newShadow(s.experiment, s.filter, chosen)
	h.onEnd = func(c Controller, _ error) { s.stopController(c) }
	s.controllers.shadow, s.status.Shadow = h, &info
	s.emit(Event{Kind: ActionEvent, Text: "shadow started: " + info.Name + ", not applied", By: by.Name})

	s.inBackground(func() func() {
		var err error
		if panicked := fault.Catch(func() { err = h.follow(s.experiment, c, s.config.Timeout) }); panicked != nil {
			err = panicked
		}
		if err != nil {
			closeQuietly(c)
			return func() { s.shadowFailed(h, c, err) }
		}
		return func() { h.onEnd(c, nil) }
	})
}

func (s *Session) shadowFailed(h *shadow, c Controller, err error) {
	if s.controllers.shadow == h {
		s.dropShadow()
	}
	s.raise(shadowAlarm, fmt.Sprintf("shadow %s failed, which does not affect the loop: %v", c.Info().Name, err))
	s.attachLog(shadowAlarm, c.Info().Name, c.Log())
	h.onEnd(nil, err)
}

// dropShadow ends the shadow, if there is one, and returns it.
func (s *Session) dropShadow() *shadow {
	h := s.controllers.shadow
	if h != nil {
		h.ending.Store(true)
		close(h.inputs)
		s.controllers.shadow, s.status.Shadow = nil, nil
	}
	return h
}

// promote hands over to the shadow as soon as it has finished its present
// step. Until then it counts as a launch, which a later command can overrule.
func (s *Session) promote(by Actor, reply func(error)) {
	h := s.dropShadow()
	if h == nil {
		reply(errors.New("there is no shadow controller to promote: start one from the picker"))
		return
	}
	l := &launch{
		name:    h.chosen.Name,
		reply:   reply,
		arrived: func(c Controller) { s.installChosen(c, h.chosen, by) },
		failed:  func(error) { s.resume() },
	}
	s.startLaunch(&s.controllers.next, l)
	h.onEnd = func(c Controller, err error) { s.finishLaunch(&s.controllers.next, l, c, err) }
}
