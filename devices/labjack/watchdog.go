package labjack

import (
	"slices"
	"time"
)

// watchdog borrows the instrument's own watchdog. Its settings survive a power
// cycle, so they are written only when they must change, and are put back.
type watchdog struct {
	after time.Duration // 0 leaves it alone
	// found is kept from the first connection: a later one finds our own settings.
	found []setting
}

func (w *watchdog) start(c *client, out int, safe float64) error {
	if w.after == 0 {
		return nil
	}
	wanted := []setting{
		{watchdogSeconds, uint32(w.after / time.Second)},
		{watchdogReset, 0},
		{watchdogDAC[out], fromFloat(safe)},
		{watchdogDACEnable[out], 1},
		{watchdogEnable, 1},
	}
	present, err := readBack(c, wanted)
	if err != nil {
		return err
	}
	if w.found == nil {
		w.found = present
	}
	return change(c, present, wanted)
}

func (w *watchdog) restore(c *client) error {
	present, err := readBack(c, w.found)
	if err != nil {
		return err
	}
	return change(c, present, w.found)
}

// readBack returns the present values of the same registers.
func readBack(c *client, settings []setting) (present []setting, err error) {
	present = slices.Clone(settings)
	for i, s := range settings {
		if present[i].value, err = c.read(s.register); err != nil {
			return nil, err
		}
	}
	return present, nil
}

// change writes the settings that differ. The last is the one that enables the
// watchdog, which must be off meanwhile.
func change(c *client, present, wanted []setting) error {
	if slices.Equal(present, wanted) {
		return nil
	}
	writes := []setting{{watchdogEnable, 0}}
	for i, s := range wanted {
		if s != present[i] || s.register == watchdogEnable {
			writes = append(writes, s)
		}
	}
	return c.writeAll(writes...)
}
