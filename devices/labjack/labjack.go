// Package labjack drives the LabJack T4, T7 and T8 over Modbus TCP.
package labjack

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/internal/fault"
)

// Driver returns the driver, for the list in package devices.
func Driver() driver.Driver {
	return driver.Driver{
		Scheme:    "labjack",
		Form:      "labjack://HOST[:PORT]?in=AIN0&out=DAC0",
		Summary:   "LabJack T4, T7 or T8 over Modbus TCP; in=DIO18 counts photons",
		Options:   []string{"in", "out", "range", "resolution", "watchdog"},
		Configure: configure,
		Emulation: driver.Emulation{
			Listen: "127.0.0.1:5020", Input: inputRange(10), Output: models[7].output, Counter: "in=DIO18", New: newEmulator,
		},
	}
}

// config is what a URL asks for. It outlasts a connection.
type config struct {
	hostPort      string
	timeout, step time.Duration
	counter       bool
	in, out       int
	fullScale     float64 // 0 for the model's default
	resolution    int
	watchdog      watchdog
	claim         claim
}

var inputPin = regexp.MustCompile(`^(AIN|DIO)(1?\d?\d)$`)

func configure(a *driver.Address, setup driver.Setup) (driver.Dial, error) {
	c := &config{
		hostPort: a.HostPort("502"), timeout: a.Timeout, step: setup.Step,
		fullScale: a.Volts("range"), resolution: a.Whole("resolution", 0, 0, 16),
		watchdog: watchdog{step: setup.Step, after: a.Watchdog(0, setup.Step)},
		claim:    newClaim(setup.Step),
	}
	if a.Choice("out", "DAC0", "DAC1") == "DAC1" {
		c.out = 1
	}
	in := a.Text("in", "AIN0")
	pin := inputPin.FindStringSubmatch(strings.ToUpper(in))
	a.Require(pin != nil, "in=%s is not an input: give an analog one such as AIN0, or a counter such as DIO18", in)
	if pin != nil {
		c.counter = pin[1] == "DIO"
		c.in, _ = strconv.Atoi(pin[2]) // the pattern allows only digits
	}
	a.Require(!c.counter || c.fullScale == 0 && c.resolution == 0, "a counter has no range or resolution: leave them out")
	a.Require(c.watchdog.after%time.Second == 0, "a LabJack's watchdog counts whole seconds: give one such as watchdog=2")
	return c.dial, a.Err()
}

// instrument implements [driver.Instrument].
type instrument struct {
	client
	*config
	info driver.Info
	safe float64
}

func (c *config) dial(ctx context.Context) (driver.Instrument, error) {
	conn, err := driver.DialTCP(ctx, c.hostPort, "check the address, and close other programs that use the LabJack, which takes two connections")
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
		Name: fmt.Sprintf("LabJack T%g %d", product, identity[1]), Output: model.output,
		Watchdog: in.watchdog.after, Heartbeat: heartbeat,
	}
	pins, setUpInput := "AIN", in.setUpAnalog
	if in.counter {
		pins, setUpInput = "DIO", in.setUpCounter
	}
	in.info.Detail = fmt.Sprintf("firmware %.4f, %s%d in, DAC%d out", toFloat(identity[2]), pins, in.in, in.out)
	if err := in.claim.acquire(ctx, &in.client); err != nil {
		return err
	}
	if err = setUpInput(product); err != nil {
		in.Hurry(true)
		_ = in.claim.release(&in.client) // one that is left behind expires
	}
	return err
}

func inputRange(fullScale float64) driver.Range { return driver.Binary(-fullScale, fullScale, 16) }

