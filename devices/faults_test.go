package devices

import (
	"bytes"
	"io"
	"math"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/devices/internal/drivertest"
	"github.com/qconsole/qconsole/engine"
)

// A test that waits a timeout out sets this one.
const shortTimeout = "timeout=1"

func send(w io.Writer, b []byte) error {
	_, err := w.Write(b)
	return err
}

func split(w io.Writer, reply []byte) (err error) {
	for piece := range slices.Chunk(reply, 1+len(reply)/8) {
		err = send(w, piece)
		time.Sleep(time.Millisecond) // so that the pieces arrive apart
	}
	return err
}

func missing(io.Writer, []byte) error { return nil }

func corrupt(w io.Writer, reply []byte) error {
	reply[len(reply)/3] ^= 0x55
	return send(w, reply)
}

// late holds the end of a reply back until the driver has given up, and moved on.
func (b *bench) late(from int) replyFault {
	return func(w io.Writer, reply []byte) error {
		rest := slices.Clone(reply[from:])
		b.onRequest.Store(new(func([]byte) {
			b.onRequest.Store(nil)
			_ = send(w, rest)
		}))
		return send(w, reply[:from])
	}
}

type faultCase struct {
	name       string
	replyFault func(*bench) replyFault
	harmful    bool // the reply may be lost
	fatal      bool // and so may the link
}

func always(m replyFault) func(*bench) replyFault { return func(*bench) replyFault { return m } }

var faultCases = []faultCase{
	{"split", always(split), false, false},
	{"twice", always(func(w io.Writer, r []byte) error { return send(w, bytes.Repeat(r, 2)) }), true, false},
	{"missing", always(missing), true, false},
	{"corrupt", always(corrupt), true, true}, // Modbus cannot find its place after a wrong length
	{"garbled", always(func(w io.Writer, r []byte) error { return send(w, bytes.Repeat([]byte{0xa5}, len(r))) }), true, false},
	{"late", func(b *bench) replyFault { return b.late(0) }, true, false},
	{"half late", func(b *bench) replyFault { return b.late(2) }, true, false},
	{"cut short", always(func(w io.Writer, r []byte) error { return send(w, r[:len(r)/2]) }), true, true},
	{"flood", always(func(w io.Writer, _ []byte) error { return send(w, bytes.Repeat([]byte("noise "), 7000)) }), true, true},
}

// Each step has an input of its own, so a stale or misread sample cannot pass.
func TestConformanceOneBadReply(t *testing.T) {
	t.Parallel()
	runParallel(t, drivers, scheme, func(t *testing.T, d driver.Driver) {
		runParallel(t, faultCases, func(a faultCase) string { return a.name }, func(t *testing.T, a faultCase) {
			runParallel(t, []string{"write", "read"}, func(s string) string { return s }, func(t *testing.T, target string) {
				rig, e := new(drivertest.Rig), calibrated(t, d)
				b := newBench(t, d, rig)
				device := b.open(e, shortTimeout)
				read(t, device)
				steps, good := 0, 0
				inject := func(call string) {
					if steps == 1 && call == target {
						b.once.Store(new(a.replyFault(b)))
					}
				}
				eventually(t, "five good steps in a row", func() bool {
					steps++
					dy := 0.05 * float64(steps%9-4)
					rig.Set(voltsFor(e, dy))
					inject("write")
					applied, writeErr := device.Write(float64(1 + steps%7))
					if writeErr == nil {
						near(t, "the output", rig.Output(), volts(e, applied), 1e-6)
					}
					inject("read")
					reading, readErr := device.Read()
					if (writeErr != nil || readErr != nil) && !a.fatal {
						t.Fatalf("the link was dropped: %v, %v", writeErr, readErr)
					}
					if good++; math.IsNaN(reading.DY) && a.harmful {
						good = 0
					} else {
						near(t, "dy", reading.DY, dy, 0.005)
					}
					return good == 5
				})
				must(t, device.Close())
				near(t, "the last output", rig.Output(), volts(e, 0), 1e-6)
			})
		})
	})
}

