package devices

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/internal/fault"
)

// The wait between attempts to reconnect doubles from the first to the last.
const (
	firstBackOff = 50 * time.Millisecond
	lastBackOff  = 2 * time.Second
)

// maintain does the work that is off the control loop, until ctx ends. A panic
// in it counts as a lost link.
func (h *hardware) maintain(ctx context.Context) {
	var ticks <-chan time.Time
	if interval := h.idleInterval(); interval > 0 {
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		ticks = ticker.C
	}
	for ctx.Err() == nil {
		if err := fault.Catch(func() { h.handleEvent(ctx, ticks) }); err != nil {
			h.reportPanic(err)
		}
	}
}

func (h *hardware) handleEvent(ctx context.Context, ticks <-chan time.Time) {
	select {
	case <-ctx.Done():
	case <-h.wake:
		h.finishMakeSafe()
	case <-ticks:
		h.writeIfIdle()
	case broken := <-h.broken:
		h.closeBroken(broken)
		h.reconnectWithBackOff(ctx)
	}
}

func (h *hardware) reportPanic(err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.instrument != nil {
		h.drop(err)
	}
}

func (h *hardware) finishMakeSafe() {
	h.mu.Lock()
	defer h.mu.Unlock()
	(*h.latest.Load()).Hurry(false)
	h.applyForcedSafe()
}

// idleInterval is how often an idle instrument must be written to; 0 for never.
func (h *hardware) idleInterval() time.Duration {
	feed, heartbeat := h.info.Watchdog/4, h.info.Heartbeat
	if feed == 0 || heartbeat == 0 {
		return max(feed, heartbeat)
	}
	return min(feed, heartbeat)
}

// writeIfIdle feeds the watchdog while the session takes no steps, as when its
// first controller is preparing. It does so only at the safe level: at any
// other, the watchdog must fire if the session stalls.
func (h *hardware) writeIfIdle() {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.instrument != nil && !h.driven() && time.Since(h.written) >= h.idleInterval() {
		h.set(h.safe)
	}
}

// closeBroken closes a failed connection, leaving any watchdog running. It sends
// the safe level first, since requests may arrive even though replies do not.
func (h *hardware) closeBroken(broken driver.Instrument) {
	defer broken.Close()
	broken.Hurry(true) // a new connection is more likely to work, so do not wait long
	_ = broken.Write(h.safe)
}

func (h *hardware) reconnectWithBackOff(ctx context.Context) {
	var silence time.Duration
	for wait := firstBackOff; ; wait = min(2*wait, lastBackOff) {
		wake := h.wake
		if silence > 0 {
			wake = nil // the watchdog is now the only way to the safe level
		}
		select {
		case <-ctx.Done():
			return
		case <-wake:
		case <-time.After(wait + silence):
		}
		instrument, err := h.reconnect(ctx)
		if err == nil {
			h.use(instrument)
			return
		}
		silence = 0
		if errors.Is(err, errNotEngaged) {
			silence = h.info.Watchdog // any traffic feeds a LabJack's, so let it fire
		}
	}
}

var errNotEngaged = errors.New("it answers, but did not take the safe level")

// reconnect returns a new connection to the same instrument, with its output safe.
func (h *hardware) reconnect(ctx context.Context) (driver.Instrument, error) {
	instrument, err := h.dial(ctx)
	if err != nil {
		return nil, err
	}
	if found := instrument.Info(); !reflect.DeepEqual(found, h.info) {
		err = fmt.Errorf("%s (%s) now answers at its address, so the calibration may not hold", found.Name, found.Detail)
	} else if err = instrument.Engage(h.safe); err != nil {
		err = fmt.Errorf("%w: %w", errNotEngaged, err)
	}
	if err != nil {
		_ = instrument.Close() // the failure to report is err
		return nil, err
	}
	return instrument, nil
}
