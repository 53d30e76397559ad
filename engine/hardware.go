package engine

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/qconsole/qconsole/internal/stopwatch"
)

// link is what the session knows about its connection to hardware.
type link struct {
	failed  bool          // during the step under way
	partial bool          // that step began late, so its reading will not be its own
	waiting time.Duration // on the device, during that step
	// The outputs at the start of that step, and those that held for most of it.
	written, held []float64

	blind     []int // for each input, the readings in a row that arrived but held no sample
	everArmed bool
	pace      pace
}

// stepHardware takes one step in real time. The controls are written at its
// start, and the detectors are read at its end.
func (s *Session) stepHardware(ctx context.Context) {
	if s.serveWaiting() && !s.running(ctx) {
		return
	}
	link := &s.link
	link.failed, link.waiting = false, 0
	if s.clock.ticks == 0 {
		// A counter has been counting since it was opened. Step 1 starts now.
		s.read()
		s.clock.restart()
	}
	s.begin(min(s.clock.period/2, s.config.Timeout))

	copy(link.written, s.output)
	copy(link.held, s.output)
	s.clock.advance()
	for !s.clock.wait(ctx, s.urgent, nil) {
		if !s.running(ctx) {
			return
		}
		// Disarming cuts a step short. The filter takes the output that held longer.
		if -s.clock.behind() > s.clock.period/2 {
			copy(link.held, s.output)
		}
	}

	s.read()
	s.watchSignal()
	missed := int64(s.clock.behind() / s.clock.period)
	if missed > 0 || link.partial {
		s.dropReadings()
		s.status.Counts.LateSteps++
	}
	if s.status.LinkDown && !link.failed {
		s.status.LinkDown = false
		s.emit(Event{Kind: NoteEvent, Text: "the link to the device is back; still disarmed"})
		s.amend(linkAlarm, fmt.Sprintf("back from step %d, at the safe output", s.frame.N))
	}
	s.takeEffect(link.held)
	s.complete()

	// Time went on while the device kept us waiting, and so must the filter.
	for i := int64(0); i < missed && s.running(ctx); i++ {
		s.stepHeld()
	}
	link.partial = missed > 0
	s.watchPace(missed > 0)
}

// stepHeld takes a step that has passed already, with the outputs as they are.
func (s *Session) stepHeld() {
	f := s.frame
	stillDriven := f.Flags&Safe == 0 && slices.Equal(s.output, s.link.written)
	copy(s.scratch, f.Asked)
	s.clock.advance()
	s.open()
	f.Flags |= Held
	if stillDriven {
		copy(f.Asked, s.scratch)
		f.Flags &^= Safe
	}
	s.status.Counts.LateSteps++
	s.dropReadings()
	s.takeEffect(s.output)
	s.complete()
}

func (s *Session) dropReadings() {
	for i := range s.readings {
		s.readings[i] = Reading{DY: math.NaN()}
	}
}

func (s *Session) read() {
	start := stopwatch.Start()
	err := s.actuator.read(s.readings)
	s.link.waiting += start.Elapsed()
	if err != nil {
		s.loseLink(err)
		s.dropReadings()
	}
}

// write sets the outputs. If that fails, the last ones are taken to be still held.
func (s *Session) write(u []float64) {
	if !s.status.Hardware {
		_ = s.simulator.WriteAll(u, s.output) // a simulator reports trouble when it is read
		return
	}
	start := stopwatch.Start()
	err := s.actuator.write(u, s.scratch)
	s.link.waiting += start.Elapsed()
	if err != nil {
		s.loseLink(err)
		return
	}
	copy(s.output, s.scratch)
}

func (s *Session) loseLink(why error) {
	s.link.failed, s.status.Armed = true, false
	if !s.status.LinkDown {
		s.status.LinkDown = true
		s.status.Counts.DeviceFaults++
		s.raise(linkAlarm, fmt.Sprintf("lost the link to the device, so disarmed; until it reconnects, the output may stay at %s: %v",
			s.describeOutput(), why))
	}
}

// writeSafe sets the safe outputs, and fails unless the device confirms it.
func (s *Session) writeSafe() error {
	s.write(s.safe)
	if s.status.LinkDown {
		return fmt.Errorf("the link to the device is down, so the output may still be at %s: check the actuator", s.describeOutput())
	}
	return nil
}

// maxBlind is how many readings in a row may hold no sample before the
// controller is taken to be driving blind.
const maxBlind = 20

func (s *Session) watchSignal() {
	for i, reading := range s.readings {
		blind := &s.link.blind[i]
		*blind++
		if s.link.failed || !math.IsNaN(reading.DY) {
			*blind = 0
		}
		if *blind == maxBlind || *blind > maxBlind && s.status.Armed {
			s.status.Armed = false
			s.digest.ForgetHealth()
			s.status.Counts.DeviceFaults++
			s.raise(signalAlarm, fmt.Sprintf("%d readings in a row held no sample, so disarmed: "+
				"check %s's wiring and calibration with qconsole device check", *blind, s.inputLabel(i)))
		}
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
