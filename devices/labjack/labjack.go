// Package labjack drives the LabJack T4, T7 and T8 over Modbus TCP.
package labjack

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
)

// Driver returns the driver, for the list in package devices.
func Driver() driver.Driver {
	return driver.Driver{
		Scheme:    "labjack",
		Form:      "labjack://HOST[:PORT]?in=AIN0&out=DAC0",
		Summary:   "LabJack T4, T7 or T8 over Modbus TCP; in=DIO18 counts photons",
		Options:   []string{"in", "out", "range", "resolution", "watchdog", "mark"},
		Configure: configure,
		Emulation: driver.Emulation{
			Listen: "127.0.0.1:5020", Input: inputRange(10), Output: models[7].output, Counter: "in=DIO18",
			Wiring: wiring, New: newEmulator,
		},
	}
}

// The banks of pins.
const (
	analogIn  = "AIN"
	digitalIO = "DIO"
	analogOut = "DAC"
)

// config is what a URL asks for. It outlasts a connection.
type config struct {
	hostPort        string
	timeout, step   time.Duration
	in, out, marker []driver.Pin // at most one marker
	fullScale       []float64    // of each input; 0 for the model's default
	resolution      int
	watchdog        watchdog
	claim           claim
}

func isAnalog(p driver.Pin) bool  { return p.Bank == analogIn }
func isDigital(p driver.Pin) bool { return p.Bank == digitalIO }
func isInput(p driver.Pin) bool   { return isAnalog(p) || isDigital(p) }
func isOutput(p driver.Pin) bool  { return p.Bank == analogOut && p.Number < dacs }

// usualCounters are the fast ones of a T4 or a T7, with those that share a clock last.
var usualCounters = []int{18, 19, 16, 17}

// wiring reads in= and out=. Without them, each column takes the next pin of its kind.
func wiring(a *driver.Address, setup driver.Setup) driver.Wiring {
	var usual []driver.Pin
	analogs, counters := 0, 0
	for _, kind := range setup.InputKinds() {
		if kind != driver.Counter {
			usual = append(usual, driver.Pin{Bank: analogIn, Number: analogs})
			analogs++
		} else if counters < len(usualCounters) {
			usual = append(usual, driver.Pin{Bank: digitalIO, Number: usualCounters[counters]})
			counters++
		}
	}
	return driver.Wiring{
		In:  a.Pins("in", usual, isInput, "give an analog input such as AIN0, or a counter such as DIO18"),
		Out: a.Pins("out", driver.Bank(analogOut, 0, min(max(setup.Outputs, 1), dacs)), isOutput, "choose from DAC0, DAC1"),
	}
}

func configure(a *driver.Address, setup driver.Setup) (driver.Dial, error) {
	hostPort, pins := a.HostPort("502"), wiring(a, setup)
	c := &config{
		hostPort: hostPort, timeout: a.Timeout, step: setup.Step, in: pins.In, out: pins.Out,
		resolution: a.Whole("resolution", 0, 0, 16),
		watchdog:   watchdog{step: setup.Step, after: a.Watchdog(0, setup.Step)},
		claim:      newClaim(setup.Step),
	}
	c.fullScale = driver.PerInput(a, "range", len(c.in), a.Volts("range"))
	if a.Text("mark", "") != "" {
		c.marker = a.Pins("mark", nil, isDigital, "give a digital pin, such as DIO4")
		a.Require(len(c.marker) == 1 && !slices.Contains(c.in, c.marker[0]), "mark takes one pin, which is not an input")
	}
	a.Require(slices.ContainsFunc(c.in, isAnalog) || slices.Max(c.fullScale) == 0 && c.resolution == 0,
		"a counter has no range or resolution: leave them out")
	a.Require(c.watchdog.after%time.Second == 0, "a LabJack's watchdog counts whole seconds: give one such as watchdog=2")
	return c.dial, a.Err()
}

// instrument implements [driver.Instrument].
type instrument struct {
	client
	*config
	info driver.Info
	safe []float64 // nil until engaged
}

