package engine

import (
	"errors"
	"fmt"
	"time"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/stopwatch"
)

// A failed controller is restarted after 0.25, 0.5 and 1 s, and then left off.
// A minute without a fault restores that allowance.
const (
	maxRestarts        = 3
	firstBackOff       = 250 * time.Millisecond
	restartsResetAfter = time.Minute
)

// skipper is a controller that takes no input while it works on a late answer.
type skipper interface {
	// Skipped reports whether the law never saw the last Step's input.
	Skipped() bool
}

// ask reports whether the active controller has stored a valid answer in time.
func (s *Session) ask(in *VectorInput, u []float64, within time.Duration) bool {
	all := &s.controllers
	if all.active == nil || !s.status.Armed || s.status.Paused && s.status.Hardware || s.actuator.forced.Load() > 0 {
		// What it remembers will be stale when it is next asked, and so will its lateness.
		all.fresh, all.lateSince = true, time.Time{}
		return false
	}
	in.Fresh = all.fresh
	start := stopwatch.Start()
	err := StepAll(all.active, in, u, within)
	took := start.Elapsed()
	switch late := errors.Is(err, ErrLate); {
	case s.status.Hardware && (late || err == nil && took > within):
		if c, ok := all.active.(skipper); ok && c.Skipped() {
			s.frame.Flags |= Held // so that a replay does not give it this input either
		}
		err = s.late(time.Now().Add(-took))
		if err == nil {
			return false
		}
	case late:
		err = hung(within)
	}
	if err != nil {
		s.controllerFailed(err)
		return false
	}
	if in.Fresh {
		s.frame.Flags |= Fresh
	}
	all.fresh, all.lateSince = false, time.Time{}
	s.meter.answered(took)
	return true
}

func hung(timeout time.Duration) error {
	return fmt.Errorf("it went %v without answering in time", timeout)
}

// late counts a missed deadline. Missing them all for the timeout is a fault.
func (s *Session) late(asked time.Time) error {
	s.frame.Flags |= Late
	s.status.Counts.LateAnswers++
	if s.controllers.lateSince.IsZero() {
		s.controllers.lateSince = asked
	}
	if time.Since(s.controllers.lateSince) >= s.config.Timeout {
		return hung(s.config.Timeout)
	}
	return nil
}

// controllerFailed takes the active controller out of the loop.
func (s *Session) controllerFailed(why error) {
	failed, name := s.controllers.active, s.status.Controller
	s.controllers.active, s.controllers.lost = nil, true
	s.status.Controller, s.status.ControllerInfo = experiment.Off, nil
	s.retarget()
	s.status.Counts.ControllerFaults++
	s.raise(controllerAlarm, fmt.Sprintf("controller %s failed at step %d, and the output went safe: %v", name, s.frame.N, why))
	s.emit(Event{Kind: ControllerEvent, Text: fmt.Sprintf("controller lost: %s → off", name), Controller: &ControllerInfo{Name: experiment.Off}})
	if time.Since(s.controllers.lastFault) > restartsResetAfter {
		s.controllers.restarts = 0
	}
	s.controllers.lastFault = time.Now()
	s.inBackground(func() func() {
		closeQuietly(failed)
		return func() { s.attachLog(controllerAlarm, name, failed.Log()) }
	})
	s.restart()
}

// restart launches a lost controller again, unless another is on its way.
func (s *Session) restart() {
	all, chosen := &s.controllers, s.controllers.chosen
	switch {
	case !all.lost || all.next.launch != nil:
	case all.restarts >= maxRestarts:
		all.lost = false
		s.emit(Event{Kind: NoteEvent, Text: fmt.Sprintf("%s stays off after %d restarts: mend it, then pick it again", chosen.Name, maxRestarts)})
	default:
		backOff := firstBackOff << all.restarts
		all.restarts++
		s.prepare(&all.next, chosen, backOff, &launch{
			arrived: func(c Controller) {
				s.install(c, chosen, Actor{})
				s.amend(controllerAlarm, fmt.Sprintf("restarted, and in charge again from step %d", s.status.Step+1))
			},
			failed: func(err error) {
				s.emit(Event{Kind: NoteEvent, Text: fmt.Sprintf("%s did not restart: %v", chosen.Name, err)})
				s.restart()
			},
		})
	}
}
