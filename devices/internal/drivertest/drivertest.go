// Package drivertest helps to test drivers and emulators.
package drivertest

import (
	"io"
	"math"
	"net"
	"net/url"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
)

// Rig is a [driver.Rig] whose input the test sets, and whose outputs it sees.
type Rig struct {
	Total atomic.Uint32 // of the counter

	mu      sync.Mutex
	input   float64
	outputs []float64
}

// Prepare does nothing.
func (*Rig) Prepare() {}

// Drive notes an output, unless it repeats the last.
func (r *Rig) Drive(volts float64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if n := len(r.outputs); n == 0 || r.outputs[n-1] != volts {
		r.outputs = append(r.outputs, volts)
	}
}

// Voltage returns what was last Set.
func (r *Rig) Voltage() float64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.input
}

// Count returns Total.
func (r *Rig) Count() uint32 { return r.Total.Load() }

// Set puts a voltage on the input.
func (r *Rig) Set(volts float64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.input = volts
}

// Outputs returns every level that the output has had.
func (r *Rig) Outputs() []float64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.outputs
}

// Output returns the present level, or NaN if none was ever set.
func (r *Rig) Output() float64 {
	if outputs := r.Outputs(); len(outputs) > 0 {
		return outputs[len(outputs)-1]
	}
	return math.NaN()
}

// Serve serves clients on loopback, and returns the address. The test must
// close its connections.
func Serve(t testing.TB, client func(io.ReadWriter) error) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go func() {
				defer conn.Close()
				_ = client(conn)
			}()
		}
	}()
	return listener.Addr().String()
}

// Dial connects a driver to a URL, for 100 steps a second, until the test ends.
func Dial(t testing.TB, d driver.Driver, rawURL string) (driver.Instrument, error) {
	u, err := url.Parse(rawURL)
	Must(t, err)
	dial, err := d.Configure(d.Address(u), driver.Setup{Step: 10 * time.Millisecond})
	Must(t, err)
	in, err := dial(t.Context())
	if err == nil {
		t.Cleanup(func() { _ = in.Close() })
	}
	return in, err
}

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Eventually waits for a condition. The deadline only ends a test that has failed.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}
