//go:build interop

package devices

import (
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/creack/pty"
	"golang.org/x/term"

	"github.com/qconsole/qconsole/devices/frontend"
	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/devices/internal/drivertest"
	"github.com/qconsole/qconsole/engine"
)

// board is the reference firmware in simavr; see testdata/uno_board.c.
type board struct {
	t     *testing.T
	port  *os.File
	stdin io.Writer
	done  chan bool

	overruns atomic.Int32

	mu   sync.Mutex
	pins map[string]level
}

// level is a pin's duty, and the chip's time when that was set.
type level struct{ duty, ms int }

func buildBoard(t *testing.T, firmware string) (dir string) {
	dir = t.TempDir()
	for _, cmd := range []*exec.Cmd{
		exec.Command("make", "-C", firmware, "OUT="+dir),
		exec.Command("cc", "-O2", "-Wall", "-Wextra", "-Werror", "-o", dir+"/board", "testdata/uno_board.c", "-lsimavr", "-lelf"),
	} {
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v: %v; install gcc-avr, avr-libc and libsimavr-dev\n%s", cmd, err, out)
		}
	}
	return dir
}

func startBoard(t *testing.T, dir string) *board {
	chip, port, err := pty.Open()
	must(t, err)
	defer chip.Close()
	t.Cleanup(func() { _ = port.Close() })
	_, err = term.MakeRaw(int(port.Fd()))
	must(t, err)
	cmd := exec.Command(filepath.Join(dir, "board"), filepath.Join(dir, "firmware.elf"))
	cmd.ExtraFiles = []*os.File{chip}
	stdin, lines := startProgram(t, cmd)
	b := &board{t: t, port: port, stdin: stdin, done: make(chan bool), pins: map[string]level{}}
	go func() {
		defer close(b.done)
		for lines.Scan() {
			var pin string
			var now level
			if _, err := fmt.Sscanf(lines.Text(), "pin %s %d %d", &pin, &now.duty, &now.ms); err == nil {
				b.mu.Lock()
				b.pins[pin] = now
				b.mu.Unlock()
			}
			switch lines.Text() {
			case "overrun":
				b.overruns.Add(1)
			case "done":
				b.done <- true
			}
		}
	}()
	return b
}

func (b *board) url(options string) string {
	return "serial://" + b.port.Name() + "?timeout=30&" + options
}

func (b *board) do(command string, n int) {
	if fmt.Fprintln(b.stdin, command, n); !<-b.done {
		b.t.Fatal("simavr ended")
	}
}

// await returns the chip's time at which the duty on D3 became this one.
func (b *board) await(duty int) (ms int) { return b.awaitPin("D3", duty) }

func (b *board) awaitPin(pin string, duty int) (ms int) {
	b.t.Helper()
	eventually(b.t, fmt.Sprint(pin, " is at ", duty), func() bool {
		b.mu.Lock()
		defer b.mu.Unlock()
		now, known := b.pins[pin]
		ms = now.ms
		return known && now.duty == duty
	})
	return ms
}

// Boards in the field keep the firmware that they were flashed with.
func TestInteropUnoFirmwareOfVersion1(t *testing.T) {
	source := t.TempDir()
	for _, name := range []string{"Makefile", "firmware.c"} {
		released, err := exec.Command("git", "show", "547db3d:devices/frontend/uno/"+name).Output()
		must(t, err)
		must(t, os.WriteFile(filepath.Join(source, name), released, 0o600))
	}
	b := startBoard(t, buildBoard(t, source))
	_, err := drivertest.Dial(t, frontend.Serial(), b.url("outputs=2"))
	says(t, err, "update its firmware")

	device := open(t, load(t, "../examples/devices/serial.toml"), b.url("watchdog=600"))
	b.do("adc", 3300)
	write(t, device, 5)
	b.await(189)
	read(t, device)
	near(t, "dy", read(t, device).DY, (3.3-2.5)*0.5, 0.005)
	must(t, device.Close())
	b.await(128)
}

