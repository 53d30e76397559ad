package engine

import (
	"context"
	"runtime"
	"time"

	"github.com/qconsole/qconsole/internal/cpu"
	"github.com/qconsole/qconsole/internal/stopwatch"
)

const (
	// minPeriod is far below what any instrument behind an operating system keeps.
	minPeriod = 10 * time.Microsecond
	// maxCatchUp is how far a paced simulation may fall behind and still hurry.
	maxCatchUp = 250 * time.Millisecond
	// timerError is how late the runtime's timers may fire. A precise wait
	// leaves this last stretch to the kernel.
	timerError = 2 * time.Millisecond
	// Below busyPeriod, even the kernel's wake-ups are too often a step late. The
	// loop then keeps a processor to itself and its plugin, and never sleeps.
	busyPeriod = 150 * time.Microsecond
)

// clock paces steps on absolute deadlines, so that delays do not add up.
type clock struct {
	period  time.Duration // 0 for flat out
	seconds float64       // the period without rounding
	precise bool
	busy    bool
	origin  stopwatch.Stopwatch
	ticks   int64 // the next deadline is this many periods after origin
	timer   *time.Timer
}

func newClock(seconds float64, hardware bool) clock {
	seconds = min(seconds, 1e6)
	period := time.Duration(seconds * float64(time.Second))
	return clock{
		period: period, seconds: seconds, timer: time.NewTimer(0),
		precise: hardware || period > 0 && period < timerError,
		busy:    period > 0 && period < busyPeriod && runtime.GOMAXPROCS(0) > 1,
	}
}

// hold starts the clock on the calling goroutine, until release is called.
func (c *clock) hold() (release func()) {
	c.restart()
	switch {
	case c.busy:
		return cpu.Pin(cpu.Current())
	case c.precise:
		return sharpenThread()
	}
	return func() {}
}

func (c *clock) restart() { c.origin, c.ticks = stopwatch.Start(), 0 }
func (c *clock) advance() { c.ticks++ }

// behind returns the time since the deadline, which is negative before it.
func (c *clock) behind() time.Duration {
	return c.origin.Elapsed() - time.Duration(float64(c.ticks)*c.seconds*float64(time.Second))
}

// wait returns true at the deadline. It returns false sooner if ctx ends or
// it served a message from one of the queues.
func (c *clock) wait(ctx context.Context, urgent, inbox <-chan func()) bool {
	coarse := -c.behind()
	if c.precise {
		coarse -= timerError
	}
	if coarse > 0 {
		c.timer.Reset(coarse)
		select {
		case <-c.timer.C:
		case message := <-urgent:
			message()
			return false
		case message := <-inbox:
			message()
			return false
		case <-ctx.Done():
			return false
		}
	}
	for left := -c.behind(); left > 0; left = -c.behind() {
		if !c.busy {
			sleepPrecisely(left)
		}
	}
	return true
}
