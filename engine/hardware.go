package engine

import (
	"context"
	"fmt"
	"math"
	"time"
)

// link is what the session knows about its connection to hardware.
type link struct {
	failed  bool          // during the step under way
	steps   int64         // since the pace was last judged
	late    int64         // of those
	trips   int64         // steps in which the device was really asked
	waiting time.Duration // spent in those calls
}

// stepHardware takes one step in real time. The control is written at its
// start, and the detector is read at its end.
func (s *Session) stepHardware(ctx context.Context) {
	if s.serveWaiting() && !s.running(ctx) {
		return
	}
	s.link.failed = false
	s.begin(min(s.clock.period/2, s.config.Timeout))

	output := s.status.U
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

	start := time.Now()
	reading, err := s.config.Device.Read()
	s.link.waiting += time.Since(start)
	missed := int64(s.clock.behind() / s.clock.period)
	if err != nil || missed > 0 {
		reading = Reading{DY: math.NaN()}
	}
	s.watchLink(err)
	s.complete(reading, output)

	// Time went on while the device kept us waiting, and so must the filter.
	for i := int64(0); i < missed && s.running(ctx); i++ {
		s.clock.advance()
		s.open()
		s.step.Asked = s.status.U
		s.complete(Reading{DY: math.NaN()}, s.status.U)
	}
	s.watchPace(missed)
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
		s.watchLink(err)
		return
	}
	s.status.U = applied
}

func (s *Session) watchLink(err error) {
	switch {
	case err != nil:
		s.link.failed, s.status.Armed = true, false
		if !s.status.LinkDown {
			s.status.LinkDown = true
			s.raise(linkAlarm, fmt.Sprintf("lost the link to the device, so disarmed; reconnecting: %v", err))
		}
	case s.status.LinkDown && !s.link.failed:
		s.status.LinkDown = false
		s.emit(Event{Kind: NoteEvent, Text: "the link to the device is back; still disarmed"})
	}
}

// The pace is judged over at least this many calls and this much time, and is
// not kept if more than a quarter of the steps were late.
const (
	paceTrips    = 20
	paceInterval = time.Second
)

func (s *Session) watchPace(missed int64) {
	l := &s.link
	if missed > 0 {
		s.status.Counts.LateSteps += missed + 1
		l.late += missed + 1
	}
	l.steps, l.trips = l.steps+missed+1, l.trips+1
	if s.status.LinkDown {
		*l = link{}
	}
	if l.trips < paceTrips || time.Duration(l.steps)*s.clock.period < paceInterval {
		return
	}
	if l.late > l.steps/4 && !s.alarmed(paceAlarm) {
		// Half of each step is the controller's.
		trip := max(l.waiting/time.Duration(l.trips), minPeriod)
		s.raise(paceAlarm, fmt.Sprintf("the device cannot keep %.4g steps a second: %d %% were missed; it takes %v a step, so it can keep about %.3g a second; lengthen model.dt",
			1/s.clock.period.Seconds(), 100*l.late/l.steps, trip.Round(time.Microsecond), 0.5/trip.Seconds()))
	}
	*l = link{}
}
