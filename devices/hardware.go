package devices

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/engine"
)

// hardware makes an [engine.Device] of any driver. While the link is down its
// calls fail at once, and tend brings the link back.
type hardware struct {
	dial driver.Dial
	info driver.Info
	out  output

	broken  chan driver.Instrument // hands a failed connection to tend
	dismiss func()                 // stops tend, and waits for it
	closing func() error

	mu         sync.Mutex
	instrument driver.Instrument // nil while the link is down
	down       error             // why it is down, or last was
	unreported bool              // the caller has yet to hear of that
	in         input
	lost       int       // readings in a row
	held       float64   // volts
	written    time.Time // when they last were
}

func newHardware(dial driver.Dial, instrument driver.Instrument, in input, out output) *hardware {
	h := &hardware{dial: dial, info: instrument.Info(), in: in, out: out, broken: make(chan driver.Instrument, 1)}
	h.adopt(instrument)
	ctx, cancel := context.WithCancel(context.Background())
	var tending sync.WaitGroup
	h.dismiss = func() {
		cancel()
		tending.Wait()
	}
	h.closing = sync.OnceValue(h.shutDown)
	tending.Go(func() { h.tend(ctx) })
	return h
}

// adopt starts using a connection that has just been engaged.
func (h *hardware) adopt(instrument driver.Instrument) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.instrument, h.lost, h.held, h.written = instrument, 0, h.out.safe, time.Now()
	h.in.lose()
}

func (h *hardware) Name() string { return h.info.Name }

func (h *hardware) Write(u float64) (float64, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.up() {
		h.set(h.out.level(u))
	}
	return h.out.applied(h.held), h.trouble()
}

func (h *hardware) Read() (engine.Reading, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if !h.up() {
		return noSample, h.trouble()
	}
	sample, err := h.instrument.Read()
	if err == nil {
		h.lost = 0
		return h.in.observe(sample), nil
	}
	h.in.lose()
	if h.lost++; h.lost == driver.Attempts || !errors.Is(err, driver.ErrLost) {
		h.drop(err)
	}
	return noSample, h.trouble()
}

// up reports whether the caller may use the instrument. After a loss, it may
// not until it has been told, so that a session always comes back disarmed.
func (h *hardware) up() bool {
	watchdog := h.info.Watchdog
	if h.instrument != nil && watchdog > 0 && h.held != h.out.safe && time.Since(h.written) > watchdog {
		h.drop(fmt.Errorf("the console stalled for over %v, so the instrument's watchdog has taken the output", watchdog))
	}
	return h.instrument != nil && !h.unreported
}

// trouble tells the caller of a link that is down, or has been.
func (h *hardware) trouble() error {
	if h.instrument != nil && !h.unreported {
		return nil
	}
	h.unreported = false
	return h.down
}

// set repeats a write that goes unacknowledged, since the filter must be told
// what is really on the output.
func (h *hardware) set(volts float64) {
	sent := time.Now() // no later than the watchdog is fed
	if err := writeWithRetry(h.instrument, volts); err != nil {
		h.drop(err)
		return
	}
	h.held, h.written = volts, sent
}

func writeWithRetry(in driver.Instrument, volts float64) error {
	return driver.Retry(func() error { return in.Write(volts) })
}

func (h *hardware) drop(why error) {
	h.broken <- h.instrument // has room: there is no other connection until tend takes this one
	h.instrument, h.down, h.unreported = nil, why, true
}

func (h *hardware) Close() error { return h.closing() }

var errClosed = errors.New("the device is closed")

// shutDown gets the safe level onto the output, if need be over a new connection.
func (h *hardware) shutDown() error {
	h.dismiss()
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.instrument != nil {
		h.set(h.out.safe)
	}
	instrument := h.instrument
	h.instrument, h.down = nil, errClosed
	if instrument != nil {
		return releaseAndClose(instrument)
	}
	select {
	case broken := <-h.broken:
		h.abandon(broken)
	default:
	}
	instrument, err := h.reconnect(context.Background())
	if err != nil {
		return fmt.Errorf("%s may still hold its last output, since a last attempt to reach it failed: %w", h.info.Name, err)
	}
	return releaseAndClose(instrument)
}
