package remote

import (
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestScreensDrawOneAtATimeAndNoneIsStarved(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var r drawSchedule
		if wait := r.reserve(fastestDraw, time.Millisecond); wait != fastestDraw {
			t.Errorf("a screen on its own waits %v", wait)
		}
		const screens, longest = 100, 20 * time.Millisecond
		var all sync.WaitGroup
		var drawing atomic.Int32
		for screen := range uint64(screens) {
			all.Go(func() {
				random := rand.New(rand.NewPCG(1, screen))
				for range 20 {
					asked, length := time.Duration(random.Int64N(int64(slowestDraw))), time.Duration(2+random.Int64N(int64(longest)))
					wait := r.reserve(asked, length)
					if wait < asked || wait > slowestDraw+2*screens*longest {
						t.Errorf("a screen that asked to wait %v waits %v", asked, wait)
					}
					time.Sleep(wait)
					if drawing.Add(1) > 1 {
						t.Error("two screens draw at once")
					}
					time.Sleep(length - 1)
					drawing.Add(-1)
				}
			})
		}
		if all.Wait(); len(r.turns) > screens {
			t.Errorf("%d turns are remembered", len(r.turns))
		}
	})
}