func (c *config) dial(ctx context.Context) (driver.Instrument, error) {
	conn, err := driver.DialTCP(ctx, c.hostPort,
		"check the address, and close other programs that use the LabJack, which takes two connections")
	if err != nil {
		return nil, err
	}
	in := &instrument{client: client{Link: driver.NewLink(conn, cutFrame, c.timeout)}, config: c}
	return in, in.Handshake(ctx, func() error { return in.setUp(ctx) })
}

func (in *instrument) setUp(ctx context.Context) error {
	defer in.ExtendTimeout()()
	pattern, err := in.read(testPattern)
	if err == nil && pattern != testValue {
		err = fmt.Errorf("its test register holds %#08x", pattern)
	}
	if err != nil {
		return fmt.Errorf("this does not answer as a LabJack does, so check the address: %w", err)
	}
	var identity [3]uint32
	for i, r := range [...]register{productID, serialNumber, firmware} {
		if identity[i], err = in.read(r); err != nil {
			return err
		}
	}
	product := toFloat(identity[0])
	model, known := models[product]
	if !known {
		return fmt.Errorf("this LabJack's product id is %g: use a T4, T7 or T8", product)
	}
	in.info = driver.Info{
		Name:    fmt.Sprintf("LabJack T%g %d", product, identity[1]),
		Detail:  fmt.Sprintf("firmware %.4f, %s in, %s out", toFloat(identity[2]), driver.JoinPins(in.in), driver.JoinPins(in.out)),
		Outputs: slices.Repeat([]driver.Range{model.output}, len(in.out)), Marker: in.marker != nil,
		Watchdog: in.watchdog.after, Heartbeat: heartbeat,
	}
	if err := in.claim.acquire(ctx, &in.client); err != nil {
		return err
	}
	if err = in.setUpInputs(product); err != nil {
		in.Hurry(true)
		_ = in.claim.release(&in.client) // one that is left behind expires
	}
	return err
}

func (in *instrument) Info() driver.Info { return in.info }

func (in *instrument) Notes() []string { return in.watchdog.notes }

func (in *instrument) Engage(safe []float64) error {
	defer in.ExtendTimeout()()
	in.safe = slices.Clone(safe)
	if err := in.Write(safe); err != nil {
		return err
	}
	levels := map[int]float64{}
	for i, pin := range in.out {
		levels[pin.Number] = safe[i]
	}
	if err := in.watchdog.start(&in.client, levels); err != nil {
		return err
	}
	return in.Mark(false)
}

// Write also renews the claim: afterwards, so as not to delay the outputs, unless
// the claim has expired and another console may have taken over.
func (in *instrument) Write(volts []float64) error {
	if in.claim.expired() && !slices.Equal(volts, in.safe) {
		if err := in.claim.renew(&in.client); err != nil {
			return err
		}
	}
	var values [dacs]uint32
	first := dacs
	for i, pin := range in.out {
		values[pin.Number] = fromFloat(volts[i])
		first = min(first, pin.Number)
	}
	if err := in.write(dac.of(first), values[first:][:len(in.out)]...); err != nil {
		return err
	}
	if err := in.claim.renew(&in.client); !errors.Is(err, driver.ErrLost) {
		return err
	}
	return nil // the next write tries again
}

func (in *instrument) Mark(high bool) error {
	if in.marker == nil {
		return nil
	}
	if high {
		return in.write(digital.of(in.marker[0].Number), 1)
	}
	return in.write(digital.of(in.marker[0].Number), 0)
}

func (in *instrument) Release() error {
	defer in.ExtendTimeout()()
	if err := in.claim.verify(&in.client); err != nil {
		return err // the settings are another console's now
	}
	if err := in.watchdog.restore(&in.client); err != nil {
		return err
	}
	if err := in.stopCounters(); err != nil {
		return err
	}
	if in.safe != nil {
		if err := in.Mark(false); err != nil {
			return err
		}
	}
	return in.claim.release(&in.client)
}
