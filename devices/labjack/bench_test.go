package labjack

import (
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/devices/internal/drivertest"
)

// bench is an emulator that consoles on different computers connect to: nothing
// but the instrument's own memory keeps them apart.
type bench struct {
	*emulator
	t       *testing.T
	address string
}

func newBench(t *testing.T) *bench {
	t.Parallel()
	e := newEmulator(new(drivertest.Rig)).(*emulator)
	t.Cleanup(func() { e.watchdog.Stop() })
	return &bench{e, t, drivertest.Serve(t, e.Serve)}
}

func (b *bench) console(options string, step time.Duration) driver.Dial {
	dial, err := configure(Driver().Address(&url.URL{Host: b.address, RawQuery: "timeout=30&" + options}), driver.Setup{Step: step})
	must(b.t, err)
	return dial
}

func (b *bench) dial(options string, step time.Duration) (driver.Instrument, error) {
	in, err := b.console(options, step)(b.t.Context())
	if err == nil {
		b.t.Cleanup(func() { _ = in.Close() })
	}
	return in, err
}

func (b *bench) engage(options string, safe float64) driver.Instrument {
	in, err := b.dial(options, time.Millisecond)
	must(b.t, err)
	must(b.t, in.Engage([]float64{safe}))
	return in
}

func (b *bench) exit(in driver.Instrument) {
	must(b.t, in.Release())
	must(b.t, in.Close())
}

func (b *bench) set(r register, value uint32) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.values[r] = value
}

func (b *bench) get(r register) uint32 {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.values[r]
}

func (b *bench) volts(n int) float64 { return toFloat(b.get(dac.of(n))) }

func (b *bench) watchdogSettings() (w watchdogConfig) {
	for i, r := range watchdogRegisters {
		w[i] = b.get(r)
	}
	return w
}

func (b *bench) powerCycle() {
	for n := range userRAMWords {
		b.set(userRAM.of(n), 0)
	}
}

func says(t *testing.T, err error, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("no %q in the error: %v", phrase, err)
		}
	}
}
