package engine

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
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
	reading, err := s.config.Device.Read()
	if err != nil {
		s.fail(fmt.Errorf("step %d: the simulated plant: %w", s.step.N, err))
		return
	}
	s.complete(reading, s.status.U)
}

// begin chooses the control for the next step and sends it to the device.
func (s *Session) begin(within time.Duration) {
	in := Input{Step: s.status.Step + 1, State: s.filter.State(), DY: s.step.Sample(), U: s.step.U}
	if s.flags&Reset != 0 {
		in.DY = math.NaN()
	}
	if control := s.experiment.Control; control.Delay > 0 && control.Predict {
		// A control that the model cannot take is reported when it takes effect.
		in.State, _ = s.filter.Forecast(s.delay.pending())
	}
	s.open()
	s.step.Shadow = s.crew.shadow.offer(in, s.step.Flags&Reset != 0)
	if u, answered := s.ask(in, within); answered {
		s.step.Asked = s.experiment.Control.Clamp(u)
		s.step.Flags &^= Safe
	}
	s.write(s.step.Asked)
}

// open starts the record of a step that no controller has answered yet.
func (s *Session) open() {
	s.step = Step{N: s.status.Step + 1, Asked: s.experiment.Control.Safe, Flags: s.flags | Safe, PlantZ: math.NaN(), Shadow: math.NaN()}
	s.flags = 0
}

// complete filters the step's observation and hands the step to the sinks.
// The output is what the actuator was set to during the step.
func (s *Session) complete(reading Reading, output float64) {
	step := &s.step
	step.U, step.DY = s.delay.shift(output), reading.DY
	mean, variance, err := s.filter.Predict(step.U)
	if err != nil {
		s.fail(fmt.Errorf("step %d: %w", step.N, err))
		return
	}
	if err := s.filter.Update(step.U, step.DY); err != nil {
		s.reject(err)
	}
	step.Predicted, step.State, step.LogLik = mean, s.filter.State(), s.filter.LogLik()
	if s.simulator != nil {
		step.PlantZ = s.simulator.State().Bloch().Z
	}
	s.note(reading)
	s.monitor.Add(step.DY, mean, variance)

	s.status.Step, s.status.Time = step.N, float64(step.N)*s.experiment.Model.Dt
	s.status.State, s.status.LogLik = step.State.Bloch(), step.LogLik
	s.score.add(s.experiment, step.U, s.truth())
	s.average()
	s.meter.count(&s.status.Timing)
	for _, sink := range s.config.Sinks {
		if err := sink.Step(step); err != nil && !s.alarmed(sinkAlarm) {
			s.raise(sinkAlarm, err.Error())
		}
	}
	s.judge()
	s.tryPublish()
}

// reject treats an observation that the filter refused as missing.
func (s *Session) reject(why error) {
	step := &s.step
	step.Flags |= Rejected
	s.status.Counts.Rejected++
	_ = s.filter.Update(step.U, math.NaN()) // cannot fail: Predict accepted this control
	if s.alarmed(modelAlarm) {
		return
	}
	fix := "check the detector's kind and the [device] calibration"
	if errors.Is(why, quantum.ErrImpossible) {
		fix = "allow for it with detector.dark_rate or model.T1"
	}
	s.raise(modelAlarm, fmt.Sprintf("dy = %g at step %d was treated as missing: %v; %s", step.DY, step.N, why, fix))
}

// note counts and flags what was unusual about a reading.
func (s *Session) note(reading Reading) {
	counts := &s.status.Counts
	if math.IsNaN(reading.DY) {
		counts.Missing++
	} else if s.experiment.Model.Detector.Kind == quantum.Counting && reading.DY > 0.5 {
		counts.Clicks++
	}
	if reading.MultiCount {
		s.step.Flags |= MultiCount
		counts.MultiCount++
	}
	if reading.Rail {
		s.step.Flags |= Rail
		if !s.alarmed(inputAlarm) {
			s.raise(inputAlarm, "the input is at the end of its range, so the filter is being misled: attenuate the signal or widen the range")
		}
	}
}

// averagingSteps is the memory of Status.Distance and Status.AtLimit.
const averagingSteps = 1024

func (s *Session) average() {
	status, control := &s.status, s.experiment.Control
	weight := 1 / float64(min(status.Step, averagingSteps))
	atLimit := 0.0
	if s.step.Flags&Safe == 0 && (s.step.Asked == control.Min || s.step.Asked == control.Max) {
		atLimit = 1
	}
	distance := 0.0
	if target := status.Target; target != nil {
		distance = quantum.Bloch{X: status.State.X - target.X, Y: status.State.Y - target.Y, Z: status.State.Z - target.Z}.Length() / 2
	}
	status.AtLimit, status.Distance = blend(status.AtLimit, atLimit, weight), blend(status.Distance, distance, weight)
}

// blend moves an average towards a value. One that decays for ever ends at 0,
// since subnormal numbers are slow.
func blend(average, value, weight float64) float64 {
	if average += weight * (value - average); average < 1e-30 {
		return 0
	}
	return average
}

// judge takes over the monitor's verdict, and notes when it turns.
func (s *Session) judge() {
	before, now := s.status.Health.Verdict, s.monitor.Health()
	s.status.Health = now
	switch {
	case now.Verdict == before:
	case now.Verdict.Failed():
		s.emit(Event{Kind: NoteEvent, Text: fmt.Sprintf("%s: %s", now.Verdict, now.Advice)})
	case before.Failed():
		s.emit(Event{Kind: NoteEvent, Text: "the model fits again"})
	}
}

// delayLine holds the outputs that have been written but are not yet in effect.
type delayLine struct {
	ring []float64 // stored twice over, so that pending is always contiguous
	head int
}

func newDelayLine(c experiment.Control) delayLine {
	ring := make([]float64, 2*c.Delay)
	for i := range ring {
		ring[i] = c.Safe
	}
	return delayLine{ring: ring}
}

func (d *delayLine) pending() []float64 { return d.ring[d.head:][:len(d.ring)/2] }

// shift takes in this step's output and returns the one that is due.
func (d *delayLine) shift(output float64) float64 {
	n := len(d.ring) / 2
	if n == 0 {
		return output
	}
	due := d.ring[d.head]
	d.ring[d.head], d.ring[d.head+n] = output, output
	d.head = (d.head + 1) % n
	return due
}

// score adds up the realised cost.
type score struct {
	running float64
	before  quantum.State // at the start of the step under way
}

func (c *score) add(e *experiment.Experiment, u float64, after quantum.State) {
	if e.Cost != nil {
		c.running += c.before.Expect(e.Cost.Running(u)) * e.Model.Dt
	}
	c.before = after
}

func (c *score) total(cost *experiment.Cost, now quantum.State) float64 {
	if cost == nil {
		return 0
	}
	return c.running + now.Expect(cost.Terminal)
}