func TestConformanceCountsOfALostStepAreNotPassedOn(t *testing.T) {
	t.Parallel()
	runParallel(t, driversThat(counts), scheme, func(t *testing.T, d driver.Driver) {
		rig := new(drivertest.Rig)
		b := newBench(t, d, rig)
		device := b.open(calibrated(t, d, "detector.kind=counting"), d.Emulation.Counter, shortTimeout)
		read(t, device)
		rig.Total.Add(1)
		b.once.Store(new(replyFault(missing)))
		if lost, next := read(t, device).DY, read(t, device).DY; !math.IsNaN(lost) || !math.IsNaN(next) {
			t.Errorf("dy = %v and then %v, though nobody knows in which step the click fell", lost, next)
		}
		near(t, "the third dy", read(t, device).DY, 0, 0)
	})
}

func fails(device engine.Device) func() bool {
	return func() bool {
		_, err := device.Read()
		return err != nil
	}
}

func TestConformanceDroppedLink(t *testing.T) {
	runParallel(t, drivers, scheme, func(t *testing.T, d driver.Driver) {
		rig, e := new(drivertest.Rig), calibrated(t, d)
		b := newBench(t, d, rig)
		device := b.open(e)
		safe := rig.Output()
		drop := func() {
			write(t, device, 5)
			b.unplugged.Store(true)
			eventually(t, "the loss is reported", fails(device))
			if _, err := device.Write(6); err == nil || rig.Output() == safe {
				t.Fatalf("an unplugged instrument was written to: %v V, %v", rig.Output(), err)
			}
		}

		drop()
		b.plugIn()
		eventually(t, "reconnecting sets the safe output, unasked", func() bool { return rig.Output() == safe })
		eventually(t, "the device works again", func() bool { return !fails(device)() })

		drop()
		b.plugIn()
		must(t, device.Close())
		near(t, "the output after closing a link that was down", rig.Output(), safe, 0)

		device = b.open(e)
		drop()
		says(t, device.Close(), "may still hold its last output")
	})
}

func TestConformanceSilentInstrument(t *testing.T) {
	t.Parallel()
	runParallel(t, drivers, scheme, func(t *testing.T, d driver.Driver) {
		rig := new(drivertest.Rig)
		b := newBench(t, d, rig)
		device := b.open(calibrated(t, d), shortTimeout)
		safe := rig.Output()
		write(t, device, 5)
		b.always.Store(new(replyFault(missing)))
		if !slices.ContainsFunc(make([]int, driver.Attempts), func(int) bool { return fails(device)() }) {
			t.Fatal("the link is still up")
		}
		eventually(t, "an instrument that can still hear is safe", func() bool { return rig.Output() == safe })
		b.always.Store(nil)
		must(t, device.Close())
	})
}

func TestConformanceWatchdog(t *testing.T) {
	t.Parallel()
	runParallel(t, driversThat(hasWatchdog), scheme, func(t *testing.T, d driver.Driver) {
		rig := new(drivertest.Rig)
		b := newBench(t, d, rig)
		device := b.open(calibrated(t, d), "watchdog=2")
		safe := rig.Output()

		var fedLate atomic.Bool
		due := time.Now().Add(2500 * time.Millisecond)
		b.onRequest.Store(new(func([]byte) { fedLate.Store(time.Now().After(due)) }))
		eventually(t, "an idle session feeds the watchdog for longer than its time", fedLate.Load)
		b.onRequest.Store(nil)
		write(t, device, 5)

		eventually(t, "the watchdog takes the output from a silent session", func() bool { return rig.Output() == safe })
		_, err := device.Write(5)
		says(t, err, "watchdog")
		eventually(t, "the device works again", func() bool { return !fails(device)() })
	})
}

// A loss that only the background saw must still disarm the session.
func TestALossIsReportedEvenIfItIsOver(t *testing.T) {
	d := drivers[0]
	h := newBench(t, d, new(drivertest.Rig)).open(calibrated(t, d)).(*hardware)
	h.mu.Lock()
	h.drop(io.ErrUnexpectedEOF)
	h.mu.Unlock()
	eventually(t, "the link is back", func() bool {
		h.mu.Lock()
		defer h.mu.Unlock()
		return h.instrument != nil
	})
	if applied, err := h.Write(5); err == nil || applied != 0 {
		t.Errorf("the first write afterwards applied %v, with error %v", applied, err)
	}
	near(t, "the second", write(t, h, 5), 5, 0)
}
