package devices

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/engine"
)

// hardware makes an [engine.VectorDevice] of any driver. While the link is down its
// calls fail at once, and a goroutine reconnects.
type hardware struct {
	dial       driver.Dial
	info       driver.Info
	outputs    []output
	safe       []float64 // the volts of each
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
	inputs     []input
	lost       int       // readings in a row
	held       []float64 // the volts on the outputs
	written    time.Time // when they were last sent
	shotDue    bool      // the next write raises the marker
	marked     bool      // the marker is high

	// Buffers for the driver.
	levels  []float64
	samples []driver.Sample
}

// newHardware takes over an engaged instrument, and calls unlock when closed.
func newHardware(t target, instrument driver.Instrument, p pins, unlock func()) *hardware {
	info, safe := instrument.Info(), safeLevels(p.outputs)
	h := &hardware{
		dial: t.dial, info: info, inputs: p.inputs, outputs: p.outputs, safe: safe, armingNote: armingNote(t, instrument),
		held: slices.Clone(safe), levels: slices.Clone(safe), samples: make([]driver.Sample, len(info.Inputs)),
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
	h.instrument, h.lost, h.marked, h.written = instrument, 0, false, time.Now()
	copy(h.held, h.safe)
	h.latest.Store(&instrument)
	h.loseReadings()
}

func (h *hardware) Name() string { return h.info.Name }

// ArmingNote returns what an operator should know on first arming, or "".
func (h *hardware) ArmingNote() string { return h.armingNote }

// MakeSafe starts setting the safe outputs, and returns at once. Any goroutine may
// call it, whatever the one that takes the steps is doing: it cuts short the wait
// for a reply, or for the next attempt to reconnect. Until a write is next given
// the safe controls, it applies those in place of any others.
func (h *hardware) MakeSafe() {
	(*h.latest.Load()).Hurry(true)
	h.forceSafe.Store(true)
	select {
	case h.wake <- struct{}{}:
	default:
	}
}

// MarkShot raises the marker, if the URL names one, for the step that the next
// write starts.
func (h *hardware) MarkShot() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.shotDue = h.info.Marker
}

func (h *hardware) Write(u float64) (float64, error) {
	values := [...]float64{u}
	err := h.WriteAll(values[:], values[:])
	return values[0], err
}

func (h *hardware) Read() (engine.Reading, error) {
	readings := [...]engine.Reading{noSample}
	err := h.ReadAll(readings[:])
	return readings[0], err
}

func (h *hardware) WriteAll(u, applied []float64) error {
	if len(u) != len(h.outputs) || len(applied) != len(u) {
		return engine.ErrShape
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	for k, o := range h.outputs {
		h.levels[k] = o.level(u[k])
	}
	if h.usable() {
		h.set(h.levels)
	}
	if slices.Equal(h.levels, h.safe) {
		h.forceSafe.Store(false)
	}
	if h.shotDue && h.usable() {
		h.setMarker(true)
	}
	h.shotDue = false // after a lost link, a mark in mid-shot would mislead
	for k, o := range h.outputs {
		applied[k] = o.applied(h.held[k])
	}
	return h.linkError()
}

func (h *hardware) ReadAll(readings []engine.Reading) error {
	if len(readings) != len(h.inputs) {
		return engine.ErrShape
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.applyForcedSafe()
	arrived := h.usable() && h.readSamples()
	for i := range readings {
		readings[i] = noSample
		if arrived {
			readings[i] = h.inputs[i].observe(h.samples[i])
		}
	}
	if h.marked && h.usable() {
		h.setMarker(false)
	}
	return h.linkError()
}

// readSamples reports whether a reading has arrived.
func (h *hardware) readSamples() bool {
	err := h.instrument.Read(h.samples)
	if err == nil {
		h.lost = 0
		return true
	}
	h.loseReadings()
	h.lost++
	if h.lost == driver.Attempts || !errors.Is(err, driver.ErrLost) {
		h.drop(err)
	}
	return false
}

func (h *hardware) loseReadings() {
	for i := range h.inputs {
		h.inputs[i].lose()
	}
}

// driven reports whether any output is off its safe level.
func (h *hardware) driven() bool { return !slices.Equal(h.held, h.safe) }

// usable reports whether the caller may use the instrument. A lost link must be
// reported first, even if it is back, so that the session always disarms.
func (h *hardware) usable() bool {
	watchdog := h.info.Watchdog
	if h.instrument != nil && watchdog > 0 && h.driven() && time.Since(h.written) > watchdog {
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
// what is really on the outputs. After MakeSafe, it sends the safe levels instead.
func (h *hardware) set(volts []float64) {
	sent := time.Now() // no later than the watchdog is fed
	err := driver.Retry(func() error {
		if h.forceSafe.Load() {
			volts = h.safe
			h.instrument.Hurry(false)
		}
		return h.instrument.Write(volts)
	})
	if err != nil {
		h.drop(err)
		return
	}
	copy(h.held, volts)
	h.written = sent
}

// setMarker repeats a lost request too, but lets the safe levels go first.
func (h *hardware) setMarker(high bool) {
	err := driver.Retry(func() error {
		h.applyForcedSafe()
		if h.instrument == nil {
			return nil // the lost link is already noted
		}
		return h.instrument.Mark(high)
	})
	if err != nil {
		h.drop(err)
	}
	h.marked = high
}

// applyForcedSafe carries out a call to MakeSafe, unless that has been done.
func (h *hardware) applyForcedSafe() {
	if h.forceSafe.Load() && h.instrument != nil && h.driven() {
		h.set(h.safe)
	}
}

func (h *hardware) drop(why error) {
	h.broken <- h.instrument // has room: there is no other connection until maintain takes this one
	h.instrument, h.down, h.unreported = nil, why, true
}

func (h *hardware) Close() error { return h.closeOnce() }

var errClosed = errors.New("the device is closed")

// shutDown gets the safe levels onto the outputs, if need be over a new connection.
func (h *hardware) shutDown() error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.instrument != nil {
		h.set(h.safe)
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
