package feed

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/internal/ring"
)

const (
	queueSteps = 1 << 14 // over a second's worth at 10 kHz
	drainEvery = 32      // few enough to take in within microseconds
	maxEvents  = 1000
)

// Live is the [Console] of a running session, and the [engine.FrameSink] that keeps
// its history. Any number of screens may share it.
//
// The loop puts steps in a queue without locking. Whoever next holds the lock
// moves them into the history, and the loop only ever tries for it.
type Live struct {
	about   About
	session *engine.Session

	queue   *ring.Ring    // of packed frames
	stepped *engine.Frame // the loop's, to restate a step in
	events  atomic.Pointer[[]engine.Event]

	mu      sync.Mutex
	frame   *engine.Frame // the last one taken from the queue
	history history
	recent  *Recent
	shots   *Shots
}

// NewLive returns a feed to list among a session's sinks, and then to Attach.
func NewLive(about About) *Live {
	e, series := about.Experiment, SeriesOf(about.Experiment)
	l := &Live{
		about: about, stepped: engine.NewFrame(e), frame: engine.NewFrame(e),
		history: newHistory(series), recent: NewRecent(e), shots: NewShots(series, about.ShotSteps),
	}
	l.queue = ring.New(queueSteps, l.frame.PackedLen())
	l.events.Store(new([]engine.Event))
	return l
}

// Attach connects the feed to its session, before either is used.
func (l *Live) Attach(session *engine.Session) { l.session = session }

// Step implements [engine.Sink].
func (l *Live) Step(step *engine.Step) error {
	l.stepped.SetStep(step)
	return l.Frame(l.stepped)
}

// Frame implements [engine.FrameSink].
func (l *Live) Frame(f *engine.Frame) error {
	f.Pack(l.queue.Next())
	if n := l.queue.Put(); l.queue.Len() == queueSteps {
		l.mu.Lock() // only a simulation running flat out can fill the queue
	} else if n%drainEvery != 0 || !l.mu.TryLock() {
		return nil
	}
	l.drain()
	l.mu.Unlock()
	return nil
}

func (l *Live) drain() {
	for row := range l.queue.Drain {
		l.frame.Unpack(row)
		l.history.add(l.frame)
		l.recent.Add(l.frame)
		l.shots.Add(l.frame)
	}
}

// Event implements [engine.Sink]. Readers keep the slice that they loaded, and
// appending never touches what they can see of it.
func (l *Live) Event(e engine.Event) {
	events := *l.events.Load()
	events = append(events[max(len(events)+1-maxEvents, 0):], e)
	l.events.Store(&events)
}

// About implements [Source].
func (l *Live) About() About { return l.about }

// Snapshot implements [Source].
func (l *Live) Snapshot(view View, dst *Snapshot) {
	dst.Status = l.session.Status()
	dst.Events = slices.Clip(*l.events.Load())
	if view.State {
		dst.State, dst.StateStep = l.session.State(dst.State), dst.Status.Step
		tracked := len(l.about.Experiment.Tracked)
		dst.Posterior = slices.Grow(dst.Posterior[:0], tracked)[:tracked]
		for axis, weights := range dst.Posterior {
			dst.Posterior[axis] = l.session.Posterior(axis, weights)
		}
	}
	dst.Columns = l.history.series.Columns(dst.Columns, view.Columns) // not while holding the lock
	l.mu.Lock()
	defer l.mu.Unlock()
	l.drain()
	l.history.fill(view, dst)
	l.recent.Fill(view, dst)
	l.shots.Fill(view, dst)
}

// Do implements [Console].
func (l *Live) Do(ctx context.Context, c engine.Command) error { return l.session.Do(ctx, c) }
