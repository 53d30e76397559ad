package engine

import (
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// sharpenThread ties the goroutine to its thread and removes the 50 µs by
// which the kernel may otherwise put off that thread's wake-ups.
func sharpenThread() (release func()) {
	runtime.LockOSThread()
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0) // without it, pacing is only coarser
	return func() {
		_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 0, 0, 0, 0) // 0 restores the default
		runtime.UnlockOSThread()
	}
}

// sleepPrecisely may return early. time.Sleep would round up to a millisecond.
func sleepPrecisely(d time.Duration) {
	span := unix.NsecToTimespec(d.Nanoseconds())
	_ = unix.Nanosleep(&span, nil)
}
