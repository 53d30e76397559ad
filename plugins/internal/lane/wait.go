package lane

import (
	"runtime"
	"sync/atomic"
	"time"
)

const (
	// The host spins for longer than a parked plugin takes to wake. The plugin
	// spins only long enough to bridge the steps of a loop running flat out.
	hostSpin   = 200 * time.Microsecond
	pluginSpin = 50 * time.Microsecond
	maxRest    = 64
	forever    = 1 << 62
)

// waiter spins while that pays. After a spin in vain it rests, parking at once
// for twice as many waits as the last time, so that a slow law or a crowded
// machine costs almost no processor time.
type waiter struct {
	hurry      bool // whether to spin at all
	spin       time.Duration
	slice      time.Duration // the longest park between looks at abort
	rest, left int
}

// await reports whether sequence came to hold want.
func (w *waiter) await(sequence *atomic.Uint32, want uint32, parked *atomic.Uint32, within time.Duration, abort <-chan struct{}) bool {
	start := now()
	if w.left > 0 {
		w.left--
	} else if w.hurry && runtime.NumCPU() > 1 {
		if spin(sequence, want, start, min(w.spin, within)) {
			w.rest = 0
			return true
		}
		w.rest = min(2*w.rest+1, maxRest)
		w.left = w.rest
	}

	parked.Store(1)
	defer parked.Store(0)
	for {
		seen, left := sequence.Load(), within-(now()-start)
		if seen == want || left <= 0 {
			return seen == want
		}
		select {
		case <-abort:
			return false
		default:
			park(sequence, seen, min(left, w.slice))
		}
	}
}

func spin(sequence *atomic.Uint32, want uint32, start, limit time.Duration) bool {
	for {
		for range 2048 { // about a microsecond between looks at the clock
			if sequence.Load() == want {
				return true
			}
		}
		if now()-start >= limit {
			return false
		}
	}
}

// tempo tells a loop that runs flat out from a paced one. A paced one must not
// spin: the kernel tends to wake the plugin on the host's own processor, where
// the spin would keep it waiting for longer than a step.
type tempo struct {
	answered time.Duration // when the last request was
	score    int
}

// hurried reports whether requests have lately followed hard on the answers.
// Neither one hiccup nor catching up after one changes its mind.
func (t *tempo) hurried() bool {
	const soon, top = 40 * time.Microsecond, 128
	if now()-t.answered < soon {
		t.score = min(t.score+1, top)
	} else {
		t.score = max(t.score-8, 0)
	}
	return t.score > top/2
}

var epoch = time.Now()

// now reads only the monotonic clock, in half the time that time.Now takes.
func now() time.Duration { return time.Since(epoch) }
