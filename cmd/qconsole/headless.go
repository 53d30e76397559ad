package main

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/progress"
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/feed"
)

// runHeadless runs the session for so many steps, or for ever if 0, with
// progress, alarms and notes on standard error.
func (l *lab) runHeadless(cmd *cobra.Command, steps int64) error {
	armed := l.session.Status().Armed
	err := l.run(cmd.Context(), cmd, func(_ func(), ended <-chan struct{}) error {
		if !armed {
			say(cmd, "disarmed: filtering with the output at its safe level; add --arm to let the controller drive it")
		}
		p := eventPrinter{cmd: cmd, source: l.live, steps: steps, bar: progress.New(cmd.ErrOrStderr())}
		defer p.bar.Clear()
		for tick := time.Tick(100 * time.Millisecond); ; {
			select {
			case <-tick:
				p.update()
			case <-ended:
				p.update()
				return nil
			}
		}
	})
	return cmp.Or(err, faultError(l.session.Status().Counts))
}

// faultError makes a fault an error, since a headless run has no operator to see it.
func faultError(counts engine.Counts) error {
	switch {
	case counts.ControllerFaults > 0:
		return errors.New("the run lost its controller, so some steps had the safe output; `qconsole plugin check` may show why")
	case counts.DeviceFaults > 0:
		return errors.New("the run lost its device's link or signal, and was disarmed from then on; " +
			"`qconsole device check` may show why")
	}
	return nil
}

// eventPrinter prints the events and the progress that a screen would have shown.
type eventPrinter struct {
	cmd         *cobra.Command
	source      feed.Source
	steps       int64
	bar         *progress.Bar
	snapshot    feed.Snapshot
	lastPrinted *engine.Event
}

func (p *eventPrinter) update() {
	p.source.Snapshot(feed.View{Columns: 1}, &p.snapshot)
	events, status := p.snapshot.Events, &p.snapshot.Status
	first := len(events)
	for first > 0 && (p.lastPrinted == nil || events[first-1] != *p.lastPrinted) {
		first--
	}
	for i := first; i < len(events); i++ {
		p.lastPrinted = &events[i]
		p.printEvent(p.lastPrinted)
	}
	switch preparing := status.Preparing; {
	case preparing != nil:
		p.bar.Set(preparing.Fraction, preparing.Name+" "+preparing.Doing)
	case p.steps > 0:
		p.bar.Set(float64(status.Step)/float64(p.steps), fmt.Sprintf("step %d", status.Step))
	default:
		p.bar.Clear()
	}
}

func (p *eventPrinter) printEvent(e *engine.Event) {
	switch {
	case e.Kind == engine.AlarmEvent:
		p.bar.Clear()
		say(p.cmd, "step %d: ALARM: %s", e.Step, e.Text)
	case e.Step > 0 || e.Kind != engine.ControllerEvent:
		p.bar.Clear()
		say(p.cmd, "step %d: %s", e.Step, e.Text)
	}
}
