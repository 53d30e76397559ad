package feed

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/qconsole/qconsole/engine"
)

const (
	queueSteps = 1 << 14 // over a second's worth at 10 kHz
	drainEvery = 32      // few enough to take in within microseconds
	maxEvents  = 1000
)

// Live is the [Console] of a running session, and the [engine.Sink] that keeps
// its history. Any number of screens may share it.
//
// The loop puts steps in a queue without locking. Whoever next holds the lock
// moves them into the history, and the loop only ever tries for it.
type Live struct {
	about   About
	session *engine.Session

	queue  [queueSteps]engine.Step
	queued atomic.Int64
	taken  atomic.Int64
	events atomic.Pointer[[]engine.Event]

	mu      sync.Mutex
	history history
}

// NewLive returns a feed to list among a session's sinks, and then to Attach.
func NewLive(about About) *Live {
	l := &Live{about: about}
	l.events.Store(new([]engine.Event))
	return l
}

// Attach connects the feed to its session, before either is used.
func (l *Live) Attach(session *engine.Session) { l.session = session }

// Step implements [engine.Sink].
func (l *Live) Step(step *engine.Step) error {
	n := l.queued.Load()
	l.queue[n%queueSteps] = *step
	l.queued.Store(n + 1)
	if n+1-l.taken.Load() == queueSteps {
		l.mu.Lock() // only a simulation running flat out can fill the queue
	} else if n%drainEvery != 0 || !l.mu.TryLock() {
		return nil
	}
	l.drain()
	l.mu.Unlock()
	return nil
}

func (l *Live) drain() {
	end := l.queued.Load()
	for n := l.taken.Load(); n < end; n++ {
		l.history.add(&l.queue[n%queueSteps])
	}
	l.taken.Store(end)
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
	dst.Columns = slices.Grow(dst.Columns[:0], view.Columns) // not while holding the lock
	l.mu.Lock()
	defer l.mu.Unlock()
	l.drain()
	l.history.fill(view, dst)
}

// Do implements [Console].
func (l *Live) Do(ctx context.Context, c engine.Command) error { return l.session.Do(ctx, c) }
