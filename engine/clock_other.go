//go:build !linux

package engine

import "time"

func sharpenThread() (release func()) { return func() {} }

// Outside Linux the runtime's timers are not rounded to milliseconds.
func sleepPrecisely(d time.Duration) { time.Sleep(d) }
