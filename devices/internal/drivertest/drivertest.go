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

// Rig is a [driver.Rig] whose inputs the test sets, and whose outputs it sees.
type Rig struct {
	Total  atomic.Uint32 // of every counter
	Index  atomic.Uint32 // of every outcome
	Marker atomic.Bool

	mu      sync.Mutex
	input   float64
	outputs []float64
	pins    map[string]float64
}

// Prepare does nothing.
func (*Rig) Prepare() {}

// Drive notes an output, unless it repeats the last.
func (r *Rig) Drive(out driver.Pin, volts float64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.setPin(out.String(), volts)
	if n := len(r.outputs); n == 0 || r.outputs[n-1] != volts {
		r.outputs = append(r.outputs, volts)
	}
}

// Mark sets Marker.
func (r *Rig) Mark(high bool) { r.Marker.Store(high) }

// Voltage returns what was last given to SetPin, or else to Set.
func (r *Rig) Voltage(in driver.Pin) float64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	if volts, ok := r.pins[in.String()]; ok {
		return volts
	}
	return r.input
}

// Count returns Total.
func (r *Rig) Count(driver.Pin) uint32 { return r.Total.Load() }

// Outcome returns Index.
func (r *Rig) Outcome(driver.Pin) uint32 { return r.Index.Load() }

// Set puts a voltage on every input.
func (r *Rig) Set(volts float64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.input = volts
}

// SetPin puts a voltage on one input.
func (r *Rig) SetPin(pin string, volts float64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.setPin(pin, volts)
}

func (r *Rig) setPin(pin string, volts float64) {
	if r.pins == nil {
		r.pins = map[string]float64{}
	}
	r.pins[pin] = volts
}

// Pin returns the level of one output, or NaN if it was never set.
func (r *Rig) Pin(pin string) float64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	if volts, ok := r.pins[pin]; ok {
		return volts
	}
	return math.NaN()
}

// Outputs returns every level that any output has had.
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

// ReadOne reads an instrument that has one input.
func ReadOne(in driver.Instrument) (driver.Sample, error) {
	var samples [1]driver.Sample
	err := in.Read(samples[:])
	return samples[0], err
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
