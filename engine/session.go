package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/control"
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
	// ShotSteps prepares the state again after every so many steps: in the filter,
	// the controller and a simulated plant. With 0, the run is one long shot.
	ShotSteps int64
}

func (c *Config) check() error {
	switch e := c.Experiment; {
	case e == nil || e.System == nil:
		return errors.New("a session needs an Experiment: get one from experiment.Load")
	case c.Device == nil:
		return errors.New("a session needs a Device, such as one from sim.New")
	case c.Launch == nil && e.Controller.Name != experiment.Off:
		return fmt.Errorf("the experiment names the controller %s, so the session needs a Launch, such as a host.Host's", e.Controller.Name)
	case c.Steps < 0 || c.ShotSteps < 0 || c.Timeout < 0 || !(c.Rate >= 0):
		return errors.New("a session's Steps, ShotSteps, Rate and Timeout cannot be negative")
	}
	for _, sink := range c.Sinks {
		if sink == nil {
			return errors.New("one of the session's Sinks is nil")
		}
		if _, takesFrames := sink.(FrameSink); !takesFrames && c.Experiment.Model == nil {
			return fmt.Errorf("the sink %T: %w", sink, ErrShape)
		}
	}
	return nil
}

// Session is one run of an experiment.
type Session struct {
	config     Config
	experiment *experiment.Experiment
	actuator   actuator
	simulator  VectorSimulator // nil on hardware
	safe       []float64       // each control's safe level

	inbox     chan func()   // served at step boundaries
	urgent    chan func()   // served also while hardware is in mid-step
	done      chan struct{} // closed when the loop takes no more messages
	started   atomic.Bool
	published published

	// The rest belongs to the loop's goroutine.
	status      Status
	frame       *Frame // the step under way
	step        Step   // the same, if the experiment has a Model
	flags       Flags  // that the next step starts with
	input       VectorInput
	output      []float64 // what the actuator is set to
	scratch     []float64 // for one more value of each control
	readings    []Reading
	model       *experiment.Experiment // as the filter believes it now
	filter      *quantum.Propagator
	delay       *control.Delay
	digest      *Digest
	score       score
	meter       meter
	clock       clock
	link        link
	controllers controllers
	lastParams  map[string]map[string]any // by controller name
	topLevels   []float64                 // nil once their truncation has been told of
	remodelling bool
	stopped     bool
	failure     error
}

// New checks a configuration and returns a session that is ready to Run.
func New(c Config) (*Session, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	e := c.Experiment
	c.Timeout = cmp.Or(c.Timeout, time.Second)
	s := &Session{
		config: c, experiment: e, model: e, safe: e.SafeOutputs(),
		inbox: make(chan func()), urgent: make(chan func()), done: make(chan struct{}),
		frame: NewFrame(e), output: e.SafeOutputs(), scratch: e.SafeOutputs(), readings: make([]Reading, len(e.Inputs)),
		delay: control.NewDelay(e.Control.Delay, e.SafeOutputs()), digest: NewDigest(e), score: newScore(e),
		lastParams: map[string]map[string]any{e.Controller.Name: e.Controller.Params},
		topLevels:  make([]float64, e.TopLevels().Len()),
	}
	s.input = VectorInput{Samples: make([]float64, len(e.Inputs)), U: s.frame.U}
	s.published.state = slices.Clone(e.System.Initial)
	err := s.connect()
	if err == nil {
		s.filter, err = newFilter(e)
	}
	if err != nil {
		return nil, err
	}
	hardware := s.simulator == nil
	s.status = Status{
		Controller: experiment.Off, Started: time.Now(),
		Device: c.Device.Name(), Hardware: hardware, Armed: c.Arm || !hardware, Alarms: []Alarm{},
	}
	s.status.Health, _ = s.digest.worstHealth()
	s.showInitialState()
	s.retarget()
	s.publish()
	return s, nil
}

// connect takes up the device, and sets the pace that goes with it.
func (s *Session) connect() (err error) {
	c, e, a := &s.config, s.experiment, &s.actuator
	a.busy, a.safe, a.ignored = make(chan struct{}, 1), s.safe, e.SafeOutputs()
	if a.device, s.simulator, err = widen(c.Device, e.System); err != nil {
		return fault.Input(err)
	}
	if device, ok := c.Device.(interface{ MakeSafe() }); ok {
		a.hurry = device.MakeSafe
	}
	hardware, period := s.simulator == nil, 0.0
	switch {
	case hardware && e.StepSeconds() < minPeriod.Seconds():
		return e.Blame("model.unit", fmt.Errorf("hardware is paced by dt × unit, which must be at least %v: "+
			`set the unit, as in --set model.unit=s, and a dt that the device can keep`, minPeriod))
	case hardware:
		period = e.StepSeconds()
		s.link = link{blind: make([]int, len(e.Inputs)), written: e.SafeOutputs(), held: e.SafeOutputs()}
	case c.Rate > 0:
		period = 1 / c.Rate
	}
	s.clock = newClock(period, hardware)
	return nil
}

// Run runs the loop until the step limit, a Stop command or the end of ctx.
// However it ends, even in a panic, it leaves the output at its safe level
// and no controller running. It may be called once.
//
// The error says why the run could not start or go on. Faults that it
// survived are alarms and counts in the [Status].
func (s *Session) Run(ctx context.Context) (err error) {
	if s.done == nil || s.started.Swap(true) {
		return errors.New("a session runs once: get another from engine.New")
	}
	defer func() { err = errors.Join(err, s.shutDown()) }()
	defer s.clock.hold()()
	if s.status.Hardware {
		defer context.AfterFunc(ctx, s.actuator.force)()
	}

	s.write(s.safe)
	s.noteRounding()
	s.noteArming()
	s.controllers.starting = s.experiment.Controller.Name != experiment.Off
	if s.controllers.starting {
		s.launchController(s.experiment.Controller, Actor{}, nil)
	}
	for s.running(ctx) {
		switch {
		case s.controllers.starting, s.status.Paused && !s.status.Hardware:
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
	defer close(s.done)
	err := s.actuator.close()
	if err != nil {
		err = fmt.Errorf("could not set the safe output, so check the actuator: %w", err)
		s.raise(linkAlarm, err.Error())
	} else {
		copy(s.output, s.safe)
	}
	s.status.Ended = true
	s.stopControllers()
	s.publish()
	return err
}

// Done is closed when the session has ended.
func (s *Session) Done() <-chan struct{} { return s.done }

// truth is the state that a run is scored by: the plant's if it is known.
func (s *Session) truth() *quantum.Paths {
	if s.simulator != nil {
		return s.simulator.Truth()
	}
	return &s.filter.Paths
}

// fail ends the run because of the experiment itself.
func (s *Session) fail(err error) { s.failure = fault.Input(err) }
