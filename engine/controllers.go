package engine

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/internal/fault"
)

// controllers are the session's: the one in charge, its shadow, and those
// that are preparing to replace them.
type controllers struct {
	active Controller            // nil if there is none
	chosen experiment.Controller // what was asked for; outlives a fault, for the restart
	fresh  bool                  // the active one is to start afresh
	shadow *shadow

	starting         bool // step 1 is waiting for the first controller
	next, nextShadow launchSlot
	progress         atomic.Pointer[Preparation]
	background       int // goroutines that have yet to report back

	lateSince time.Time // of an unbroken run of missed deadlines
	lost      bool      // the chosen one failed, and is to be restarted
	lastFault time.Time
	restarts  int
	lastLog   []string // of the latest failure
}

// stopController stops a controller off the loop.
func (s *Session) stopController(c Controller) {
	if c != nil {
		s.inBackground(func() func() {
			closeQuietly(c)
			return func() {}
		})
	}
}

// closeQuietly ignores errors and panics: nothing more can be done about a
// controller that is on its way out.
func closeQuietly(c Controller) { _ = fault.Catch(func() { _ = c.Close() }) }

// launchController hands over to another controller once it is ready. Until
// then, and if it fails, the present one stays in charge. Only the
// experiment's own first controller comes with no reply to give.
func (s *Session) launchController(want experiment.Controller, by Actor, reply func(error)) {
	if want.Name == experiment.Off {
		s.cancelSlot(&s.controllers.next, errSuperseded)
		s.installChosen(nil, experiment.Controller{}, by)
		answer(reply, nil)
		return
	}
	l := &launch{reply: reply, arrived: func(c Controller) { s.installChosen(c, want, by) }}
	l.failed = func(err error) {
		s.refuse(controllerAlarm, want.Name, by, err)
		s.resume()
	}
	if reply == nil {
		l.failed = func(err error) { s.firstFailed(want.Name, err) }
	}
	s.prepare(&s.controllers.next, want, 0, l)
}

// firstFailed ends a run whose experiment asks for the impossible. After any
// other failure the run goes on, at the safe output.
func (s *Session) firstFailed(name string, err error) {
	s.controllers.starting = false
	if fault.IsInput(err) {
		s.failure = err
		return
	}
	s.status.Counts.ControllerFaults++
	s.launchFailed(controllerAlarm, name, err)
}

// resume takes up again what a swap interrupted, now that the swap has failed.
func (s *Session) resume() {
	if s.controllers.starting {
		s.launchController(s.experiment.Controller, Actor{}, nil)
	} else {
		s.restart()
	}
}

// refuse records a failed launch. An operator's slip is no cause for alarm.
func (s *Session) refuse(source, name string, by Actor, err error) {
	if fault.IsInput(err) {
		s.emit(Event{Kind: NoteEvent, By: by.Name, Text: fmt.Sprintf("%s was not started: %v", name, err)})
	} else {
		s.launchFailed(source, name, err)
	}
}

func (s *Session) launchFailed(source, name string, err error) {
	s.raise(source, fmt.Sprintf("%s did not start: %v", name, err))
	if failed := new(LaunchError); errors.As(err, &failed) {
		s.attachLog(source, name, failed.Log)
	}
}

// installChosen installs a controller that was asked for, with all its restarts to come.
func (s *Session) installChosen(c Controller, chosen experiment.Controller, by Actor) {
	s.controllers.restarts = 0
	s.install(c, chosen, by)
}

// install puts c in charge from the next step on. It may be nil.
func (s *Session) install(c Controller, chosen experiment.Controller, by Actor) {
	all, before := &s.controllers, s.status.Controller
	s.stopController(all.active)
	all.active, all.chosen, all.fresh = c, chosen, true
	all.starting, all.lost, all.lateSince = false, false, time.Time{}
	info := ControllerInfo{Name: experiment.Off}
	s.status.ControllerInfo = nil
	if c != nil {
		info = c.Info()
		s.status.ControllerInfo = &info
	}
	s.status.Controller = info.Name
	s.retarget()
	summary := fmt.Sprintf("controller changed: %s → %s", before, info.Name)
	if before == info.Name {
		summary = "controller reloaded: " + info.Name
	}
	if len(info.Params) > 0 {
		summary += " (" + param.FormatAll(info.Params) + ")"
	}
	s.emit(Event{Kind: ControllerEvent, Text: summary, By: by.Name, Controller: &info})
}

// retarget takes the target from the controller, or else from the cost.
func (s *Session) retarget() {
	s.status.Target = nil
	if info := s.status.ControllerInfo; info != nil && info.Target != nil {
		s.status.Target = info.Target
	} else if target, ok := s.experiment.Target(); ok {
		s.status.Target = &target
	}
}

// stopControllers stops every controller, and waits until all are gone.
func (s *Session) stopControllers() {
	s.cancelSlot(&s.controllers.next, ErrEnded)
	s.cancelSlot(&s.controllers.nextShadow, ErrEnded)
	s.dropShadow()
	s.stopController(s.controllers.active)
	s.controllers.active = nil
	for s.controllers.background > 0 {
		(<-s.inbox)()
	}
}
