package devices

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/qconsole/qconsole/devices/frontend"
	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/devices/internal/drivertest"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
)

func TestMistakesInAURLAreExplained(t *testing.T) {
	for url, want := range map[string]string{
		"/dev/ttyACM0":                            "serial:///dev/ttyACM0",
		"labjak://127.0.0.1":                      `did you mean "labjack"?`,
		"labjack://":                              "the form is labjack://HOST",
		"labjack://127.0.0.1:99999":               "from 1 to 65535",
		"labjack://127.0.0.1/AIN0":                "the form is",
		"labjack://127.0.0.1?in=FIO0":             "such as AIN0",
		"labjack://127.0.0.1?out=DAC2":            "choose from DAC0, DAC1",
		"labjack://127.0.0.1?watchdgo=2":          `did you mean "watchdog"?`,
		"labjack://127.0.0.1?watchdog=1.5":        "whole seconds",
		"labjack://127.0.0.1?range=NaN":           "not a voltage",
		"labjack://127.0.0.1?in=DIO18&range=1":    "a counter has no range",
		"labjack://127.0.0.1?in=AIN0&in=AIN1":     "set twice",
		"redpitaya://127.0.0.1?in=":               "has no value",
		"redpitaya://127.0.0.1?in=AIN0&gain=HV":   "only IN1 and IN2",
		"redpitaya://127.0.0.1?timeout=0":         "needs a deadline",
		"redpitaya://127.0.0.1?timeout=soon":      "such as 500ms",
		"redpitaya://127.0.0.1?load=75":           "choose from 50, hiz",
		"redpitaya://127.0.0.1?out=AOUT0&load=50": "only OUT1 and OUT2",
		"labjack://127.0.0.1?out=DAC0,dac0":       "lists DAC0 twice",
		"labjack://127.0.0.1?in=AIN0,":            "such as AIN0",
		"labjack://127.0.0.1?range=1,10":          "2 values for 1 inputs",
		"labjack://127.0.0.1?in=DIO6&mark=DIO6":   "not an input",
		"redpitaya://127.0.0.1?in=IN1,IN3":        "choose from IN1",
		"redpitaya://127.0.0.1?mark=LED0":         "from DIO0_P",
		"tcp://127.0.0.1:1?outputs=17":            "from 1 to 16",
		"serial://dev/ttyACM0":                    "three slashes",
		"serial:///nowhere?baud=fast":             "whole number",
		"tcp://127.0.0.1":                         "tcp://HOST:PORT",
		"tcp://127.0.0.1:1?watchdog=1ms":          "would fire between steps",
		"tcp://127.0.0.1:x":                       "invalid port",
	} {
		_, err := configure(url, driver.Setup{Step: time.Millisecond})
		if says(t, err, want); !fault.IsInput(err) {
			t.Errorf("%s: %v is not marked as bad input", url, err)
		}
	}
}

func TestEveryDriverRefusesAnotherInstrument(t *testing.T) {
	t.Parallel()
	runParallel(t, drivers, scheme, func(t *testing.T, d driver.Driver) {
		b := newBench(t, d, new(drivertest.Rig))
		b.always.Store(new(replyFault(func(w io.Writer, _ []byte) error { return send(w, []byte("ACME,Oscilloscope,1\r\n")) })))
		_, err := tryOpen(t, calibrated(t, d), b.url(shortTimeout))
		says(t, err, "does not answer as a")
	})
}

func TestOpeningEndsWithItsContext(t *testing.T) {
	runParallel(t, drivers, scheme, func(t *testing.T, d driver.Driver) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		b := newBench(t, d, new(drivertest.Rig))
		b.always.Store(new(replyFault(func(io.Writer, []byte) error {
			cancel()
			return nil
		})))
		if _, err := Open(ctx, calibrated(t, d, "device.url="+b.url("timeout=3600")), 1); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v, want it cancelled", err)
		}
	})
}

func TestAnotherInstrumentAtTheSameAddressIsLeftAlone(t *testing.T) {
	first, second := new(drivertest.Rig), new(drivertest.Rig)
	var swapped atomic.Bool
	address := drivertest.Serve(t, func(conn io.ReadWriter) error {
		if swapped.Load() {
			return frontend.Serial().Emulation.New(second).Serve(conn)
		}
		return frontend.TCP().Emulation.New(first).Serve(conn)
	})
	h := open(t, calibrated(t, frontend.TCP()), "tcp://"+address+"?timeout=30").(*hardware)
	swapped.Store(true)
	h.mu.Lock()
	_ = h.instrument.Close()
	h.mu.Unlock()
	if says(t, h.Close(), "emulated Uno", "calibration may not hold"); len(second.Outputs()) > 0 {
		t.Errorf("the stranger's output was set to %v", second.Outputs())
	}
}

func TestASerialPortIsNeitherSharedNorInherited(t *testing.T) {
	d := frontend.Serial()
	b := newBench(t, d, new(drivertest.Rig))
	b.open(calibrated(t, d))
	_, err := tryOpen(t, calibrated(t, d), b.url())
	says(t, err, "is in use")

	const terminals = `for fd in $(seq 3 64); do if test -t $fd; then echo $fd; fi; done`
	if out, err := exec.Command("sh", "-c", terminals).Output(); err != nil || len(out) > 0 {
		t.Errorf("a child process has terminals at descriptors %q (%v)", out, err)
	}
}

