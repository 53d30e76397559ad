package engine

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/qconsole/qconsole/engine/experiment"
)

// A failed controller is restarted after 0.25, 0.5 and 1 s, and then left off.
// A minute without a fault restores that allowance.
const (
	maxRestarts  = 3
	firstBackOff = 250 * time.Millisecond
	forgiveAfter = time.Minute
)

// skipper is a controller that takes no input while it works on a late answer.
type skipper interface {
	// Skipped reports whether the law never saw the last Step's input.
	Skipped() bool
}

// ask returns the active controller's valid answer, if there is one in time.
func (s *Session) ask(in Input, within time.Duration) (u float64, answered bool) {
	crew := &s.crew
	if crew.active == nil || !s.status.Armed || s.status.Paused && s.status.Hardware {
		// What it remembers will be stale when it is next asked, and so will its lateness.
		crew.fresh, crew.lateSince = true, time.Time{}
		return 0, false
	}
	in.Fresh = crew.fresh
	start := time.Now()
	u, err := checked(crew.active.Step(in, within))
	took := time.Since(start)
	if s.status.Hardware && (errors.Is(err, ErrLate) || err == nil && took > within) {
		if c, ok := crew.active.(skipper); ok && c.Skipped() {
			s.step.Flags |= Held // so that a replay does not give it this input either
		}
		if err = s.late(start); err == nil {
			return 0, false
		}
	} else if errors.Is(err, ErrLate) {
		err = hung(within)
	}
	if err != nil {
		s.controllerFailed(err)
		return 0, false
	}
	if in.Fresh {
		s.step.Flags |= Fresh
	}
	crew.fresh, crew.lateSince = false, time.Time{}
	s.meter.answered(took)
	return u, true
}

// checked makes an error of an answer that is not a finite number.
func checked(u float64, err error) (float64, error) {
	if err == nil && (math.IsNaN(u) || math.IsInf(u, 0)) {
		err = fmt.Errorf("it answered %v", u)
	}
	return u, err
}

func hung(timeout time.Duration) error {
	return fmt.Errorf("it went %v without answering in time", timeout)
}

// late counts a missed deadline. Missing them all for the timeout is a fault.
func (s *Session) late(asked time.Time) error {
	s.step.Flags |= Late
	s.status.Counts.LateAnswers++
	if s.crew.lateSince.IsZero() {
		s.crew.lateSince = asked
	}
	if time.Since(s.crew.lateSince) >= s.config.Timeout {
		return hung(s.config.Timeout)
	}
	return nil
}

// controllerFailed takes the active controller out of the loop.
func (s *Session) controllerFailed(why error) {
	failed, name := s.crew.active, s.status.Controller
	s.crew.active, s.crew.lost = nil, true
	s.status.Controller, s.status.ControllerInfo = experiment.Off, nil
	s.retarget()
	s.status.Counts.ControllerFaults++
	s.raise(controllerAlarm, fmt.Sprintf("controller %s failed at step %d, and the output went safe: %v", name, s.step.N, why))
	s.emit(Event{Kind: ControllerEvent, Text: fmt.Sprintf("controller lost: %s → off", name), Controller: &ControllerInfo{Name: experiment.Off}})
	if time.Since(s.crew.lastFault) > forgiveAfter {
		s.crew.restarts = 0
	}
	s.crew.lastFault = time.Now()
	s.errand(func() func() {
		_ = failed.Close() // it has already failed
		return func() { s.attachLog(controllerAlarm, name, failed.Log()) }
	})
	s.restart()
}

// restart launches a lost controller again, unless another is on its way.
func (s *Session) restart() {
	crew, chosen := &s.crew, s.crew.chosen
	switch {
	case !crew.lost || crew.next.launch != nil:
	case crew.restarts >= maxRestarts:
		crew.lost = false
		s.emit(Event{Kind: NoteEvent, Text: fmt.Sprintf("%s stays off after %d restarts: mend it, then pick it again", chosen.Name, maxRestarts)})
	default:
		backOff := firstBackOff << crew.restarts
		crew.restarts++
		s.prepare(&crew.next, chosen, backOff, &launch{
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
