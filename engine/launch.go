package engine

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
)

// launch is a controller that is being started. Unless it is cancelled first, it ends in
// one call of either arrived or failed, on the loop.
type launch struct {
	name    string
	arrived func(Controller)
	failed  func(error)
	reply   func(error) // nil if nobody asked for it

	cancel context.CancelFunc // nil if there is nothing to interrupt
	shown  atomic.Bool        // it is the one in Status.Preparing
}

// launchSlot holds the launch under way for one role, in charge or in shadow, so
// that a later request replaces an earlier one for that role alone.
type launchSlot struct{ *launch }

var errSuperseded = errors.New("another controller was asked for in the meantime")

// inBackground runs slow work off the loop, and then what it returns on the loop.
// The work must catch its own panics.
func (s *Session) inBackground(work func() (then func())) {
	s.controllers.background++
	go func() {
		then := work()
		s.inbox <- func() {
			s.controllers.background--
			then()
		}
	}()
}

// prepare starts a controller in the background, after a delay.
func (s *Session) prepare(b *launchSlot, want experiment.Controller, delay time.Duration, l *launch) {
	ctx, cancel := context.WithCancel(context.Background())
	l.name, l.cancel = want.Name, cancel
	s.startLaunch(b, l)
	state := make(quantum.Density, len(s.model.System.Initial))
	s.filter.States(0, state)
	request := Launch{
		Controller: want, Experiment: s.model, Density: state, State: state.Qubit(),
		Steps: cmp.Or(s.config.ShotSteps, s.config.Steps), Hardware: s.status.Hardware,
		Progress: func(fraction float64, doing string) {
			if l.shown.Load() {
				s.controllers.progress.Store(&Preparation{want.Name, fraction, doing})
			}
		},
	}
	s.inBackground(func() func() {
		defer cancel()
		var c Controller
		var err error
		select {
		case <-time.After(delay):
			c, err = s.start(ctx, request)
		case <-ctx.Done():
		}
		return func() { s.finishLaunch(b, l, c, err) }
	})
}

// start calls the launcher, and makes sure of what it returns.
func (s *Session) start(ctx context.Context, request Launch) (c Controller, err error) {
	if s.config.Launch == nil {
		return nil, fault.Inputf("this session cannot start controllers: give its Config a Launch")
	}
	if panicked := fault.Catch(func() { c, err = s.config.Launch(ctx, request) }); panicked != nil {
		return nil, panicked
	}
	_, isVector := c.(VectorController)
	switch {
	case err != nil:
		return nil, err
	case c == nil:
		return nil, errors.New("the launcher returned neither a controller nor an error")
	case !isVector && !request.Experiment.System.Shape().IsQubit():
		closeQuietly(c)
		return nil, fault.Input(ErrShape)
	}
	return c, nil
}

// finishLaunch ends a launch with its outcome.
func (s *Session) finishLaunch(b *launchSlot, l *launch, c Controller, err error) {
	if b.launch != l {
		s.stopController(c)
		return
	}
	b.launch = nil
	s.showLaunch()
	if err != nil {
		l.failed(err)
	} else {
		l.arrived(c)
	}
	answer(l.reply, err)
}

func (s *Session) startLaunch(b *launchSlot, l *launch) {
	s.cancelSlot(b, errSuperseded)
	b.launch = l
	s.showLaunch()
}

// cancelSlot gives up on the launch in a launchSlot, if there is one.
func (s *Session) cancelSlot(b *launchSlot, why error) {
	l := b.launch
	if l == nil {
		return
	}
	if l.cancel != nil {
		l.cancel()
	}
	l.shown.Store(false)
	b.launch = nil
	s.showLaunch()
	answer(l.reply, why)
}

// cancelLaunch gives up on the launch that Status.Preparing shows.
func (s *Session) cancelLaunch(why error) {
	if s.controllers.next.launch == nil {
		s.cancelSlot(&s.controllers.nextShadow, why)
		return
	}
	s.controllers.lost = false
	s.cancelSlot(&s.controllers.next, why)
}

// showLaunch puts a launch in the status, and a shadow's only if it is alone.
func (s *Session) showLaunch() {
	shown := cmp.Or(s.controllers.next.launch, s.controllers.nextShadow.launch)
	if shown != nil && shown.shown.Load() {
		return
	}
	if hidden := s.controllers.nextShadow.launch; hidden != nil {
		hidden.shown.Store(false)
	}
	s.controllers.progress.Store(nil)
	s.status.Preparing = nil
	if shown != nil {
		shown.shown.Store(true)
		s.status.Preparing = &Preparation{Name: shown.name}
	}
}

func answer(reply func(error), err error) {
	if reply != nil {
		reply(err)
	}
}
