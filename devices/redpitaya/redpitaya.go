// Package redpitaya drives the Red Pitaya STEMlab 125-14 through its SCPI server.
package redpitaya

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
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
		Options:   []string{"in", "out", "gain", "load", "mark"},
		Configure: configure,
		Emulation: driver.Emulation{Listen: "127.0.0.1:5025", Input: fastRange, Output: fastRange, Wiring: wiring, New: newEmulator},
	}
}

// The banks of pins.
const (
	fastIn  = "IN"
	fastOut = "OUT"
	slowIn  = "AIN"
	slowOut = "AOUT"
)

func fast(p driver.Pin) bool { return p.Bank == fastIn || p.Bank == fastOut }

// inBanks accepts the two pins of a fast bank, and the four of a slow one.
func inBanks(fastBank, slowBank string) func(driver.Pin) bool {
	return func(p driver.Pin) bool {
		return p.Bank == fastBank && (p.Number == 1 || p.Number == 2) || p.Bank == slowBank && p.Number < 4
	}
}

// config is what a URL asks for.
type config struct {
	hostPort      string
	timeout, step time.Duration
	in, out       []driver.Pin
	gain          []string // of each input
	load          string   // terminated, highImpedance, or "" to leave it as it resets
	marker        string   // a digital pin, or ""
}

func (c config) fastInput() bool  { return slices.ContainsFunc(c.in, fast) }
func (c config) fastOutput() bool { return slices.ContainsFunc(c.out, fast) }

var digitalPin = regexp.MustCompile(`^DIO[0-7]_[PN]$`)

// wiring reads in= and out=. Without them, the columns take the fast pins in order.
func wiring(a *driver.Address, setup driver.Setup) driver.Wiring {
	in, out := driver.Bank(fastIn, 1, min(len(setup.InputKinds()), 2)), driver.Bank(fastOut, 1, min(max(setup.Outputs, 1), 2))
	return driver.Wiring{
		In:  a.Pins("in", in, inBanks(fastIn, slowIn), "choose from IN1, IN2, AIN0, AIN1, AIN2, AIN3"),
		Out: a.Pins("out", out, inBanks(fastOut, slowOut), "choose from OUT1, OUT2, AOUT0, AOUT1, AOUT2, AOUT3"),
	}
}

func configure(a *driver.Address, setup driver.Setup) (driver.Dial, error) {
	hostPort, pins := a.HostPort("5000"), wiring(a, setup)
	c := config{
		hostPort: hostPort, timeout: a.Timeout, step: setup.Step, in: pins.In, out: pins.Out,
		marker: strings.ToUpper(a.Text("mark", "")),
	}
	c.gain = driver.PerInput(a, "gain", len(c.in), a.Choices("gain", "LV", "HV"))
	if a.Text("load", "") != "" {
		c.load = a.Choice("load", terminated, highImpedance)
	}
	a.Require(c.load == "" || c.fastOutput(), "only OUT1 and OUT2 have a load: leave it out")
	a.Require(!slices.Contains(c.gain, "HV") || c.fastInput(), "only IN1 and IN2 have a gain: leave it out")
	a.Require(c.marker == "" || digitalPin.MatchString(c.marker), "mark=%s is not possible: give a pin from DIO0_P to DIO7_N", c.marker)
	return c.dial, a.Err()
}

// instrument implements [driver.Instrument].
type instrument struct {
	client
	config
	info  driver.Info
	board board

	readers []reader // for each input
	setters []setter // for each output
	request []byte
	safe    []float64 // nil until engaged
}

// setter makes the command that sets an output.
type setter struct {
	prefix string  // up to the voltage
	scale  float64 // the number to send for a volt
}

func (s setter) append(b []byte, volts float64) []byte {
	return strconv.AppendFloat(append(b, s.prefix...), volts*s.scale, 'f', -1, 32)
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
		Detail: fmt.Sprintf("%s, %s, %s in, %s out", in.board, text.Shorten(version, 60), driver.JoinPins(in.in), driver.JoinPins(in.out)),
		Marker: in.marker != "",
	}
	if err := in.board.check(in.config); err != nil {
		return err
	}
	if err := in.setUpOutputs(); err != nil {
		return err
	}
	return in.setUpInputs()
}

