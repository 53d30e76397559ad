package remote

import (
	"cmp"
	"sync"
	"time"

	"github.com/qconsole/qconsole/tui"
)

// limits bound what clients can cost the lab computer.
type limits struct {
	handshake time.Duration // from connecting to being logged in
	keepAlive time.Duration // between two checks of a client's link and key
	silence   time.Duration // before dropping a client that sends nothing, or takes no frames
	shutdown  time.Duration // for clients to hear that the run is over
	keyRead   time.Duration // for the key file to be read, on the way to a disarm

	handshakes int   // at once
	share      share // of logins, and of sessions, by key

	bytesPerSecond float64 // for a screen of up to budgetCells
}

var defaultLimits = limits{
	handshake:  30 * time.Second, // a passphrase may have to be typed
	keepAlive:  5 * time.Second,
	silence:    30 * time.Second,
	shutdown:   2 * time.Second,
	keyRead:    20 * time.Millisecond,
	handshakes: 256,
	share:      share{each: 40, all: 100},
	// With a burst and SSH's own framing, this stays under 100 KB/s.
	bytesPerSecond: 90e3,
}

const (
	maxWidth, maxHeight = 400, 150
	budgetCells         = 120 * 40
)

// windowSize limits a terminal's size. One that does not know it sends zeros.
func windowSize(columns, rows uint32) tui.Size {
	return tui.Size{Width: int(min(cmp.Or(columns, 80), maxWidth)), Height: int(min(cmp.Or(rows, 24), maxHeight))}
}

// budget returns the bytes a second that a screen may take. A larger one gets
// more, so as to keep the same frame rate.
func (l limits) budget(size tui.Size) float64 {
	return l.bytesPerSecond * max(1, float64(size.Width*size.Height)/budgetCells)
}

// drawTime returns the time to set aside for drawing a screen. It is several times
// what that takes, so that even the core that draws is mostly free.
func drawTime(size tui.Size) time.Duration {
	return 10 * time.Millisecond * time.Duration(size.Width*size.Height) / budgetCells
}

// share is how many of something each holder may have, and all together.
type share struct{ each, all int }

// quotas are those of one role.
type quotas struct{ logins, sessions quota }

// quota counts what holders have taken. Its zero value is ready for use.
type quota struct {
	mu    sync.Mutex
	held  map[string]int
	total int
}

// take returns a function that gives back what was taken, however often it is
// called, or nil if the share is used up.
func (q *quota) take(holder string, limit share) (release func()) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.held[holder] >= limit.each || q.total >= limit.all {
		return nil
	}
	if q.held == nil {
		q.held = map[string]int{}
	}
	q.held[holder]++
	q.total++
	return sync.OnceFunc(func() {
		q.mu.Lock()
		defer q.mu.Unlock()
		q.total--
		if q.held[holder]--; q.held[holder] == 0 {
			delete(q.held, holder)
		}
	})
}
