package stopwatch

import (
	"time"
	"unsafe"

	"golang.org/x/sys/windows"
)

var (
	kernel32  = windows.NewLazySystemDLL("kernel32.dll")
	counter   = kernel32.NewProc("QueryPerformanceCounter")
	frequency = query(kernel32.NewProc("QueryPerformanceFrequency"))
)

func query(proc *windows.LazyProc) (value int64) {
	_, _, _ = proc.Call(uintptr(unsafe.Pointer(&value))) // documented never to fail
	return value
}

func now() time.Duration {
	ticks := query(counter)
	seconds, rest := ticks/frequency, ticks%frequency // apart, so that the product cannot overflow
	return time.Duration(seconds)*time.Second + time.Duration(rest*int64(time.Second)/frequency)
}