func (in *instrument) setUpOutputs() error {
	for _, pin := range in.out {
		levels, set := in.board.outputRange(in.load), setter{fmt.Sprintf("SOUR%d:VOLT:OFFS ", pin.Number), 1}
		if !fast(pin) {
			levels, set.prefix = slowOutput, "ANALOG:PIN "+pin.String()+","
			// OS 2 takes the code to be round(v·256/1.8), though 1.8 V is code 255. Its first
			// version has the identity of 1.04, and is told apart by this query.
			onOS2, err := in.askOptional("ACQ:TRIG:FILL?")
			if err != nil {
				return err
			}
			if onOS2 != "" || in.board != "" {
				set.scale = 255.0 / 256
			}
		}
		in.info.Outputs = append(in.info.Outputs, levels)
		in.setters = append(in.setters, set)
	}
	return nil
}

func (in *instrument) Info() driver.Info { return in.info }

func (in *instrument) Notes() []string {
	if in.load != "" || !in.fastOutput() || !in.board.gen2() {
		return nil
	}
	return []string{"this board's output is set for a high impedance, so a 50 Ω load gets half the voltage: " +
		"add load=50 or load=hiz to the URL"}
}

func (in *instrument) Engage(safe []float64) error {
	defer in.ExtendTimeout()()
	in.safe = slices.Clone(safe)
	if in.fastOutput() {
		if err := in.resetGenerators(); err != nil {
			return err
		}
	}
	var commands []string
	for i, pin := range in.out {
		commands = append(commands, string(in.setters[i].append(nil, safe[i])))
		if fast(pin) {
			commands = append(commands, fmt.Sprintf("OUTPUT%d:STATE ON", pin.Number), fmt.Sprintf("SOUR%d:TRIG:INT", pin.Number))
		}
	}
	if in.marker != "" {
		commands = append(commands, "DIG:PIN:DIR OUT,"+in.marker, "DIG:PIN "+in.marker+",0")
	}
	return in.do(commands...)
}

// resetGenerators makes each fast output a constant of amplitude 0, so that its
// offset alone sets the level. The amplitude resets to 1 V, and OS 2 refuses an
// offset that would take the sum past full scale.
func (in *instrument) resetGenerators() error {
	commands, loads := []string{"GEN:RST"}, []string(nil)
	for _, pin := range in.out {
		if source := fmt.Sprint("SOUR", pin.Number); fast(pin) {
			commands = append(commands, source+":VOLT 0", source+":FUNC DC")
			loads = append(loads, source+":LOAD L50")
		}
	}
	if err := in.do(commands...); err != nil || in.load != terminated {
		return err
	}
	err := in.do(loads...)
	if errors.Is(err, errRefused) && !in.board.gen2() {
		return nil // the first generation has no such command, and is made for 50 Ω
	}
	return err
}

func (in *instrument) Write(volts []float64) error {
	b := in.request[:0]
	for i, set := range in.setters {
		b = append(set.append(b, volts[i]), lineEnd...)
	}
	in.request = append(b, countErrors+lineEnd...)
	return in.confirm(in.request)
}

func (in *instrument) Mark(high bool) error {
	if in.marker == "" {
		return nil
	}
	level := ",0"
	if high {
		level = ",1"
	}
	in.request = in.request[:0]
	for _, part := range [...]string{"DIG:PIN ", in.marker, level, lineEnd + countErrors + lineEnd} {
		in.request = append(in.request, part...)
	}
	return in.confirm(in.request)
}

// Release switches an output off only at an offset of 0: OS 2.07 would leave
// any other on it, and earlier versions would drop it to 0, which is not safe.
func (in *instrument) Release() error {
	var commands []string
	for i, safe := range in.safe {
		if pin := in.out[i]; fast(pin) && safe == 0 {
			commands = append(commands, fmt.Sprintf("OUTPUT%d:STATE OFF", pin.Number))
		}
	}
	if in.safe != nil && in.marker != "" {
		commands = append(commands, "DIG:PIN "+in.marker+",0")
	}
	if in.fastInput() {
		commands = append(commands, "ACQ:STOP")
	}
	defer in.ExtendTimeout()()
	return in.do(commands...)
}
