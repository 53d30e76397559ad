package engine

import (
	"errors"
	"fmt"
	"math"
	"sync/atomic"

	"github.com/qconsole/qconsole/engine/experiment"
)

// shadowBacklog is how many steps a shadow may lag before it misses some.
const shadowBacklog = 64

// shadow is a candidate controller that sees the live states on a goroutine of
// its own, so that it can never delay the loop. Its answers are not applied.
type shadow struct {
	chosen experiment.Controller
	inputs chan Input
	fresh  bool
	latest atomic.Uint64 // the bits of its last answer
	ending atomic.Bool   // skip the backlog
	// onEnd is given the controller once it is idle, with its fault if it had one.
	onEnd func(Controller, error)
}

// offer passes a step on if there is room, and returns the latest answer.
func (h *shadow) offer(in Input, reset bool) float64 {
	if h == nil {
		return math.NaN()
	}
	in.Fresh = h.fresh || reset
	select {
	case h.inputs <- in:
		h.fresh = false
	default:
		h.fresh = in.Fresh
	}
	return math.Float64frombits(h.latest.Load())
}

func (s *Session) launchShadow(want experiment.Controller, by Actor, reply func(error)) {
	if s.crew.starting {
		reply(errors.New("wait until the first controller is ready"))
		return
	}
	if want.Name == experiment.Off {
		s.callOff(&s.crew.nextShadow, errSuperseded)
		if s.dropShadow() != nil {
			s.emit(Event{Kind: ActionEvent, Text: "shadow ended", By: by.Name})
		}
		reply(nil)
		return
	}
	s.prepare(&s.crew.nextShadow, want, 0, &launch{
		reply:   reply,
		arrived: func(c Controller) { s.startShadow(c, want, by) },
		failed:  func(err error) { s.refuse(shadowAlarm, want.Name, by, err) },
	})
}

func (s *Session) startShadow(c Controller, chosen experiment.Controller, by Actor) {
	s.dropShadow()
	info := c.Info()
	h := &shadow{chosen: chosen, inputs: make(chan Input, shadowBacklog), fresh: true}
	h.latest.Store(math.Float64bits(math.NaN()))
	h.onEnd = func(c Controller, _ error) { s.retire(c) }
	s.crew.shadow, s.status.Shadow = h, &info
	s.emit(Event{Kind: ActionEvent, Text: "shadow started: " + info.Name + ", not applied", By: by.Name})

	control, timeout := s.experiment.Control, s.config.Timeout
	s.errand(func() func() {
		for in := range h.inputs {
			if h.ending.Load() {
				break
			}
			u, err := checked(c.Step(in, timeout))
			if errors.Is(err, ErrLate) {
				err = hung(timeout)
			}
			if err != nil {
				_ = c.Close() // it has already failed
				return func() { s.shadowFailed(h, c, err) }
			}
			h.latest.Store(math.Float64bits(control.Clamp(u)))
		}
		return func() { h.onEnd(c, nil) }
	})
}

func (s *Session) shadowFailed(h *shadow, c Controller, err error) {
	if s.crew.shadow == h {
		s.dropShadow()
	}
	s.raise(shadowAlarm, fmt.Sprintf("shadow %s failed, which does not affect the loop: %v", c.Info().Name, err))
	s.attachLog(shadowAlarm, c.Info().Name, c.Log())
	h.onEnd(nil, err)
}

// dropShadow ends the shadow, if there is one, and returns it.
func (s *Session) dropShadow() *shadow {
	h := s.crew.shadow
	if h != nil {
		h.ending.Store(true)
		close(h.inputs)
		s.crew.shadow, s.status.Shadow = nil, nil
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
		arrived: func(c Controller) { s.appoint(c, h.chosen, by) },
		failed:  func(error) { s.resume() },
	}
	s.occupy(&s.crew.next, l)
	h.onEnd = func(c Controller, err error) { s.land(&s.crew.next, l, c, err) }
}
