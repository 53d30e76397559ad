package devices

import (
	"context"
	"errors"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/devices/internal/drivertest"
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var must, eventually = drivertest.Must, drivertest.Eventually

// runParallel runs a subtest for each item at once. These tests mostly wait, so the
// limit on parallel tests would only slow them.
func runParallel[T any](t *testing.T, items []T, name func(T) string, test func(*testing.T, T)) {
	var tests sync.WaitGroup
	for _, item := range items {
		tests.Go(func() { t.Run(name(item), func(t *testing.T) { test(t, item) }) })
	}
	tests.Wait()
}

func scheme(d driver.Driver) string { return d.Scheme }

func driversThat(have func(driver.Driver) bool) []driver.Driver {
	return slices.DeleteFunc(slices.Clone(drivers), func(d driver.Driver) bool { return !have(d) })
}

func counts(d driver.Driver) bool      { return d.Emulation.Counter != "" }
func hasWatchdog(d driver.Driver) bool { return slices.Contains(d.Options, "watchdog") }

func load(t testing.TB, name string, overrides ...string) *experiment.Experiment {
	t.Helper()
	e, err := experiment.Load(name, overrides...)
	must(t, err)
	return e
}

// calibrated returns the demo, with an analog detector, calibrated for an emulator.
func calibrated(t testing.TB, d driver.Driver, overrides ...string) *experiment.Experiment {
	t.Helper()
	e, err := load(t, "demo", "detector.kind=analog").With(overrides...)
	must(t, err)
	e, err = e.With(missingSettings(d.Emulation, e)...)
	must(t, err)
	return e
}

// replyFault sends a reply as a bad link would.
type replyFault func(w io.Writer, reply []byte) error

// bench is an emulator behind a real socket or pty, and a link that can go wrong.
type bench struct {
	t        testing.TB
	driver   driver.Driver
	emulator driver.Emulator
	address  string

	once, always atomic.Pointer[replyFault]
	unplugged    atomic.Bool
	sessions     atomic.Int32 // being served
	onRequest    atomic.Pointer[func(request []byte)]
}

func newBench(t testing.TB, d driver.Driver, rig driver.Rig) *bench {
	b := &bench{t: t, driver: d, emulator: d.Emulation.New(rig), address: "127.0.0.1:0"}
	if b.serial() {
		b.address = filepath.Join(t.TempDir(), "port")
	}
	b.listen()
	return b
}

func (b *bench) serial() bool { return filepath.IsAbs(b.driver.Emulation.Listen) }

func (b *bench) listen() {
	port, err := listen(b.driver, b.address)
	must(b.t, err)
	b.address = port.url.Host + port.url.Path
	ctx, stop := context.WithCancel(context.Background())
	var serving sync.WaitGroup
	serving.Go(func() {
		b.sessions.Add(1)
		defer b.sessions.Add(-1)
		_ = port.serve(ctx, func(conn io.ReadWriter) error { return b.emulator.Serve(cable{conn, b}) })
	})
	b.t.Cleanup(func() {
		stop()
		serving.Wait()
	})
}

// plugIn undoes unplugged. A serial port has vanished, and comes back as a new one.
func (b *bench) plugIn() {
	if b.serial() {
		eventually(b.t, "the port has gone", func() bool { return b.sessions.Load() == 0 })
		defer b.listen()
	}
	b.unplugged.Store(false)
}

// url has deadlines that a crowded machine keeps, unless the options set others.
func (b *bench) url(options ...string) string {
	for _, usual := range []string{"timeout=30", "watchdog=600"} {
		key, _, _ := strings.Cut(usual, "=")
		if slices.Contains(b.driver.AllOptions(), key) && !strings.Contains(strings.Join(options, "&"), key) {
			options = append(options, usual)
		}
	}
	return b.driver.Scheme + "://" + b.address + "?" + strings.Join(options, "&")
}

func (b *bench) open(e *experiment.Experiment, options ...string) engine.Device {
	b.t.Helper()
	return open(b.t, e, b.url(options...))
}

func tryOpen(t testing.TB, e *experiment.Experiment, url string) (engine.Device, error) {
	t.Helper()
	e, err := e.With("device.url=" + url)
	must(t, err)
	return Open(t.Context(), e, 1)
}

func open(t testing.TB, e *experiment.Experiment, url string) engine.Device {
	t.Helper()
	device, err := tryOpen(t, e, url)
	must(t, err)
	t.Cleanup(func() { _ = device.Close() })
	return device
}

type cable struct {
	conn  io.ReadWriter
	bench *bench
}

func (c cable) Read(p []byte) (int, error) {
	n, err := c.conn.Read(p)
	if c.bench.unplugged.Load() {
		return 0, errors.New("unplugged")
	}
	if onRequest := c.bench.onRequest.Load(); onRequest != nil && n > 0 {
		(*onRequest)(p[:n])
	}
	return n, err
}

func (c cable) Write(reply []byte) (int, error) {
	for _, send := range [...]*replyFault{c.bench.once.Swap(nil), c.bench.always.Load()} {
		if send != nil {
			return len(reply), (*send)(c.conn, reply)
		}
	}
	return c.conn.Write(reply)
}

func write(t testing.TB, device engine.Device, u float64) float64 {
	t.Helper()
	applied, err := device.Write(u)
	must(t, err)
	return applied
}

func read(t testing.TB, device engine.Device) engine.Reading {
	t.Helper()
	reading, err := device.Read()
	must(t, err)
	return reading
}

// volts and voltsFor restate the calibration, as the manual gives it.
func volts(e *experiment.Experiment, u float64) float64 {
	return e.Device.OutputOffset + e.Device.OutputScale*u
}

func voltsFor(e *experiment.Experiment, dy float64) float64 {
	return e.Device.InputOffset + dy/e.Device.InputScale
}

func near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v ± %v", what, got, want, tolerance)
	}
}

func says(t testing.TB, err error, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("no %q in the error: %v", phrase, err)
		}
	}
}
