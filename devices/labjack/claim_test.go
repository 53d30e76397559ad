package labjack

import (
	"os"
	"strconv"
	"testing"
	"time"

	"github.com/qconsole/qconsole/devices/internal/drivertest"
)

func TestAConsoleOnAnotherComputerIsRefused(t *testing.T) {
	b := newBench(t)
	first, err := b.dial("watchdog=600", 20*time.Second) // so that its claim outlasts any stall
	must(t, err)
	must(t, first.Engage([]float64{0}))
	refused := make(chan error, 1)
	go func() {
		_, err := b.dial("range=1&watchdog=700", time.Millisecond)
		refused <- err
	}()
	drivertest.Eventually(t, "the second has its answer", func() bool {
		must(t, first.Write([]float64{4}))
		return len(refused) > 0
	})
	says(t, <-refused, "in use by process "+strconv.Itoa(os.Getpid()))
	if b.get(watchdogSeconds) != 600 || toFloat(b.get(ainRange)) != 10 {
		t.Error("the second console changed the first one's settings")
	}
	b.exit(first)
	b.exit(b.engage("", 0))
}

func TestAStalledConsoleLeavesItsSuccessorAlone(t *testing.T) {
	b := newBench(t)
	stalled := b.engage("watchdog=600", 0)
	must(t, b.engage("watchdog=700", 0).Write([]float64{1}))
	stalled.(*instrument).claim.renewed = time.Now().Add(-time.Minute)
	says(t, stalled.Write([]float64{4}), "in use by")
	says(t, stalled.Release(), "in use by")
	if b.volts(0) != 1 || b.get(watchdogSeconds) != 700 || b.get(watchdogEnable) != 1 {
		t.Errorf("the output is %v V, and the watchdog's settings %v", b.volts(0), b.watchdogSettings())
	}
}

// Such as the emulator of an earlier release.
func TestAnInstrumentWithoutUserRAMStillWorks(t *testing.T) {
	b := newBench(t)
	b.mu.Lock()
	for n := range userRAMWords {
		delete(b.values, userRAM.of(n))
	}
	delete(b.values, watchdogStrict)
	b.mu.Unlock()
	in := b.engage("watchdog=600", 2.5)
	armed := b.get(watchdogEnable)
	b.exit(in)
	if armed != 1 || b.get(watchdogEnable) != 0 || b.volts(0) != 2.5 {
		t.Errorf("the watchdog was %d and is %d, and the output is %v V", armed, b.get(watchdogEnable), b.volts(0))
	}
}
