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

// runHeadless runs the session to its last step, which is 0 for none, with
// progress, alarms and notes on standard error.
func (l *lab) runHeadless(cmd *cobra.Command, steps int64) error {
	if status := l.session.Status(); !status.Armed {
		say(cmd, "disarmed: filtering with the output at its safe level; add --arm to let the controller drive it")
	}
	// The loop has a goroutine of its own, so a blocked stderr cannot hold it up.
	ended := make(chan error, 1)
	go func() { ended <- l.session.Run(cmd.Context()) }()
	n := narrator{cmd: cmd, source: l.live, steps: steps, bar: progress.New(cmd.ErrOrStderr())}
	defer n.bar.Clear()
	for tick := time.Tick(100 * time.Millisecond); ; {
		select {
		case <-tick:
			n.catchUp()
		case err := <-ended:
			n.catchUp()
			return cmp.Or(err, shortfall(n.snapshot.Status.Counts))
		}
	}
}

// shortfall fails a run that nobody was there to put right.
func shortfall(counts engine.Counts) error {
	switch {
	case counts.ControllerFaults > 0:
		return errors.New("the run lost its controller, so some steps had the safe output; `qconsole plugin check` may show why")
	case counts.DeviceFaults > 0:
		return errors.New("the run lost its device's link or signal, and was disarmed from then on; `qconsole device check` may show why")
	}
	return nil
}

// narrator tells what a screen would have shown.
type narrator struct {
	cmd      *cobra.Command
	source   feed.Source
	steps    int64
	bar      *progress.Bar
	snapshot feed.Snapshot
	told     *engine.Event // the last one
}

func (n *narrator) catchUp() {
	n.source.Snapshot(feed.View{Columns: 1}, &n.snapshot)
	events, status := n.snapshot.Events, &n.snapshot.Status
	first := len(events)
	for first > 0 && (n.told == nil || events[first-1] != *n.told) {
		first--
	}
	for i := first; i < len(events); i++ {
		n.told = &events[i]
		n.tell(n.told)
	}
	switch p := status.Preparing; {
	case p != nil:
		n.bar.Set(p.Fraction, p.Name+" "+p.Doing)
	case n.steps > 0:
		n.bar.Set(float64(status.Step)/float64(n.steps), fmt.Sprintf("step %d", status.Step))
	default:
		n.bar.Clear()
	}
}

func (n *narrator) tell(e *engine.Event) {
	switch {
	case e.Kind == engine.AlarmEvent:
		n.bar.Clear()
		say(n.cmd, "step %d: ALARM: %s", e.Step, e.Text)
	case e.Step > 0 || e.Kind != engine.ControllerEvent:
		n.bar.Clear()
		say(n.cmd, "step %d: %s", e.Step, e.Text)
	}
}
