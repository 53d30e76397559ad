// Package redpitaya drives the Red Pitaya STEMlab 125-14 through its SCPI server.
package redpitaya

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/internal/text"
)

var (
	fastRange  = driver.Binary(-1, 1, 14) // the outputs, and the inputs with their jumpers on LV
	highRange  = driver.Binary(-20, 20, 14)
	slowInput  = driver.Binary(0, 3.3, 12)
	slowOutput = driver.Spanning(0, 1.8, 255)
)

// Driver returns the driver, for the list in package devices.
func Driver() driver.Driver {
	return driver.Driver{
		Scheme:    "redpitaya",
		Form:      "redpitaya://HOST[:PORT]?in=IN1&out=OUT1",
		Summary:   "Red Pitaya STEMlab 125-14 over SCPI, fast or slow pins",
		Options:   []string{"in", "out", "gain"},
		Configure: configure,
		Emulation: driver.Emulation{Listen: "127.0.0.1:5025", Input: fastRange, Output: fastRange, New: newEmulator},
	}
}

// config is what a URL asks for.
type config struct {
	hostPort      string
	timeout, step time.Duration
	in, out, gain string
}

func configure(a *driver.Address, setup driver.Setup) (driver.Dial, error) {
	c := config{
		hostPort: a.HostPort("5000"), timeout: a.Timeout, step: setup.Step,
		in:   a.Choice("in", "IN1", "IN2", "AIN0", "AIN1", "AIN2", "AIN3"),
		out:  a.Choice("out", "OUT1", "OUT2", "AOUT0", "AOUT1", "AOUT2", "AOUT3"),
		gain: a.Choice("gain", "LV", "HV"),
	}
	a.Require(c.gain == "LV" || !slow(c.in), "only IN1 and IN2 have a gain: leave it out")
	return c.dial, a.Err()
}

func slow(pin string) bool      { return pin[0] == 'A' }
func channel(pin string) string { return pin[len(pin)-1:] }

// instrument implements [driver.Instrument].
type instrument struct {
	client
	config
	info driver.Info

	query   []byte // that asks for a reading
	samples int    // in its reply
	setter  string // the command that sets the output, up to the voltage
	request []byte
	// A fast output whose safe level is 0 is switched off at the end.
	switchOff bool
}

func (c config) dial(ctx context.Context) (driver.Instrument, error) {
	conn, err := driver.DialTCP(ctx, c.hostPort, "check the address, and start the SCPI server from the Red Pitaya's web page")
	if err != nil {
		return nil, err
	}
	in := &instrument{client: client{Link: driver.NewLink(withQuickAck(conn), cutLine, c.timeout)}, config: c}
	return in, in.Handshake(ctx, in.setUp)
}

func (in *instrument) setUp() error {
	defer in.ExtendTimeout()()
	identity, err := in.ask(lines("*CLS", "*IDN?"))
	version, ok := strings.CutPrefix(string(identity), maker)
	if err == nil && !ok {
		err = fmt.Errorf("it calls itself %q", text.Shorten(string(identity), 60))
	}
	if err != nil {
		return fmt.Errorf("this does not answer as a Red Pitaya does, so check the address: %w", err)
	}
	in.info = driver.Info{Name: "Red Pitaya", Detail: fmt.Sprintf("%s, %s in, %s out", text.Shorten(version, 60), in.in, in.out)}
	in.info.Output, in.setter = fastRange, "SOUR"+channel(in.out)+":VOLT:OFFS "
	if slow(in.out) {
		in.info.Output, in.setter = slowOutput, "ANALOG:PIN "+in.out+","
	}
	if slow(in.in) {
		in.info.Input, in.query, in.samples = slowInput, lines("ANALOG:PIN? "+in.in), 1
		return nil
	}
	return in.startAcquiring()
}

func (in *instrument) Info() driver.Info { return in.info }

// Engage makes a fast output a constant of amplitude 0, so that its offset alone
// sets the level. The amplitude goes first: it resets to 1 V, and OS 2 refuses
// an offset that would take the sum past full scale.
func (in *instrument) Engage(safe float64) error {
	defer in.ExtendTimeout()()
	if slow(in.out) {
		return in.Write(safe)
	}
	in.switchOff = safe == 0
	source := "SOUR" + channel(in.out)
	return in.do("GEN:RST", source+":VOLT 0", source+":FUNC DC", string(in.appendSet(nil, safe)),
		"OUTPUT"+channel(in.out)+":STATE ON", source+":TRIG:INT")
}

func (in *instrument) appendSet(b []byte, volts float64) []byte {
	return strconv.AppendFloat(append(b, in.setter...), volts, 'f', -1, 32)
}

func (in *instrument) Write(volts float64) error {
	in.request = append(in.appendSet(in.request[:0], volts), lineEnd+countErrors+lineEnd...)
	return in.confirm(in.request)
}

// Release switches the output off only at an offset of 0: OS 2.07 would leave
// any other on it, and earlier versions would drop it to 0, which is not safe.
func (in *instrument) Release() error {
	var commands []string
	if in.switchOff {
		commands = append(commands, "OUTPUT"+channel(in.out)+":STATE OFF")
	}
	if !slow(in.in) {
		commands = append(commands, "ACQ:STOP")
	}
	defer in.ExtendTimeout()()
	return in.do(commands...)
}
