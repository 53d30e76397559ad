package engine

import (
	"time"

	"golang.org/x/sys/windows"
)

// sharpenThread shortens the system's tick from 16 ms to 1 ms.
func sharpenThread() (release func()) {
	_ = windows.TimeBeginPeriod(1) // without it, pacing is only coarser
	return func() { _ = windows.TimeEndPeriod(1) }
}

// sleepPrecisely returns early. A sleep can end a tick late, so the caller spins
// through the last one.
func sleepPrecisely(d time.Duration) { time.Sleep(d - time.Millisecond) }
