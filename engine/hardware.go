package engine

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/qconsole/qconsole/engine/estimate"
)

// link is what the session knows about its connection to hardware.
type link struct {
	failed  bool          // during the step under way
	partial bool          // that step began late, so its reading will not be its own
	waiting time.Duration // on the device, during that step
	blind   int           // readings in a row that arrived, but held no sample
	pace    pace
}

// stepHardware takes one step in real time. The control is written at its
// start, and the detector is read at its end.
func (s *Session) stepHardware(ctx context.Context) {
	if s.serveWaiting() && !s.running(ctx) {
		return
	}
	s.link.failed, s.link.waiting = false, 0
	if s.clock.ticks == 0 {
		// A counter has been counting since it was opened. Step 1 starts now.
		s.read()
		s.clock.restart()
	}
	s.begin(min(s.clock.period/2, s.config.Timeout))

	written := s.status.U
	output := written
	s.clock.advance()
	for !s.clock.wait(ctx, s.urgent, nil) {
		if !s.running(ctx) {
			return
		}
		// Disarming cuts a step short. The filter takes the output that held longer.
		if -s.clock.behind() > s.clock.period/2 {
			output = s.status.U
		}
	}

	reading := s.read()
	s.watchSignal(reading)
	missed := int64(s.clock.behind() / s.clock.period)
	if missed > 0 || s.link.partial {
		reading = noSample
		s.status.Counts.LateSteps++
	}
	if s.status.LinkDown && !s.link.failed {
		s.status.LinkDown = false
		s.emit(Event{Kind: NoteEvent, Text: "the link to the device is back; still disarmed"})
		s.amend(linkAlarm, fmt.Sprintf("back from step %d, at the safe output", s.step.N))
	}
	s.complete(reading, output)

	// Time went on while the device kept us waiting, and so must the filter.
	for i := int64(0); i < missed && s.running(ctx); i++ {
		before := s.step
		s.clock.advance()
		s.open()
		s.step.Flags |= Held
		if s.status.U == written && before.Flags&Safe == 0 { // the controller's answer still holds
			s.step.Asked, s.step.Flags = before.Asked, s.step.Flags&^Safe
		}
		s.status.Counts.LateSteps++
		s.complete(noSample, s.status.U)
	}
	s.link.partial = missed > 0
	s.watchPace(missed > 0)
}

var noSample = Reading{DY: math.NaN()}

func (s *Session) read() Reading {
	start := time.Now()
	reading, err := s.config.Device.Read()
	s.link.waiting += time.Since(start)
	if err != nil {
		s.loseLink(err)
		return noSample
	}
	return reading
}

// write sets the output. If that fails, the last one is taken to be still held.
func (s *Session) write(u float64) {
	if !s.status.Hardware {
		s.status.U, _ = s.config.Device.Write(u) // a simulator reports trouble from Read
		return
	}
	start := time.Now()
	applied, err := s.config.Device.Write(u)
	s.link.waiting += time.Since(start)
	if err != nil {
		s.loseLink(err)
		return
	}
	s.status.U = applied
}

func (s *Session) loseLink(why error) {
	s.link.failed, s.status.Armed = true, false
	if !s.status.LinkDown {
		s.status.LinkDown = true
		s.status.Counts.DeviceFaults++
		s.raise(linkAlarm, fmt.Sprintf("lost the link to the device, so disarmed; until it reconnects, the output may stay at u = %.4g: %v", s.status.U, why))
	}
}

// writeSafe sets the safe output, and fails unless the device confirms it.
func (s *Session) writeSafe() error {
	if s.write(s.experiment.Control.Safe); s.status.LinkDown {
		return fmt.Errorf("the link to the device is down, so the output may still be at u = %.4g: check the actuator", s.status.U)
	}
	return nil
}

// noteRounding tells of a safe output that the device can only come near.
func (s *Session) noteRounding() {
	if c := s.experiment.Control; math.Abs(s.status.U-c.Safe) > (c.Max-c.Min)/200 {
		s.emit(Event{Kind: NoteEvent, Text: fmt.Sprintf("the output's nearest level to control.safe = %g is u = %.4g: "+
			"choose a device.output_offset that puts it on a level", c.Safe, s.status.U)})
	}
}

// maxBlind is how many readings in a row may hold no sample before the
// controller is taken to be driving blind.
const maxBlind = 20

func (s *Session) watchSignal(reading Reading) {
	if s.link.blind++; s.link.failed || !math.IsNaN(reading.DY) {
		s.link.blind = 0
	}
	if s.link.blind == maxBlind || s.link.blind > maxBlind && s.status.Armed {
		s.status.Armed, s.monitor = false, estimate.NewMonitor(s.experiment.Model.Detector.Kind)
		s.status.Counts.DeviceFaults++
		s.raise(signalAlarm, fmt.Sprintf("%d readings in a row held no sample, so disarmed: check the input's wiring and calibration with qconsole device check", s.link.blind))
	}
}

// pace is the record of the latest steps in which the device was really asked.
type pace struct {
	trips, behind int
	waiting       time.Duration
}

// The pace is not kept if more than half of this many trips fall behind. One
// stall, however long, is not a matter of pace.
const paceTrips = 20

func (s *Session) watchPace(missed bool) {
	p, period := &s.link.pace, s.clock.period
	if s.status.LinkDown {
		*p = pace{}
		return
	}
	p.trips, p.waiting = p.trips+1, p.waiting+s.link.waiting
	if missed || s.link.waiting > period {
		p.behind++
	}
	if p.trips < paceTrips {
		return
	}
	if p.behind > paceTrips/2 && !s.alarmed(paceAlarm) {
		s.raise(paceAlarm, explainPace(period, p.waiting/paceTrips))
	}
	*p = pace{}
}

// explainPace says what to do when steps that wait trip on the device are missed.
func explainPace(period, trip time.Duration) string {
	wanted := 1 / period.Seconds()
	if trip <= period/2 { // the other half is the controller's
		return fmt.Sprintf("this computer is not keeping %.4g steps a second, though the device takes only %v a step: close other programs, or lengthen model.dt",
			wanted, trip.Round(time.Microsecond))
	}
	return fmt.Sprintf("the device cannot keep %.4g steps a second: it takes %v a step and the controller gets as long, so it can keep about %.3g a second; lengthen model.dt",
		wanted, trip.Round(time.Microsecond), 0.5/trip.Seconds())
}