func TestInteropUnoFirmwareInSimavr(t *testing.T) {
	const floating, safe = -1, 128
	dir, e := buildBoard(t, "frontend/uno"), load(t, "../examples/devices/serial.toml")

	t.Run("analog", func(t *testing.T) {
		b := startBoard(t, dir)
		b.do("adc", 1000)
		report, err := Check(t.Context(), b.url(""), nil, 3)
		must(t, err)
		near(t, "the mean", report.Mean, 1, 0.01)
		b.await(floating)

		device := open(t, e, b.url("watchdog=600"))
		if b.await(safe); device.Name() != "Arduino Uno" {
			t.Errorf("the name is %q", device.Name())
		}
		near(t, "the applied control", write(t, device, 5), (189-128)*5.0/255/0.24, 1e-12)
		b.await(189)
		for millivolts, rail := range map[int]bool{0: true, 1250: false, 3300: false, 5000: true} {
			b.do("adc", millivolts)
			read(t, device) // which averages over the change
			reading := read(t, device)
			if near(t, "dy", reading.DY, (float64(millivolts)/1000-2.5)*0.5, 0.005); reading.Rail != rail {
				t.Errorf("%d mV is at the rail: %v", millivolts, reading.Rail)
			}
		}

		// Noise, a frame too long to hold, and a write of 128 with one bit flipped.
		noise := "\x07\xff\x00\x01\x00" + fmt.Sprintf("%0200d", 0) + "\x00\x03\x57\x05\x02\x81\x01\x01\x03\x24\x9c\x00half a fra"
		_, err = b.port.WriteString(noise)
		must(t, err)
		read(t, device)
		b.do("adc", 0)
		b.await(189)
		must(t, device.Close())
		b.await(safe)
	})

	t.Run("counter", func(t *testing.T) {
		b := startBoard(t, dir)
		counting, err := e.With("detector.kind=counting")
		must(t, err)
		device := open(t, counting, b.url("watchdog=600"))
		read(t, device)
		for _, pulses := range []int{0, 1, 30_000, 30_000, 5534, 1, 0, 2} { // the second 1 wraps round
			b.do("pulses", pulses)
			if got, want := read(t, device), (engine.Reading{DY: min(float64(pulses), 1), MultiCount: pulses > 1}); got != want {
				t.Errorf("%d pulses gave %+v", pulses, got)
			}
		}
	})

	// The ADC's sum fills after 6.8 s if nothing reads it.
	for _, kind := range []string{"counting", "analog"} {
		t.Run("unread for 7 s, "+kind, func(t *testing.T) {
			b := startBoard(t, dir)
			b.do("adc", 3300)
			e, err := e.With("detector.kind=" + kind)
			must(t, err)
			device := open(t, e, b.url("watchdog=600"))
			read(t, device)
			b.do("wait", 7000)
			for step := range 100 {
				write(t, device, 1)
				dy := read(t, device).DY
				if b.overruns.Load() > 0 {
					t.Fatalf("the receiver lost a byte at step %d", step)
				}
				if kind == "analog" {
					near(t, "dy", dy, (3.3-2.5)*0.5, 0.005)
				}
			}
		})
	}

	t.Run("several of each", func(t *testing.T) {
		b := startBoard(t, dir)
		_, err := drivertest.Dial(t, frontend.Serial(), b.url("in=counter,counter"))
		says(t, err, "does not have those inputs")
		in, err := drivertest.Dial(t, frontend.Serial(), b.url("in=analog,outcome,counter,analog&outputs=2&mark=on&watchdog=2"))
		must(t, err)
		b.awaitPin("D11", floating)
		b.do("adc", 1000)
		b.do("adc1", 4000)
		samples := make([]driver.Sample, 4)
		must(t, in.Read(samples))
		if !math.IsNaN(samples[1].Value) {
			t.Errorf("with no strobe, the outcome is %v", samples[1].Value)
		}
		b.do("outcome", 5)
		b.do("pulses", 3)
		must(t, in.Read(samples))
		for i, want := range []float64{1, 5, 3, 4} {
			near(t, fmt.Sprint("input ", i), samples[i].Value, want, 0.01)
		}

		must(t, in.Engage([]float64{1, 2}))
		must(t, in.Write([]float64{5, 4}))
		must(t, in.Mark(true))
		b.await(255)
		b.awaitPin("D11", 204)
		b.awaitPin("D4", 1)
		fired := float64(b.await(51))
		near(t, "the ms at which D11 went safe", float64(b.awaitPin("D11", 102)), fired, 1)
		near(t, "the ms at which the marker fell", float64(b.awaitPin("D4", 0)), fired, 1)
		if b.overruns.Load() > 0 {
			t.Error("the receiver lost a byte")
		}
	})

	t.Run("watchdog", func(t *testing.T) {
		b := startBoard(t, dir)
		in, err := drivertest.Dial(t, frontend.Serial(), b.url("watchdog=1500ms"))
		must(t, err)
		must(t, in.Engage([]float64{1}))
		must(t, in.Write([]float64{5}))
		written := b.await(255)
		near(t, "the watchdog's time in ms", float64(b.await(51)-written), 1500, 2)
		says(t, in.Write([]float64{5}), "watchdog fired")
		must(t, in.Engage([]float64{1}))
		must(t, in.Write([]float64{0}))
		b.await(0)
	})
}
