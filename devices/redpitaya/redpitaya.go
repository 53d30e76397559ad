// Package redpitaya drives the Red Pitaya STEMlab 125-14 through its SCPI server.
package redpitaya

import (
	"context"
	"errors"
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
	slowInput  = driver.Binary(0, 7, 12)
	slowOutput = driver.Spanning(0, 1.8, 255)
)

// Driver returns the driver, for the list in package devices.
func Driver() driver.Driver {
	return driver.Driver{
		Scheme:    "redpitaya",
		Form:      "redpitaya://HOST[:PORT]?in=IN1&out=OUT1",
		Summary:   "Red Pitaya STEMlab 125-14 over SCPI, fast or slow pins",
		Options:   []string{"in", "out", "gain", "load"},
		Configure: configure,
		Emulation: driver.Emulation{Listen: "127.0.0.1:5025", Input: fastRange, Output: fastRange, New: newEmulator},
	}
}

// config is what a URL asks for.
type config struct {
	hostPort      string
	timeout, step time.Duration
	in, out, gain string
	load          string // terminated, highImpedance, or "" to leave it as it resets
}

func configure(a *driver.Address, setup driver.Setup) (driver.Dial, error) {
	c := config{
		hostPort: a.HostPort("5000"), timeout: a.Timeout, step: setup.Step,
		in:   a.Choice("in", "IN1", "IN2", "AIN0", "AIN1", "AIN2", "AIN3"),
		out:  a.Choice("out", "OUT1", "OUT2", "AOUT0", "AOUT1", "AOUT2", "AOUT3"),
		gain: a.Choice("gain", "LV", "HV"),
	}
	if a.Text("load", "") != "" {
		c.load = a.Choice("load", terminated, highImpedance)
	}
	a.Require(c.load == "" || !slow(c.out), "only OUT1 and OUT2 have a load: leave it out")
	a.Require(c.gain == "LV" || !slow(c.in), "only IN1 and IN2 have a gain: leave it out")
	return c.dial, a.Err()
}

func slow(pin string) bool      { return pin[0] == 'A' }
func channel(pin string) string { return pin[len(pin)-1:] }

// instrument implements [driver.Instrument].
type instrument struct {
	client
	config
	info  driver.Info
	board board

	query   []byte  // that asks for a reading
	samples int     // in its reply
	setter  string  // the command that sets the output, up to the voltage
	scale   float64 // the number to send for a volt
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
	name, err := in.askOptional("SYST:BRD:NAME?")
	if err != nil {
		return err
	}
	in.board = board(text.Shorten(strings.Trim(name, `"`), 60))
	in.info = driver.Info{
		Name:   "Red Pitaya",
		Detail: fmt.Sprintf("%s, %s, %s in, %s out", in.board, text.Shorten(version, 60), in.in, in.out),
	}
	if err := in.board.check(in.config); err != nil {
		return err
	}
	if err := in.setUpOutput(); err != nil {
		return err
	}
	if slow(in.in) {
		in.info.Input, in.query, in.samples = slowInput, lines("ANALOG:PIN? "+in.in), 1
		return nil
	}
	return in.startAcquiring()
}

func (in *instrument) setUpOutput() error {
	in.scale = 1
	if !slow(in.out) {
		in.info.Output, in.setter = in.board.outputRange(in.load), "SOUR"+channel(in.out)+":VOLT:OFFS "
		return nil
	}
	in.info.Output, in.setter = slowOutput, "ANALOG:PIN "+in.out+","
	// OS 2 takes the code to be round(v·256/1.8), though 1.8 V is code 255. Its first
	// version has the identity of 1.04, and is told apart by this query.
	onOS2, err := in.askOptional("ACQ:TRIG:FILL?")
	if onOS2 != "" || in.board != "" {
		in.scale = 255.0 / 256
	}
	return err
}

func (in *instrument) Info() driver.Info { return in.info }

func (in *instrument) Notes() []string {
	if in.load != "" || slow(in.out) || !in.board.gen2() {
		return nil
	}
	return []string{"this board's output is set for a high impedance, so a 50 Ω load gets half the voltage: " +
		"add load=50 or load=hiz to the URL"}
}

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
	start := []string{"GEN:RST", source + ":VOLT 0", source + ":FUNC DC"}
	if in.load == terminated {
		if err := in.do(start...); err != nil {
			return err
		}
		start = nil
		// A first-generation board refuses this, and is made for 50 Ω anyway.
		if err := in.do(source + ":LOAD L50"); err != nil && (in.board.gen2() || !errors.Is(err, errRefused)) {
			return err
		}
	}
	return in.do(append(start, string(in.appendSet(nil, safe)), "OUTPUT"+channel(in.out)+":STATE ON", source+":TRIG:INT")...)
}

func (in *instrument) appendSet(b []byte, volts float64) []byte {
	return strconv.AppendFloat(append(b, in.setter...), volts*in.scale, 'f', -1, 32)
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