func (in *instrument) setUpAnalog(product float64) error {
	resolution := setting{ainResolution.of(in.in), uint32(in.resolution)}
	ranges := models[product].ranges
	if ranges == nil {
		if in.fullScale != 0 {
			return fault.Inputf("a T%g's input ranges are fixed: leave range= out", product)
		}
		in.info.Input = inputRange(10)
		if in.in > 3 {
			in.info.Input = driver.Binary(0, 2.5, 12)
		}
		return in.writeAll(resolution)
	}

	fullScale := cmp.Or(in.fullScale, ranges[0])
	if !slices.Contains(ranges, fullScale) {
		return fault.Inputf("a T%g has no range of ±%g V: choose from %v", product, fullScale, ranges)
	}
	in.info.Input = inputRange(fullScale)
	if err := in.writeAll(setting{ainRange.of(in.in), fromFloat(fullScale)}, resolution); err != nil {
		return err
	}
	if product == 8 {
		return in.setSamplingRate()
	}
	return in.write(ainNegative.of(in.in), singleEnded)
}

// setSamplingRate sets a T8, which converts on its own clock, to twice our rate,
// so that no conversion is read twice. It may take up another rate instead.
func (in *instrument) setSamplingRate() error {
	steps := 1 / in.step.Seconds()
	asked := min(max(math.Round(2*steps), 100), 40_000)
	if err := in.write(samplingRate, fromFloat(asked)); err != nil {
		return err
	}
	bits, _, err := in.readOptional(actualRate)
	if err != nil {
		return err
	}
	rate := cmp.Or(toFloat(bits), asked)
	if !(rate >= min(steps, asked/2)) {
		return fault.Inputf("asked for %g conversions a second, this T8 makes %g, so some would be read twice: "+
			"lower resolution= in the URL, or lengthen model.dt", asked, rate)
	}
	in.info.Window = time.Duration(float64(time.Second) / rate)
	return nil
}

func (in *instrument) setUpCounter(product float64) error {
	model, index := models[product], uint32(highSpeedCounter)
	if slices.Contains(model.interrupt, in.in) {
		index = interruptCounter
	} else if !slices.Contains(model.highSpeed, in.in) {
		return fault.Inputf("DIO%d of a T%g cannot count: use one of DIO%v, or of the slower DIO%v", in.in, product, model.highSpeed, model.interrupt)
	}
	in.info.Wrap, in.info.Accumulates = 1<<32, true
	enable := counterEnable.of(in.in)
	return in.writeAll(setting{enable, 0}, setting{counterIndex.of(in.in), index}, setting{enable, 1})
}

func (in *instrument) Info() driver.Info { return in.info }

func (in *instrument) Notes() []string { return in.watchdog.notes }

func (in *instrument) Engage(safe float64) error {
	defer in.ExtendTimeout()()
	in.safe = safe
	if err := in.Write(safe); err != nil {
		return err
	}
	return in.watchdog.start(&in.client, in.out, safe)
}

// Write also renews the claim: afterwards, so as not to delay the output, unless
// the claim has expired and another console may have taken over.
func (in *instrument) Write(volts float64) error {
	if volts != in.safe && in.claim.expired() {
		if err := in.claim.renew(&in.client); err != nil {
			return err
		}
	}
	if err := in.write(dac.of(in.out), fromFloat(volts)); err != nil {
		return err
	}
	if err := in.claim.renew(&in.client); !errors.Is(err, driver.ErrLost) {
		return err
	}
	return nil // the next write tries again
}

func (in *instrument) Read() (driver.Sample, error) {
	if in.counter {
		total, err := in.read(counterTotal.of(in.in))
		return driver.Sample{Value: float64(total)}, err
	}
	bits, err := in.read(ain.of(in.in))
	return driver.Sample{Value: toFloat(bits)}, err
}

func (in *instrument) Release() error {
	defer in.ExtendTimeout()()
	if err := in.claim.verify(&in.client); err != nil {
		return err // the settings are another console's now
	}
	if in.counter {
		if err := in.write(counterEnable.of(in.in), 0); err != nil {
			return err
		}
	}
	if err := in.watchdog.restore(&in.client); err != nil {
		return err
	}
	return in.claim.release(&in.client)
}
