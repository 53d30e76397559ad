package engine

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/internal/fault"
)

// crew is the session's controllers: the one in charge, its shadow, and the
// one that is preparing.
type crew struct {
	active Controller            // nil if there is none
	chosen experiment.Controller // what was asked for; outlives a fault, for the restart
	fresh  bool                  // the active one is to start afresh
	shadow *shadow

	starting bool    // step 1 is waiting for the first controller
	launch   *launch // at most one at a time
	progress atomic.Pointer[Preparation]
	errands  int // goroutines that have yet to report back

	lateSince time.Time // of an unbroken run of missed deadlines
	lastFault time.Time
	restarts  int
}

// launch is a controller on its way.
type launch struct {
	cancel context.CancelFunc
	reply  func(error)
}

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

// retire stops a controller off the loop.
func (s *Session) retire(c Controller) {
	if c != nil {
		s.errand(func() func() {
			_ = c.Close() // nothing more can be done about a controller that is gone
			return func() {}
		})
	}
}

// prepare launches a controller in the background after a delay, superseding
// any launch under way. It calls either arrived or failed, on the loop.
func (s *Session) prepare(want experiment.Controller, delay time.Duration, reply func(error), arrived func(Controller), failed func(error)) {
	s.cancelLaunch(errSuperseded)
	ctx, cancel := context.WithCancel(context.Background())
	this := &launch{cancel, reply}
	s.crew.launch, s.status.Preparing = this, &Preparation{Name: want.Name}
	s.crew.progress.Store(nil)
	request := Launch{
		Controller: want, Experiment: s.experiment, State: s.filter.State(), Steps: s.config.Steps, Hardware: s.status.Hardware,
		Progress: func(fraction float64, doing string) {
			if ctx.Err() == nil {
				s.crew.progress.Store(&Preparation{want.Name, fraction, doing})
			}
		},
	}
	s.errand(func() func() {
		var c Controller
		var err error
		select {
		case <-time.After(delay):
			c, err = s.config.Launch(ctx, request)
		case <-ctx.Done():
		}
		return func() {
			if s.crew.launch != this {
				s.retire(c)
				return
			}
			cancel()
			s.crew.launch, s.status.Preparing = nil, nil
			if err != nil {
				failed(err)
			} else {
				arrived(c)
			}
			answer(reply, err)
		}
	})
}

func answer(reply func(error), err error) {
	if reply != nil {
		reply(err)
	}
}

func (s *Session) cancelLaunch(why error) {
	if l := s.crew.launch; l != nil {
		l.cancel()
		s.crew.launch, s.status.Preparing = nil, nil
		answer(l.reply, why)
	}
}

// launchController hands over to another controller once it is ready. Until
// then, and if it fails, the present one stays in charge.
func (s *Session) launchController(want experiment.Controller, by Actor, reply func(error)) {
	takeOver := func(c Controller) {
		s.crew.restarts = 0
		s.install(c, want, by)
	}
	if want.Name == experiment.Off {
		s.cancelLaunch(errSuperseded)
		takeOver(nil)
		answer(reply, nil)
		return
	}
	s.prepare(want, 0, reply, takeOver, func(err error) {
		first := s.crew.starting && reply == nil
		s.crew.starting = false
		switch {
		case first && fault.IsInput(err):
			s.failure = err
		case first:
			s.status.Counts.ControllerFaults++
			s.launchFailed(controllerAlarm, want.Name, err)
		case fault.IsInput(err):
			s.emit(Event{Kind: NoteEvent, By: by.Name, Text: fmt.Sprintf("%s was not started: %v", want.Name, err)})
		default:
			s.launchFailed(controllerAlarm, want.Name, err)
		}
	})
}

func (s *Session) launchFailed(source, name string, err error) {
	s.raise(source, fmt.Sprintf("%s did not start: %v", name, err))
	if failed := new(LaunchError); errors.As(err, &failed) {
		s.attachLog(source, name, failed.Log)
	}
}

// install puts c in charge from the next step on. It may be nil.
func (s *Session) install(c Controller, chosen experiment.Controller, by Actor) {
	before := s.status.Controller
	s.retire(s.crew.active)
	s.crew.active, s.crew.chosen, s.crew.fresh, s.crew.starting, s.crew.lateSince = c, chosen, true, false, time.Time{}
	info := ControllerInfo{Name: experiment.Off}
	if s.status.ControllerInfo = nil; c != nil {
		info = c.Info()
		s.status.ControllerInfo = &info
	} else {
		s.crew.chosen = experiment.Controller{}
	}
	s.status.Controller = info.Name
	s.retarget()
	summary := fmt.Sprintf("controller changed: %s → %s", before, info.Name)
	if len(info.Params) > 0 {
		summary += " (" + param.FormatAll(info.Params) + ")"
	}
	s.emit(Event{Kind: ControllerEvent, Text: summary, By: by.Name, Controller: &info})
}

// retarget takes the controller's word for the target, or else the cost's.
func (s *Session) retarget() {
	s.status.Target = nil
	if info := s.status.ControllerInfo; info != nil && info.Target != nil {
		s.status.Target = info.Target
	} else if target, ok := s.experiment.Target(); ok {
		s.status.Target = &target
	}
}

// dismissCrew stops every controller, and waits until all are gone.
func (s *Session) dismissCrew() {
	s.cancelLaunch(ErrEnded)
	s.dropShadow()
	s.retire(s.crew.active)
	s.crew.active = nil
	for s.crew.errands > 0 {
		(<-s.inbox)()
	}
}
