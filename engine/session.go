package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/qconsole/qconsole/engine/estimate"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
)

// Config describes a session. Experiment and Device are required, and Launch
// is unless the session never runs a controller.
type Config struct {
	Experiment *experiment.Experiment
	Device     Device // stays the caller's to close
	Launch     Launcher
	Sinks      []Sink

	Steps   int64         // stop after so many; 0 runs until stopped
	Rate    float64       // a simulation's steps a second; 0 runs flat out
	Timeout time.Duration // for a controller's answer; 0 means one second
	Arm     bool          // start armed on hardware too
}

// Session is one run of an experiment.
type Session struct {
	config     Config
	experiment *experiment.Experiment
	simulator  Simulator // nil on hardware

	inbox  chan func()   // served at step boundaries
	urgent chan func()   // served also while hardware is in mid-step
	done   chan struct{} // closed when the loop takes no more messages

	board struct {
		sync.Mutex
		status Status
		cost   float64
	}

	// The rest belongs to the loop's goroutine.
	status     Status
	step       Step  // the one under way
	flags      Flags // that the next step starts with
	filter     *quantum.Filter
	monitor    *estimate.Monitor
	delay      delayLine
	score      score
	meter      meter
	clock      clock
	link       link
	crew       crew
	stopped    bool
	lastParams map[string]map[string]any // by controller name
	failure    error
}

// New checks a configuration and returns a session that is ready to Run.
func New(c Config) (*Session, error) {
	e := c.Experiment
	c.Timeout = cmp.Or(c.Timeout, time.Second)
	s := &Session{
		config:     c,
		experiment: e,
		inbox:      make(chan func()),
		urgent:     make(chan func()),
		done:       make(chan struct{}),
		filter:     quantum.NewFilter(e.Model, e.Initial.State()),
		monitor:    estimate.NewMonitor(e.Model.Detector.Kind),
		delay:      newDelayLine(e.Control),
		lastParams: map[string]map[string]any{e.Controller.Name: e.Controller.Params},
		step:       Step{U: e.Control.Safe, DY: math.NaN()},
	}
	s.simulator, _ = c.Device.(Simulator)
	hardware, period := s.simulator == nil, 0.0
	switch {
	case hardware && e.StepSeconds() < minPeriod.Seconds():
		return nil, e.Blame("model.unit", fmt.Errorf("hardware is paced by dt × unit, which must be at least %v: "+
			`set the unit, as in --set model.unit=s, and a dt that the device can keep`, minPeriod))
	case hardware:
		period = e.StepSeconds()
	case c.Rate > 0:
		period = 1 / c.Rate
	}
	s.clock = newClock(period, hardware)
	s.score.before = s.truth()
	s.status = Status{
		State: e.Initial, U: e.Control.Safe, Controller: experiment.Off, Started: time.Now(),
		Device: c.Device.Name(), Hardware: hardware, Armed: c.Arm || !hardware,
		Alarms: []Alarm{}, Health: s.monitor.Health(),
	}
	s.retarget()
	s.publish()
	return s, nil
}

// Run runs the loop until the step limit, a Stop command or the end of ctx.
// However it ends, even in a panic, it leaves the output at its safe level
// and no controller running. It may be called once.
//
// The error says why the run could not start or go on. Faults that it
// survived are alarms and counts in the [Status].
func (s *Session) Run(ctx context.Context) (err error) {
	defer func() { err = errors.Join(err, s.shutDown()) }()
	defer s.clock.hold()()

	s.write(s.experiment.Control.Safe)
	s.noteRounding()
	s.crew.starting = s.experiment.Controller.Name != experiment.Off
	if s.crew.starting {
		s.launchController(s.experiment.Controller, Actor{}, nil)
	}
	for s.running(ctx) {
		switch {
		case s.crew.starting, s.status.Paused && !s.status.Hardware:
			s.idle(ctx)
		case s.status.Hardware:
			s.stepHardware(ctx)
		case s.awaitTurn(ctx):
			s.stepSimulation()
		}
	}
	return s.failure
}

func (s *Session) running(ctx context.Context) bool {
	finished := s.config.Steps > 0 && s.status.Step >= s.config.Steps
	return !finished && !s.stopped && s.failure == nil && ctx.Err() == nil
}

// idle serves one message while no steps are being taken.
func (s *Session) idle(ctx context.Context) {
	s.meter.pause()
	s.status.Timing.Rate = 0
	s.publish()
	select {
	case message := <-s.inbox:
		message()
	case message := <-s.urgent:
		message()
	case <-ctx.Done():
	}
	s.clock.restart()
}

// serveWaiting serves a message if there is one, and reports whether it did.
func (s *Session) serveWaiting() bool {
	for _, queue := range [...]chan func(){s.urgent, s.inbox} {
		select {
		case message := <-queue:
			message()
			return true
		default:
		}
	}
	return false
}

func (s *Session) shutDown() error {
	_, err := s.config.Device.Write(s.experiment.Control.Safe)
	if err != nil {
		err = fmt.Errorf("could not set the safe output, so check the actuator: %w", err)
		s.raise(linkAlarm, err.Error())
	} else {
		s.status.U = s.experiment.Control.Safe
	}
	s.status.Ended = true
	s.dismissCrew()
	s.publish()
	close(s.done)
	return err
}

// Done is closed when the session has ended.
func (s *Session) Done() <-chan struct{} { return s.done }

// Status returns the session's latest state. It never holds the loop up.
func (s *Session) Status() Status {
	s.board.Lock()
	status, cost := s.board.status, s.board.cost
	s.board.Unlock()
	if s.experiment.Cost != nil {
		status.Cost = &cost
	}
	if progress := s.crew.progress.Load(); progress != nil && status.Preparing != nil && progress.Name == status.Preparing.Name {
		status.Preparing = progress
	}
	return status
}

// publish makes the status visible. It is for changes that no step may follow.
func (s *Session) publish() {
	s.board.Lock()
	s.fillBoard()
}

// tryPublish is publish for a running loop: if a reader is in the way, the
// next step will do it.
func (s *Session) tryPublish() {
	if s.board.TryLock() {
		s.fillBoard()
	}
}

func (s *Session) fillBoard() {
	defer s.board.Unlock()
	s.board.status, s.board.cost = s.status, s.score.total(s.experiment.Cost, s.truth())
}

// truth is the state that a run is scored by: the plant's if it is known.
func (s *Session) truth() quantum.State {
	if s.simulator != nil {
		return s.simulator.State()
	}
	return s.filter.State()
}

// fail ends the run because of the experiment itself.
func (s *Session) fail(err error) { s.failure = fault.Input(err) }
