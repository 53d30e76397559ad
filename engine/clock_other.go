//go:build !linux && !windows

package engine

import "time"

func sharpenThread() (release func()) { return func() {} }

// On macOS and the BSDs the runtime's timers are not rounded to milliseconds.
func sleepPrecisely(d time.Duration) { time.Sleep(d) }
