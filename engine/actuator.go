package engine

import (
	"sync/atomic"

	"github.com/qconsole/qconsole/internal/fault"
)

// actuator is the session's hardware. The loop uses it, but any goroutine can
// make it safe, so that a stuck controller or sink cannot leave it driven.
type actuator struct {
	busy   chan struct{} // holds a token during each call to the device
	device VectorDevice
	hurry  func() // the device's own MakeSafe, if it has one
	closed bool   // the run has ended, and the device is its owner's again

	safe, ignored []float64
	// forced counts the requests for safety that the loop has yet to hear of.
	// While there is one, only the safe outputs are written.
	forced   atomic.Int32
	requests atomic.Int64 // all that there have been
}

// force starts making the outputs safe, and returns at once. They stay safe until
// release has been called as often.
func (a *actuator) force() {
	a.requests.Add(1)
	a.forced.Add(1)
	if a.hurry != nil {
		_ = fault.Catch(a.hurry) // the loop tries again, and reports
		return
	}
	go func() {
		a.lock()
		defer a.unlock()
		if a.forced.Load() > 0 && !a.closed {
			_ = fault.Catch(func() { _ = a.device.WriteAll(a.safe, a.ignored) }) // likewise
		}
	}()
}

func (a *actuator) lock()   { a.busy <- struct{}{} }
func (a *actuator) unlock() { <-a.busy }

func (a *actuator) release() { a.forced.Add(-1) }

func (a *actuator) write(u, applied []float64) error {
	a.lock()
	defer a.unlock()
	if a.forced.Load() > 0 {
		u = a.safe
	}
	return a.device.WriteAll(u, applied)
}

func (a *actuator) read(readings []Reading) error {
	a.lock()
	defer a.unlock()
	return a.device.ReadAll(readings)
}

// close writes the safe outputs for the last time.
func (a *actuator) close() error {
	a.lock()
	defer a.unlock()
	a.closed = true
	return a.device.WriteAll(a.safe, a.ignored)
}
