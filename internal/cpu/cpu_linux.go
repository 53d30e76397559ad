package cpu

import (
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Current returns the processor that the caller is running on, or Any.
func Current() int {
	var n uint32
	if _, _, errno := unix.RawSyscall(unix.SYS_GETCPU, uintptr(unsafe.Pointer(&n)), 0, 0); errno != 0 {
		return Any
	}
	return int(n)
}

// Pinned returns the one processor that the calling thread may use, or Any.
func Pinned() int {
	var allowed unix.CPUSet
	if unix.SchedGetaffinity(0, &allowed) != nil || allowed.Count() != 1 {
		return Any
	}
	return Current()
}

// Pin keeps the calling goroutine on processor n, as far as it is allowed to,
// until it calls release.
func Pin(n int) (release func()) {
	var before, only unix.CPUSet
	if n == Any || unix.SchedGetaffinity(0, &before) != nil || !before.IsSet(n) {
		return func() {}
	}
	runtime.LockOSThread()
	only.Set(n)
	_ = unix.SchedSetaffinity(0, &only) // without it, timing is only coarser
	return func() {
		_ = unix.SchedSetaffinity(0, &before)
		runtime.UnlockOSThread()
	}
}
