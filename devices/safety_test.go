package devices

import (
	"context"
	"io"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/devices/internal/drivertest"
)

func TestConformanceSecondConsoleIsRefused(t *testing.T) {
	runParallel(t, drivers, scheme, func(t *testing.T, d driver.Driver) {
		rig, e := new(drivertest.Rig), calibrated(t, d)
		b := newBench(t, d, rig)
		first := b.open(e)
		write(t, first, 5)
		driven := rig.Output()

		holder := "in use by process " + strconv.Itoa(os.Getpid())
		for _, url := range []string{b.url(), strings.Replace(b.url(), "127.0.0.1", "localhost", 1)} {
			_, err := tryOpen(t, e, url)
			says(t, err, holder)
			_, err = Check(t.Context(), url, nil, 2)
			says(t, err, holder)
		}
		near(t, "the first console's output", rig.Output(), driven, 0)
		must(t, first.Close())
		b.open(e)
	})
}

func TestArmingNoteTellsOfAnUnusedWatchdog(t *testing.T) {
	runParallel(t, drivers, scheme, func(t *testing.T, d driver.Driver) {
		b := newBench(t, d, new(drivertest.Rig))
		device := b.open(calibrated(t, d)).(*hardware)
		if note := device.ArmingNote(); note != "" {
			t.Errorf("with nothing to mend, the note is %q", note)
		}
		must(t, device.Close())
		if hasWatchdog(d) {
			if note := b.open(calibrated(t, d), "watchdog=0").(*hardware).ArmingNote(); !strings.Contains(note, "watchdog=2") {
				t.Errorf("with no watchdog, the note is %q", note)
			}
		}
	})
}

// The timeout is an hour, so only MakeSafe can end the wait for the lost reply.
func TestConformanceMakeSafeDoesNotWaitForAReply(t *testing.T) {
	runParallel(t, drivers, scheme, func(t *testing.T, d driver.Driver) {
		runParallel(t, []string{"write", "read", "idle"}, func(s string) string { return s }, func(t *testing.T, stuck string) {
			rig := new(drivertest.Rig)
			b := newBench(t, d, rig)
			device := b.open(calibrated(t, d), "timeout=3600").(*hardware)
			safe := rig.Output()
			write(t, device, 5)

			done := make(chan bool)
			if stuck == "idle" {
				close(done)
			} else {
				swallowed := make(chan bool)
				b.once.Store(new(replyFault(func(io.Writer, []byte) error {
					close(swallowed)
					return nil
				})))
				go func() {
					defer close(done)
					if stuck == "write" {
						_, _ = device.Write(6)
					} else {
						_, _ = device.Read()
					}
				}()
				<-swallowed
			}
			device.MakeSafe()
			eventually(t, "the output is safe", func() bool { return rig.Output() == safe })
			<-done

			near(t, "a control that was already on its way", write(t, device, 7), 0, 0)
			near(t, "the output", rig.Output(), safe, 0)
			write(t, device, 0)
			near(t, "a control after the safe one", write(t, device, 5), 5, 0.1)
		})
	})
}

// buggy panics in one of its methods, once.
type buggy struct {
	driver.Instrument
	method *atomic.Value
}

func (b buggy) enter(method string) {
	if b.method.CompareAndSwap(method, "") {
		panic("in " + method)
	}
}

func (b buggy) Engage(safe []float64) error  { b.enter("Engage"); return b.Instrument.Engage(safe) }
func (b buggy) Write(volts []float64) error  { b.enter("Write"); return b.Instrument.Write(volts) }
func (b buggy) Read(s []driver.Sample) error { b.enter("Read"); return b.Instrument.Read(s) }
func (b buggy) Close() error                 { defer b.enter("Close"); return b.Instrument.Close() }

func (b buggy) Hurry(on bool) {
	if !on { // only the background goroutine gets here first
		b.enter("Hurry")
	}
	b.Instrument.Hurry(on)
}

func TestAPanicIsALostLinkAndEndsAtTheSafeLevel(t *testing.T) {
	methods := []string{"Write", "Read", "Hurry", "Close", "dial", "Engage"}
	runParallel(t, methods, func(s string) string { return s }, func(t *testing.T, name string) {
		d, rig := drivers[0], new(drivertest.Rig)
		e := calibrated(t, d)
		target, err := configure(newBench(t, d, rig).url("watchdog=0"), setupOf(e))
		must(t, err)
		var method atomic.Value
		method.Store("")
		dial := target.dial
		target.dial = guard(func(ctx context.Context) (driver.Instrument, error) {
			buggy{method: &method}.enter("dial")
			in, err := dial(ctx)
			return buggy{in, &method}, err
		})
		in, pins, err := dialAndEngage(t.Context(), target.dial, e)
		must(t, err)
		h := newHardware(target, in, pins, func() {})
		defer h.Close()
		safe := rig.Output()
		write(t, h, 5)

		method.Store(name)
		switch name {
		case "Write":
			_, err = h.Write(6)
			says(t, err, "a bug in qconsole", "in Write")
		case "Read":
			_, err = h.Read()
			says(t, err, "a bug in qconsole", "in Read")
		case "Hurry":
			h.MakeSafe()
		default: // these run in the background, after a lost link
			h.mu.Lock()
			_ = h.instrument.(guarded).Instrument.(buggy).Instrument.Close()
			h.drop(io.EOF)
			h.mu.Unlock()
		}
		eventually(t, "the output is safe", func() bool { return method.Load() == "" && rig.Output() == safe })
		if err == nil && !fails(h)() {
			t.Error("no lost link was reported")
		}
		eventually(t, "the device works again", func() bool { return !fails(h)() })
	})
}
