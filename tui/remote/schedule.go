package remote

import (
	"slices"
	"sync"
	"time"
)

// drawSchedule makes the screens draw one at a time. However many there are,
// they then share part of one core, and leave the rest to the loop and its
// controller. Its zero value is ready for use.
type drawSchedule struct {
	mu    sync.Mutex
	turns []turn // sorted, and not overlapping
}

type turn struct{ start, end time.Time }

// reserve takes the first free turn that starts no sooner than after a wait, and
// returns the time until it.
func (r *drawSchedule) reserve(wait, length time.Duration) time.Duration {
	r.mu.Lock()
	defer r.mu.Unlock()
	now := time.Now()
	r.turns = slices.DeleteFunc(r.turns, func(t turn) bool { return t.end.Before(now) })
	start, i := now.Add(wait), 0
	for ; i < len(r.turns) && r.turns[i].start.Before(start.Add(length)); i++ {
		if start.Before(r.turns[i].end) {
			start = r.turns[i].end
		}
	}
	r.turns = slices.Insert(r.turns, i, turn{start, start.Add(length)})
	return start.Sub(now)
}
