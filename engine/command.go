package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/text"
)

// Verb names a command.
type Verb string

// The commands.
const (
	Pause       Verb = "pause"       // stop a simulation's clock; hold hardware at the safe output
	Resume      Verb = "resume"      //
	SingleStep  Verb = "step"        // take one step of a paused simulation
	Reprepare   Verb = "reprepare"   // put the filter, and a simulated plant, back to the initial state
	Mark        Verb = "mark"        // record Text
	Arm         Verb = "arm"         // let the controller drive the output
	Disarm      Verb = "disarm"      // hold the safe output, at once
	Acknowledge Verb = "acknowledge" // clear the alarms
	Swap        Verb = "swap"        // hand over to Controller
	Tune        Verb = "tune"        // restart the controller with Controller.Params changed
	Shadow      Verb = "shadow"      // run Controller beside the real one, unapplied; "off" ends that
	Promote     Verb = "promote"     // hand over to the shadow
	Cancel      Verb = "cancel"      // give up on a controller that is still preparing
	Remodel     Verb = "remodel"     // change the filter's model by Settings
	Speed       Verb = "speed"       // multiply a simulation's steps a second by Factor
	Take        Verb = "take"        // take the controls, from whoever holds them
	Claim       Verb = "claim"       // take the controls if nobody holds them
	Release     Verb = "release"     // give the controls up, if they are held by the asker
	Stop        Verb = "stop"        // end the run
)

// Command is a request to the loop.
type Command struct {
	Verb       Verb
	Text       string                // for Mark
	Controller experiment.Controller // for Swap, Tune and Shadow; nil Params are those it last ran with
	Settings   []string              // for Remodel: KEY=VALUE, as experiment.Experiment.Remodelled takes them
	Factor     float64               // for Speed
	By         Actor
}

// Actor is who gives a command. The zero value is the user at the console.
type Actor struct {
	Name  string // unique to the person or script, and recorded with each action
	Watch bool   // may look, but change nothing
}

// Reasons for refusing a command, whatever it is.
var (
	ErrEnded     = errors.New("the run has ended")
	ErrWatchOnly = errors.New("this key may watch, but change nothing")
	ErrNotHolder = errors.New("another operator has the controls")
)

const maxMarkLength = 500

// Do carries a command out, and returns when it has taken effect or failed.
// For a swap, that is after the new controller has prepared; the end of ctx
// only stops the waiting. Do is safe for concurrent use.
//
// On hardware, Disarm, Pause and Stop start setting the safe output at once,
// whatever the loop is waiting for. An Arm or a Resume that they overtake fails.
func (s *Session) Do(ctx context.Context, c Command) error {
	if c.By.Watch {
		return ErrWatchOnly
	}
	result := make(chan error, 1)
	reply := func(err error) {
		s.publish() // so that the asker's next Status shows the effect
		result <- err
	}
	stopsBefore := s.actuator.requests.Load()
	queue, message := s.inbox, func() {
		// A request for safety jumps the queue, and must not be undone by what it passed.
		if (c.Verb == Arm || c.Verb == Resume) && s.actuator.requests.Load() != stopsBefore {
			reply(fmt.Errorf("a disarm, pause or stop came after this %s: give it again if it is still wanted", c.Verb))
			return
		}
		s.execute(c, reply)
	}
	if c.Verb == Disarm || c.Verb == Pause || c.Verb == Stop {
		queue = s.urgent
	}
	if queue == s.urgent && s.simulator == nil && (c.Verb == Disarm || s.mayOperate(c.By)) {
		s.forceSafe(c, message)
	} else if err := s.send(ctx, queue, message); err != nil {
		return err
	}
	select {
	case err := <-result:
		return err
	case <-ctx.Done():
		return ctx.Err()
	case <-s.done:
	}
	select {
	case err := <-result:
		return err
	default:
		return ErrEnded
	}
}

