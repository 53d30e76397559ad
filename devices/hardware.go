package devices

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/engine"
)

// hardware makes an [engine.Device] of any driver. While the link is down its
// calls fail at once, and a goroutine reconnects.
type hardware struct {
	dial       driver.Dial
	info       driver.Info
	out        output
	armingNote string

	broken    chan driver.Instrument // hands a failed connection to maintain
	wake      chan struct{}          // tells maintain of a call to MakeSafe
	closeOnce func() error

	// MakeSafe cannot take mu, which is held during an exchange.
	forceSafe atomic.Bool
	latest    atomic.Pointer[driver.Instrument]

	mu         sync.Mutex
	instrument driver.Instrument // nil while the link is down
	down       error             // why it is down, or last was
	unreported bool              // no call has returned down yet
	in         input
	lost       int       // readings in a row
	held       float64   // the volts on the output
	written    time.Time // when they were last sent

	// Buffers for the driver, which takes a list of each.
	levels  [1]float64
	samples [1]driver.Sample
}

// newHardware takes over an engaged instrument, and calls unlock when closed.
func newHardware(t target, instrument driver.Instrument, in input, out output, unlock func()) *hardware {
	h := &hardware{
		dial: t.dial, info: instrument.Info(), in: in, out: out, armingNote: armingNote(t, instrument),
		broken: make(chan driver.Instrument, 1), wake: make(chan struct{}, 1),
	}
	h.use(instrument)
	ctx, cancel := context.WithCancel(context.Background())
	var background sync.WaitGroup
	background.Go(func() { h.maintain(ctx) })
	h.closeOnce = sync.OnceValue(func() error {
		defer unlock()
		h.MakeSafe()
		cancel()
		background.Wait()
		return h.shutDown()
	})
	return h
}

func armingNote(t target, instrument driver.Instrument) string {
	notes := instrument.Notes()
	if info := instrument.Info(); t.hasWatchdog && info.Watchdog == 0 {
		notes = append(notes, fmt.Sprintf("this run does not use the watchdog of %s, so a crash or a pulled cable "+
			"can leave the output driven: set one in the URL, such as watchdog=2", info.Name))
	}
	return strings.Join(notes, "; ")
}

// use switches to a connection that has just been engaged.
func (h *hardware) use(instrument driver.Instrument) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.instrument, h.lost = instrument, 0
	h.held, h.written = h.out.safe, time.Now()
	h.latest.Store(&instrument)
	h.in.lose()
}

func (h *hardware) Name() string { return h.info.Name }

// ArmingNote returns what an operator should know on first arming, or "".
func (h *hardware) ArmingNote() string { return h.armingNote }

// MakeSafe starts setting the safe output, and returns at once. Any goroutine may
// call it, whatever the one that takes the steps is doing: it cuts short the wait
// for a reply, or for the next attempt to reconnect. Until Write is next given
// the safe control, it applies that in place of any other.
func (h *hardware) MakeSafe() {
	(*h.latest.Load()).Hurry(true)
	h.forceSafe.Store(true)
	select {
	case h.wake <- struct{}{}:
	default:
	}
}

func (h *hardware) Write(u float64) (float64, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	level := h.out.level(u)
	if h.usable() {
		h.set(level)
	}
	if level == h.out.safe {
		h.forceSafe.Store(false)
	}
	return h.out.applied(h.held), h.linkError()
}

func (h *hardware) Read() (engine.Reading, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.applyForcedSafe()
	if !h.usable() {
		return noSample, h.linkError()
	}
	err := h.instrument.Read(h.samples[:])
	if err == nil {
		h.lost = 0
		return h.in.observe(h.samples[0]), nil
	}
	h.in.lose()
	h.lost++
	if h.lost == driver.Attempts || !errors.Is(err, driver.ErrLost) {
		h.drop(err)
	}
	return noSample, h.linkError()
}

// usable reports whether the caller may use the instrument. A lost link must be
// reported first, even if it is back, so that the session always disarms.
func (h *hardware) usable() bool {
	watchdog := h.info.Watchdog
	if h.instrument != nil && watchdog > 0 && h.held != h.out.safe && time.Since(h.written) > watchdog {
		h.drop(fmt.Errorf("the console stalled for over %v, so the instrument's watchdog has taken the output", watchdog))
	}
	return h.instrument != nil && !h.unreported
}

// linkError returns why the link is down, or was since the last call.
func (h *hardware) linkError() error {
	if h.instrument != nil && !h.unreported {
		return nil
	}
	h.unreported = false
	return h.down
}

// set repeats a write that goes unacknowledged, since the filter must be told
// what is really on the output. After MakeSafe, it sends the safe level instead.
func (h *hardware) set(volts float64) {
	sent := time.Now() // no later than the watchdog is fed
	err := driver.Retry(func() error {
		if h.forceSafe.Load() {
			volts = h.out.safe
			h.instrument.Hurry(false)
		}
		h.levels[0] = volts
		return h.instrument.Write(h.levels[:])
	})
	if err != nil {
		h.drop(err)
		return
	}
	h.held, h.written = volts, sent
}

// applyForcedSafe carries out a call to MakeSafe, unless that has been done.
func (h *hardware) applyForcedSafe() {
	if h.forceSafe.Load() && h.instrument != nil && h.held != h.out.safe {
		h.set(h.out.safe)
	}
}

func (h *hardware) drop(why error) {
	h.broken <- h.instrument // has room: there is no other connection until maintain takes this one
	h.instrument, h.down, h.unreported = nil, why, true
}

func (h *hardware) Close() error { return h.closeOnce() }

var errClosed = errors.New("the device is closed")

// shutDown gets the safe level onto the output, if need be over a new connection.
func (h *hardware) shutDown() error {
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
		h.closeBroken(broken)
	default:
	}
	instrument, err := h.reconnect(context.Background())
	if err != nil {
		return fmt.Errorf("%s may still hold its last output, since a last attempt to reach it failed: %w", h.info.Name, err)
	}
	return releaseAndClose(instrument)
}
