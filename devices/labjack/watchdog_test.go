package labjack

import (
	"strings"
	"testing"
	"time"

	"github.com/qconsole/qconsole/devices/internal/drivertest"
)

func TestWatchdogIsPutBackEvenAfterAReconnection(t *testing.T) {
	b := newBench(t)
	inherited := []register{watchdogAdvanced, watchdogStrict, watchdogReset, watchdogDIOEnable, watchdogDACEnable[1]}
	for _, r := range append(inherited, watchdogEnable) {
		b.set(r, 1)
	}
	b.set(watchdogSeconds, 3000)
	before := b.watchdogSettings()

	dial := b.console("watchdog=600", time.Millisecond)
	for _, last := range []bool{false, true} {
		in, err := dial(t.Context())
		must(t, err)
		must(t, in.Engage([]float64{2.5}))
		if b.get(watchdogSeconds) != 600 || toFloat(b.get(watchdogDAC[0])) != 2.5 {
			t.Errorf("the watchdog is set to %v", b.watchdogSettings())
		}
		for _, r := range inherited {
			if b.get(r) != 0 {
				t.Errorf("the run inherited register %d", r.address)
			}
		}
		if last {
			must(t, in.Release())
		}
		must(t, in.Close())
	}
	if after := b.watchdogSettings(); after != before {
		t.Errorf("the settings were %v, and are now %v", before, after)
	}
}

func TestACrashedRunsWatchdogDoesNotMoveALaterRunsOutput(t *testing.T) {
	for _, options := range []string{"", "watchdog=700"} {
		t.Run("restarted with "+options, func(t *testing.T) {
			b := newBench(t)
			b.set(watchdogSeconds, 45)
			users := b.watchdogSettings()
			must(t, b.engage("watchdog=600", 2.5).Close())
			b.exit(b.engage(options, 0))
			b.expire()
			if b.volts(0) != 0 || b.watchdogSettings() != users {
				t.Errorf("the output is %v V, and the settings %v, not %v", b.volts(0), b.watchdogSettings(), users)
			}
		})
		t.Run("power-cycled, and restarted with "+options, func(t *testing.T) {
			b := newBench(t)
			must(t, b.engage("watchdog=600", 2.5).Close())
			b.powerCycle()
			in := b.engage(options, 0)
			if notes := strings.Join(in.Notes(), ""); !strings.Contains(notes, "DAC0 at 2.5 V") {
				t.Errorf("the notes are %q", notes)
			}
			b.exit(in)
			b.expire()
			if b.volts(0) != 0 {
				t.Errorf("the output is %v V", b.volts(0))
			}
		})
	}
}

func TestACrashedRunsOtherOutputIsMadeSafe(t *testing.T) {
	b := newBench(t)
	crashed := b.engage("out=DAC1&watchdog=600", 1.25)
	must(t, crashed.Write([]float64{4}))
	must(t, crashed.Close())
	b.exit(b.engage("", 0))
	if b.volts(1) != 1.25 {
		t.Errorf("DAC1 was left at %v V, with its watchdog off", b.volts(1))
	}
}

func TestSettingsMadeSinceACrashAreKept(t *testing.T) {
	b := newBench(t)
	must(t, b.engage("watchdog=600", 0).Close())
	b.set(watchdogSeconds, 900)
	users := b.watchdogSettings()
	b.exit(b.engage("watchdog=600", 0))
	if now := b.watchdogSettings(); now != users {
		t.Errorf("the settings were %v, and are now %v", users, now)
	}
}

func TestAStrictWatchdogOnTheOutputIsRefused(t *testing.T) {
	b := newBench(t)
	for _, r := range []register{watchdogSeconds, watchdogStrict, watchdogDACEnable[0], watchdogEnable} {
		b.set(r, 1)
	}
	in, err := b.dial("", time.Millisecond)
	must(t, err)
	says(t, in.Engage([]float64{0}), "strict mode", "add watchdog=")

	// What the refusal prevents: traffic does not feed it.
	b.mu.Lock()
	b.restartWatchdog()
	b.mu.Unlock()
	must(t, in.Write([]float64{4}))
	drivertest.Eventually(t, "it fires between readings", func() bool {
		_, err := drivertest.ReadOne(in)
		must(t, err)
		return b.volts(0) == 0
	})
}