func (s *Session) send(ctx context.Context, queue chan<- func(), message func()) error {
	select {
	case queue <- message:
		return nil
	case <-s.done:
		return ErrEnded
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s *Session) mayOperate(by Actor) bool {
	s.published.Lock()
	defer s.published.Unlock()
	holder := s.published.status.Operator
	return holder == "" || holder == by.Name
}

// forceSafe makes the hardware safe now, and keeps it so until the loop has had
// the command, even if the asker stops waiting.
func (s *Session) forceSafe(c Command, message func()) {
	select {
	case <-s.done:
		return // the device may be another session's by now
	default:
	}
	s.actuator.force()
	go func() {
		_ = s.send(context.Background(), s.urgent, func() {
			defer s.actuator.release()
			if s.admit(c) != nil { // the controls have just changed hands
				s.write(s.safe)
			}
			message()
		})
	}()
}

// execute runs on the loop, and calls reply exactly once.
func (s *Session) execute(c Command, reply func(error)) {
	if err := s.admit(c); err != nil {
		reply(err)
		return
	}
	if chosen := s.controllers.chosen; chosen.Name != "" {
		s.lastParams[chosen.Name] = chosen.Params
	}
	switch c.Verb {
	case Swap:
		s.launchController(s.withLastParams(c.Controller), c.By, reply)
	case Tune:
		if s.controllers.chosen.Name == "" {
			reply(errors.New("no controller is running, so there are no parameters to set: swap one in first"))
			return
		}
		tuned := experiment.Controller{Name: s.controllers.chosen.Name, Params: map[string]any{}}
		maps.Copy(tuned.Params, s.controllers.chosen.Params)
		maps.Copy(tuned.Params, c.Controller.Params)
		s.launchController(tuned, c.By, reply)
	case Shadow:
		s.launchShadow(s.withLastParams(c.Controller), c.By, reply)
	case Remodel:
		s.remodel(c, reply)
	case Promote:
		s.promote(c.By, reply)
	case Take, Claim, Release:
		s.handControls(c)
		reply(nil)
	default:
		reply(s.act(c))
	}
}

// withLastParams gives a controller that is asked for with no parameters those that it
// last ran with, so that swapping back is the same law as before.
func (s *Session) withLastParams(want experiment.Controller) experiment.Controller {
	if want.Params == nil {
		want.Params = s.lastParams[want.Name]
	}
	return want
}

// admit lets any operator disarm, since safety comes before turn-taking.
func (s *Session) admit(c Command) error {
	holder := s.status.Operator
	switch {
	case s.status.Ended:
		return ErrEnded
	case holder == "", holder == c.By.Name, c.Verb == Disarm, c.Verb == Take, c.Verb == Claim, c.Verb == Release:
		return nil
	}
	return fmt.Errorf("%w: take them from %s first", ErrNotHolder, holder)
}

func (s *Session) handControls(c Command) {
	holder, name := s.status.Operator, c.By.Name
	event := Event{Kind: ActionEvent, By: name}
	switch {
	case c.Verb == Release && holder == name && name != "":
		s.status.Operator, event.Text = "", "released the controls"
	case c.Verb != Release && holder == "" && name != "":
		s.status.Operator, event.Text = name, "took the controls"
	case c.Verb == Take && holder != name:
		s.status.Operator, event.Text = name, "took the controls from "+holder
	default:
		return
	}
	s.emit(event)
}

// act carries out the commands that take effect at once.
func (s *Session) act(c Command) (err error) {
	event := Event{Kind: ActionEvent, By: c.By.Name}
	switch c.Verb {
	case Pause:
		s.status.Paused, event.Text = true, "paused"
		err = s.writeSafe()
	case Resume:
		s.status.Paused, event.Text = false, "resumed"
	case SingleStep:
		return s.singleStep(event)
	case Speed:
		return s.changeSpeed(c.Factor, event)
	case Reprepare:
		if s.config.ShotSteps > 0 {
			return fmt.Errorf("this run prepares the state every %d steps by itself", s.config.ShotSteps)
		}
		s.reprepare()
		event.Kind, event.Text = ResetEvent, "state re-prepared"
		if s.experiment.Model == nil {
			event.Text = "state re-prepared"
		}
	case Mark:
		event.Kind, event.Text = MarkEvent, cmp.Or(c.Text, "mark")
		if event.Text != text.Shorten(event.Text, maxMarkLength) {
			return fmt.Errorf("a mark has at most %d characters: shorten it", maxMarkLength)
		}
	case Arm:
		if s.status.LinkDown {
			return errors.New("the link to the device is down: arm once it is back")
		}
		s.status.Armed, event.Text = true, "armed"
		defer s.noteArming()
	case Disarm:
		s.status.Armed, event.Text = false, "disarmed"
		err = s.writeSafe()
	case Acknowledge:
		s.status.Alarms, event.Text = []Alarm{}, "alarms acknowledged"
	case Cancel:
		if s.status.Preparing == nil {
			return errors.New("no controller is preparing")
		}
		event.Text = "cancelled preparing " + s.status.Preparing.Name
		s.cancelLaunch(errors.New("cancelled"))
		s.controllers.starting = false
	case Stop:
		s.stopped, event.Text = true, "stopped"
	default:
		return fmt.Errorf("unknown command %q", c.Verb)
	}
	s.emit(event)
	return err
}

func (s *Session) changeSpeed(factor float64, event Event) error {
	const slowest, fastest = 0.1, 1e7
	rate := cmp.Or(s.config.Rate, s.status.Timing.Rate) // flat out, start from what it reaches
	switch {
	case s.status.Hardware:
		return errors.New("only a simulation can change speed: hardware keeps its own time")
	case !(factor > 0):
		return errors.New("the speed changes by a positive factor, such as 2 or 0.5")
	case rate == 0:
		return errors.New("the run's speed is not known yet: let it run for a second")
	}
	s.config.Rate = min(max(rate*factor, slowest), fastest)
	s.clock = newClock(1/s.config.Rate, false)
	s.clock.restart()
	event.Text = fmt.Sprintf("speed set to %.8g steps a second", math.Round(10*s.config.Rate)/10)
	s.emit(event)
	return nil
}

func (s *Session) singleStep(event Event) error {
	switch {
	case s.status.Hardware:
		return errors.New("only a simulation can be stepped: hardware keeps its own time")
	case !s.status.Paused || s.controllers.starting:
		return errors.New("pause first, once the controller is ready")
	}
	event.Text = "single step"
	s.emit(event)
	s.stepSimulation()
	s.write(s.safe)
	return nil
}
