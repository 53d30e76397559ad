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
	pluginSpin = 100 * time.Microsecond
	maxBackOff = 64
	forever    = 1 << 62
)

// waiter spins before it parks, as long as spinning succeeds. After a failed
// spin it backs off, skipping twice as many spins as the last time, so that a
// slow law or a busy machine costs almost no processor time.
type waiter struct {
	flatOut bool // whether to spin at all
	spin    time.Duration
	slice   time.Duration // the longest park between looks at abort
	backOff int           // how many spins were skipped after the last failed one
	toSkip  int           // how many of those are still to come
}

// await reports whether sequence came to hold want.
func (w *waiter) await(sequence *atomic.Uint32, want uint32, parked *atomic.Uint32, within time.Duration, abort <-chan struct{}) bool {
	start := now()
	if w.toSkip > 0 {
		w.toSkip--
	} else if w.flatOut && runtime.NumCPU() > 1 {
		if spin(sequence, want, start, min(w.spin, within)) {
			w.backOff = 0
			return true
		}
		w.backOff = min(2*w.backOff+1, maxBackOff)
		w.toSkip = w.backOff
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

// requestRate tells a loop that runs flat out from a paced one. A paced one must not
// spin: the kernel tends to wake the plugin on the host's own processor, where
// the spin would keep it waiting for longer than a step.
type requestRate struct {
	answered time.Duration // when the last answer came
	score    int
}

// flatOut reports whether requests have lately come right after the answers.
// The score moves slowly, so that neither one delay nor the burst of steps
// that makes up for it changes the result.
func (r *requestRate) flatOut() bool {
	const soon, top = 80 * time.Microsecond, 128
	if now()-r.answered < soon {
		r.score = min(r.score+1, top)
	} else {
		r.score = max(r.score-8, 0)
	}
	return r.score > top/2
}

var epoch = time.Now()

// now reads only the monotonic clock, in half the time that time.Now takes.
func now() time.Duration { return time.Since(epoch) }
