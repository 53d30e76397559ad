package engine

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/qconsole/qconsole/engine/experiment"
)

// launch is a controller on its way. Unless it is called off first, it ends in
// one call of either arrived or failed, on the loop.
type launch struct {
	name    string
	arrived func(Controller)
	failed  func(error)
	reply   func(error) // nil if nobody asked for it

	cancel context.CancelFunc // nil if there is nothing to interrupt
	shown  atomic.Bool        // it is the one in Status.Preparing
}

// berth holds the launch under way for one role, in charge or in shadow, so
// that a later request replaces an earlier one for that role alone.
type berth struct{ *launch }

var errSuperseded = errors.New("another controller was asked for in the meantime")

// errand runs slow work off the loop, and then what it returns on the loop.
func (s *Session) errand(work func() (then func())) {
	s.crew.errands++
	go func() {
		then := work()
		s.inbox <- func() {
			s.crew.errands--
			then()
		}
	}()
}

// prepare starts a controller in the background, after a delay.
func (s *Session) prepare(b *berth, want experiment.Controller, delay time.Duration, l *launch) {
	ctx, cancel := context.WithCancel(context.Background())
	l.name, l.cancel = want.Name, cancel
	s.occupy(b, l)
	request := Launch{
		Controller: want, Experiment: s.experiment, State: s.filter.State(), Steps: s.config.Steps, Hardware: s.status.Hardware,
		Progress: func(fraction float64, doing string) {
			if l.shown.Load() {
				s.crew.progress.Store(&Preparation{want.Name, fraction, doing})
			}
		},
	}
	s.errand(func() func() {
		defer cancel()
		var c Controller
		var err error
		select {
		case <-time.After(delay):
			c, err = s.config.Launch(ctx, request)
		case <-ctx.Done():
		}
		return func() { s.land(b, l, c, err) }
	})
}

// land ends a launch with its outcome.
func (s *Session) land(b *berth, l *launch, c Controller, err error) {
	if b.launch != l {
		s.retire(c)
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

func (s *Session) occupy(b *berth, l *launch) {
	s.callOff(b, errSuperseded)
	b.launch = l
	s.showLaunch()
}

// callOff gives up on the launch in a berth, if there is one.
func (s *Session) callOff(b *berth, why error) {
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

// cancelLaunch calls off the launch that Status.Preparing shows.
func (s *Session) cancelLaunch(why error) {
	if s.crew.next.launch == nil {
		s.callOff(&s.crew.nextShadow, why)
		return
	}
	s.crew.lost = false
	s.callOff(&s.crew.next, why)
}

// showLaunch puts a launch in the status, and a shadow's only if it is alone.
func (s *Session) showLaunch() {
	shown := cmp.Or(s.crew.next.launch, s.crew.nextShadow.launch)
	if shown != nil && shown.shown.Load() {
		return
	}
	if hidden := s.crew.nextShadow.launch; hidden != nil {
		hidden.shown.Store(false)
	}
	s.crew.progress.Store(nil)
	if s.status.Preparing = nil; shown != nil {
		shown.shown.Store(true)
		s.status.Preparing = &Preparation{Name: shown.name}
	}
}

func answer(reply func(error), err error) {
	if reply != nil {
		reply(err)
	}
}
