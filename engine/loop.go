package engine

import (
	"context"
	"fmt"
	"math"
	"time"
)

// awaitTurn reports whether a simulation's next step is due. It returns false
// after serving a message instead, since that may have changed what is to do.
func (s *Session) awaitTurn(ctx context.Context) bool {
	if s.serveWaiting() {
		return false
	}
	if s.clock.period == 0 {
		return true
	}
	if !s.clock.wait(ctx, s.urgent, s.inbox) {
		return false
	}
	behind := s.clock.behind()
	if behind > s.clock.period {
		s.status.Counts.LateSteps++
	}
	if behind > maxCatchUp {
		s.clock.restart() // a simulation has no true time to catch up with
	}
	s.clock.advance()
	return true
}

func (s *Session) stepSimulation() {
	s.begin(s.config.Timeout)
	s.takeEffect(s.output)
	if err := s.simulator.ReadAll(s.readings); err != nil {
		s.fail(fmt.Errorf("step %d: the simulated plant: %w", s.frame.N, err))
		return
	}
	s.complete()
}

// begin chooses the controls for the next step and sends them to the device.
func (s *Session) begin(within time.Duration) {
	f, in := s.frame, &s.input
	for i := range in.Samples {
		in.Samples[i] = f.Sample(i)
	}
	s.open()
	if f.Flags&Reset != 0 {
		fill(in.Samples, math.NaN())
	}
	in.Step, in.State = f.N-f.Shot*s.config.ShotSteps, &s.filter.Paths
	if s.experiment.Control.Predict {
		// A control that the model cannot take is reported when it takes effect.
		in.State, _ = s.filter.Forecast(s.delay.Pending())
	}
	if s.ask(in, s.scratch, within) {
		for k, u := range s.scratch {
			f.Asked[k] = s.experiment.Outputs[k].Clamp(u)
		}
		f.Flags &^= Safe
	}
	s.write(f.Asked)
	s.controllers.shadow.offer(in, f.Flags&Reset != 0, f.Asked, f.Shadow)
}

// open starts the frame of a step that no controller has answered yet.
func (s *Session) open() {
	f := s.frame
	f.N = s.status.Step + 1
	if steps := s.config.ShotSteps; steps > 0 && s.status.Step%steps == 0 {
		s.startShot(s.status.Step / steps)
	}
	f.Flags, s.flags = s.flags|Safe, 0
	copy(f.Asked, s.safe)
	fill(f.Shadow, math.NaN())
}

func (s *Session) startShot(shot int64) {
	s.frame.Shot = shot
	if shot > 0 {
		s.score.sum = s.score.total(s.truth()) // each shot pays the terminal cost
		s.reprepare()
	}
	if device, ok := s.config.Device.(interface{ MarkShot() }); ok {
		device.MarkShot()
	}
}

// reprepare goes back to the initial state before the next step.
func (s *Session) reprepare() {
	if s.simulator != nil {
		s.simulator.Prepare()
	}
	s.filter.Reset()
	s.showInitialState()
	s.flags |= Reset
	s.controllers.fresh = true
}

func (s *Session) showInitialState() {
	s.filter.Expect(s.experiment.Observed(), nil, s.frame.Observed)
	s.status.State, s.status.Purity = s.experiment.Initial, s.filter.Purity(0)
}

// takeEffect passes what the actuator was set to during the step through the delay.
// It comes before either the plant or the filter has left the step's start.
func (s *Session) takeEffect(output []float64) {
	copy(s.frame.U, s.delay.Shift(output))
	s.score.add(s.truth(), s.frame.U)
}

// complete filters the step's readings and hands the frame to the sinks.
func (s *Session) complete() {
	f, filter, observed := s.frame, s.filter, s.experiment.Observed()
	for i, reading := range s.readings {
		f.Samples[i] = reading.DY
	}
	if err := filter.Condition(f.U, f.Samples); err != nil {
		s.fail(fmt.Errorf("step %d: %w", f.N, err))
		return
	}
	if why := filter.Rejected(0); why != nil {
		s.noteRejection(why)
	}
	f.SetFilter(filter, observed)
	if s.simulator != nil {
		s.simulator.Truth().Expect(observed, nil, f.Truth)
	}
	s.noteReadings()

	before := s.status.Health.Verdict
	s.digest.Add(f, &s.status)
	s.meter.count(&s.status.Timing)
	s.deliver()
	s.noteVerdict(before)
	s.noteTruncation()
	s.tryPublish()
}

func (s *Session) deliver() {
	if s.experiment.Model != nil {
		s.step = s.frame.Step()
	} else if s.experiment.Objective != nil {
		s.frame.Cost = s.score.total(s.truth())
	}
	for _, sink := range s.config.Sinks {
		var err error
		if s.experiment.Model != nil {
			err = sink.Step(&s.step)
		} else {
			err = sink.(FrameSink).Frame(s.frame)
		}
		if err != nil && !s.alarmed(sinkAlarm) {
			s.raise(sinkAlarm, err.Error())
		}
	}
}
