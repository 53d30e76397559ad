package replay

import (
	"iter"
	"slices"
	"time"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/recordings"
)

// A session judges its model by the last 4096 samples, and moves on 256 at a time.
const (
	healthSteps  = 4096
	healthStride = 256
)

// follower runs the filter up to the play head, a little at a time. Playing
// forwards, it takes each step once; after a seek it starts from a stored state.
type follower struct {
	recording *recordings.Reader
	initial   filtered
	shown     filtered // the last goal that was reached

	next     func() (*engine.Frame, error, bool) // nil if the filter must start again
	stop     func()
	at, goal int64 // the step that the filter has taken, and that it is heading for
	from     int64 // the first step that the digest takes

	system *quantum.System // of the last step
	digest *engine.Digest
	recent *feed.Recent
	status engine.Status
}

// filtered is what only the filter knows of the run after some step.
type filtered struct {
	status    engine.Status
	state     quantum.Density // empty if it cannot be known
	posterior [][]float64     // of each tracked parameter
	trail     []feed.Point
}

func newFollower(recording *recordings.Reader) (*follower, error) {
	e := recording.Experiment()
	filter, err := quantum.NewPropagator(e.System, 1)
	if err != nil {
		return nil, err
	}
	start := engine.NewFrame(e)
	start.Qubit, start.Purity = filter.Qubit(0), filter.Purity(0)
	filter.Expect(e.Observed(), nil, start.Observed)
	f := &follower{recording: recording, recent: feed.NewRecent(e), stop: func() {}}
	digest := engine.NewDigest(e)
	digest.Add(start, &f.initial.status)
	digest.Fill(start, &f.initial.status)
	f.initial.state, f.initial.status.State = e.System.Initial, e.Initial
	f.initial.status.Distance, f.initial.status.AtLimit = 0, 0
	f.shown = f.initial
	return f, nil
}

// follow works for about so long, and reports whether the head has been reached.
func (f *follower) follow(head *engine.Status, patience time.Duration) bool {
	for deadline := time.Now().Add(patience); f.shown.status.Step != head.Step; {
		// A head that plays on is not chased, or else nothing might ever be shown.
		if f.at == f.goal || head.Step < f.goal || head.Step > f.goal+f.recording.ChunkSteps() {
			f.aim(head.Step)
		}
		f.status.Target = head.Target
		for i := 0; i < 16 && f.at < f.goal; i++ {
			f.step()
		}
		if time.Now().After(deadline) {
			return f.shown.status.Step == head.Step
		}
	}
	return true
}

func (f *follower) aim(goal int64) {
	f.goal = goal
	if goal == 0 {
		f.at, f.next, f.shown = 0, nil, f.initial
		return
	}
	every := f.recording.ChunkSteps()
	from := max(goal/healthStride*healthStride-healthSteps+1, 1)
	if every > healthSteps { // then the health is not worth going back one state further
		from = max(from, (goal-1)/every*every+1)
	}
	if stored := (from - 1) / every * every; f.next == nil || goal <= f.at || stored > f.at {
		f.stop()
		f.next, f.stop = iter.Pull2(f.recording.Frames(stored+1, recordings.End))
		f.at, f.from, f.status = stored, from, engine.Status{}
		f.digest = engine.NewDigest(f.recording.Experiment())
		f.recent.Reset()
	}
}

func (f *follower) step() {
	frame, err, more := f.next()
	switch {
	case !more && f.goal > f.recording.Length():
		f.at = f.goal
	case !more: // the recording has grown since the filter started
		f.next = nil
		f.aim(f.goal)
		return
	case err != nil:
		f.at = asGap(err).Last
	default:
		f.at = frame.N
	}
	known := frame != nil && frame.Filter != nil
	if known && f.at >= f.from {
		if system := frame.Filter.System(); system != f.system {
			f.system = system
			f.digest.ForgetHealth()
		}
		f.digest.Add(frame, &f.status)
		f.recent.Add(frame)
	}
	switch {
	case f.at < f.goal:
	case known:
		f.show(frame)
	default:
		f.at, f.next, f.shown = f.goal, nil, filtered{status: engine.Status{Step: f.goal, Health: f.initial.status.Health}}
	}
}

func (f *follower) show(frame *engine.Frame) {
	f.digest.Fill(frame, &f.status)
	var latest feed.Snapshot
	f.recent.Fill(feed.View{}, &latest)
	f.shown = filtered{status: f.status, state: slices.Clone(f.initial.state), trail: latest.Trail}
	frame.State.States(0, f.shown.state)
	if grid := frame.State.System().Grid; grid != nil {
		for axis := range grid.Axes {
			f.shown.posterior = append(f.shown.posterior, frame.State.Posterior(0, axis, nil))
		}
	}
}

// isLost reports whether the filter could not be run up to the step that is shown.
func (f *follower) isLost() bool { return f.shown.state == nil }
