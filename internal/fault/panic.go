package fault

import (
	"fmt"
	"runtime"
	"strings"
)

// Catch calls f, and returns a panic in it as an error. Goroutines use it so
// that a bug cannot end the process while an output is driven.
func Catch(f func()) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = fmt.Errorf("a bug in qconsole, please report it: %v, in %s", value, panicSite())
		}
	}()
	f()
	return nil
}

// panicSite names the function and line that panicked. Catch's deferred
// function must be its caller.
func panicSite() string {
	var stack [16]uintptr
	frames := runtime.CallersFrames(stack[:runtime.Callers(3, stack[:])])
	for {
		frame, more := frames.Next()
		if !more || !strings.HasPrefix(frame.Function, "runtime.") {
			return fmt.Sprintf("%s:%d", frame.Function, frame.Line)
		}
	}
}
