package devices

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
)

// The wait before each attempt to reconnect doubles from the one to the other.
const (
	firstBackOff = 50 * time.Millisecond
	lastBackOff  = 2 * time.Second
)

// tend does, off the control loop, what keeps a link alive.
func (h *hardware) tend(ctx context.Context) {
	interval := h.info.Watchdog / 4
	var feeding <-chan time.Time
	if interval > 0 {
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		feeding = ticker.C
	}
	for {
		select {
		case <-ctx.Done():
			return
		case <-feeding:
			h.feed(interval)
		case broken := <-h.broken:
			h.abandon(broken)
			h.recover(ctx)
		}
	}
}

// feed keeps the watchdog quiet while the session takes no steps, as when its
// first controller is preparing. It does so only at the safe level: at any
// other, a silent session is just what the watchdog is there for.
func (h *hardware) feed(interval time.Duration) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.instrument != nil && h.held == h.out.safe && time.Since(h.written) >= interval {
		h.set(h.out.safe)
	}
}

// abandon closes a failed connection, leaving any watchdog running. It sends
// the safe level first, since the instrument may hear us though we cannot hear it.
func (h *hardware) abandon(broken driver.Instrument) {
	_ = broken.Write(h.out.safe)
	_ = broken.Close()
}

func (h *hardware) recover(ctx context.Context) {
	var quiet time.Duration
	for wait := firstBackOff; ; wait = min(2*wait, lastBackOff) {
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait + quiet):
			quiet = 0
		}
		instrument, err := h.reconnect(ctx)
		if err == nil {
			h.adopt(instrument)
			return
		}
		if errors.Is(err, errNotEngaged) {
			quiet = h.info.Watchdog // any traffic feeds a LabJack's, so let it fire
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
	if found := instrument.Info(); found != h.info {
		err = fmt.Errorf("%s (%s) now answers at its address, so the calibration may not hold", found.Name, found.Detail)
	} else if err = instrument.Engage(h.out.safe); err != nil {
		err = fmt.Errorf("%w: %w", errNotEngaged, err)
	}
	if err != nil {
		_ = instrument.Close() // the failure to report is err
		return nil, err
	}
	return instrument, nil
}