func TestEmulatorReplacesOnlyALinkThatItLeft(t *testing.T) {
	path, e := filepath.Join(t.TempDir(), "port"), load(t, "demo")
	must(t, os.WriteFile(path, []byte("notes"), 0o644))
	_, err := Emulate("serial", e, path, 1)
	says(t, err, "--listen")

	must(t, errors.Join(os.Remove(path), os.Symlink("/dev/pts/gone", path)))
	emulator, err := Emulate("serial", e, path, 1)
	must(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	must(t, emulator.Serve(ctx))
	if _, err := os.Lstat(path); err == nil {
		t.Error("the link outlasted the emulator")
	}
}

func TestExamplesSuitTheirEmulators(t *testing.T) {
	paths, err := filepath.Glob("../examples/devices/*.toml")
	if err != nil || len(paths) == 0 {
		t.Fatal("no examples", err)
	}
	for _, path := range paths {
		e := load(t, path)
		d, err := driverFor(e.Name)
		must(t, err)
		u, err := url.Parse(e.Device.URL)
		must(t, err)
		if u.Scheme != d.Scheme || u.Host+u.Path != d.Emulation.Listen || u.Host != "" && u.Hostname() != "127.0.0.1" {
			t.Errorf("%s points at %s, and not at its emulator on loopback", path, u)
		}
		if lacking := missingSettings(d.Emulation, e); len(lacking) > 0 {
			t.Errorf("%s lacks %v", path, lacking)
		}
		options, _, _ := strings.Cut(u.RawQuery, "&watchdog")
		near(t, path+"'s safe control", write(t, newBench(t, d, newApparatus(e, driver.Wiring{}, 1, 0)).open(e, options), 0), 0, 1e-12)
	}
}

// Unobserved and undriven, z + 1 shrinks by exp(−dt/T1) a step.
func TestEmulatedAtomLivesThroughMissedSteps(t *testing.T) {
	a := newApparatus(load(t, "demo", "model.L2=0", "model.initial=excited"), driver.Wiring{}, 1, 10*time.Millisecond)
	start := time.Now()
	for _, reading := range [][2]int{{4, 1}, {10, 2}, {29, 3}, {30, 4}, {72, 8}, {80, 9}} {
		a.advance(start.Add(time.Duration(reading[0]) * time.Millisecond))
		steps := -math.Log((a.plant.State().Bloch().Z+1)/2) * 20 * 300
		near(t, fmt.Sprintf("the step at %d ms", reading[0]), steps, float64(reading[1]), 1e-6)
	}
}

func TestCheckRecoversTheCalibration(t *testing.T) {
	runParallel(t, drivers, scheme, func(t *testing.T, d driver.Driver) {
		const samples = 400
		e := calibrated(t, d, "params.g=0", "model.unit=ms", "model.dt=0.1") // the signal is blocked
		r, err := Check(t.Context(), newBench(t, d, newApparatus(e, driver.Wiring{}, 3, 0)).url(), e, samples)
		must(t, err)
		noise := math.Sqrt(e.Model.Dt) / e.Device.InputScale
		near(t, "input_offset", r.Calibration.InputOffset, e.Device.InputOffset, 3*noise/math.Sqrt(samples))
		near(t, "input_scale", r.Calibration.InputScale/e.Device.InputScale, 1, 3/math.Sqrt(2*samples))
		if r.Samples != samples || r.Lost+r.AtRail > 0 || !(r.Rate > 0 && r.RoundTrip > 0 && r.RoundTripP99 >= r.RoundTrip) {
			t.Errorf("%+v", r)
		}
	})
}

func TestCheckWritesNothingButTheSafeLevel(t *testing.T) {
	runParallel(t, drivers, scheme, func(t *testing.T, d driver.Driver) {
		rig, e := new(drivertest.Rig), calibrated(t, d)
		b := newBench(t, d, rig)
		r, err := Check(t.Context(), b.url(), nil, 5)
		if must(t, err); len(rig.Outputs()) > 0 || r.Safe != nil || r.Calibration != nil {
			t.Errorf("with no experiment and no noise: outputs %v, report %+v", rig.Outputs(), r)
		}
		_, err = Check(t.Context(), b.url(), e, 5)
		must(t, err)
		for _, level := range rig.Outputs() {
			near(t, "an output", level, volts(e, 0), 1e-6)
		}
		near(t, "the last output", rig.Output(), volts(e, 0), 1e-6)
	})
}

func TestReadingsThatMeanNothingAreNoSample(t *testing.T) {
	for _, value := range []float64{math.NaN(), math.Inf(1), -9999, 0.25} { // the last is a tie
		in := input{meter{info: driver.Input{Range: driver.Binary(-10, 10, 16)}}, experiment.Input{Kind: quantum.Homodyne, Offset: 0.25, Scale: 1}, 0.1}
		if r := in.observe(driver.Sample{Value: value}); !math.IsNaN(r.DY) || r.Rail {
			t.Errorf("%v V gave %+v", value, r)
		}
	}
}
