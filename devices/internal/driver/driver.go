// Package driver is the contract between package devices and its drivers.
//
// A driver speaks one protocol, in volts and counts. Calibration, limits,
// retries and reconnection are done for it, once, in package devices.
package driver

import (
	"context"
	"io"
	"math"
	"strconv"
	"strings"
	"time"
)

// Driver describes one URL scheme.
type Driver struct {
	Scheme  string
	Form    string // of its URLs, for help and errors
	Summary string
	Options []string // that the URL may set, besides timeout
	// Configure checks a URL, without touching the instrument.
	Configure func(*Address, Setup) (Dial, error)
	Emulation Emulation
}

// Setup is what a driver may need to know of the experiment.
type Setup struct {
	Step    time.Duration // between readings
	Levels  int           // of the system; 0 if there is no experiment
	Inputs  []Kind        // what its detectors need, in order
	Outputs int           // how many controls it has
}

// InputKinds returns the inputs to use when the URL names none. There is always
// one, since reading it shows that the link is up.
func (s Setup) InputKinds() []Kind {
	if len(s.Inputs) == 0 {
		return []Kind{Analog}
	}
	return s.Inputs
}

// The most inputs and outputs that an instrument may have.
const (
	MaxInputs  = 32
	MaxOutputs = 16
)

// Kind is a kind of input. The values are those of the front-end protocol.
type Kind uint8

// The kinds of input.
const (
	Analog  Kind = iota // volts
	Counter             // a running total of pulses
	Outcome             // the index of a measurement's outcome
)

// KindNames are the kinds as URLs and reports spell them.
var KindNames = []string{Analog: "analog", Counter: "counter", Outcome: "outcome"}

// Dial connects to an instrument, checks its identity and sets its inputs up.
// It leaves the outputs alone. It is called again after each lost link.
type Dial func(context.Context) (Instrument, error)

// Instrument is one connection, used by one goroutine at a time. Every call has
// a deadline. After an error that wraps [ErrLost] the connection is still good.
type Instrument interface {
	Info() Info
	// Engage takes the outputs over at their safe levels, and starts any watchdog,
	// which guards them all.
	Engage(safe []float64) error
	// Write sets each of Info.Outputs to one of its levels, in one request.
	Write(volts []float64) error
	// Read fills in a sample for each of Info.Inputs.
	Read(samples []Sample) error
	// Mark sets the digital output that marks the start of a shot, if Info.Marker.
	// Engage and Release leave it low.
	Mark(high bool) error
	// Notes returns what an operator should be told on arming. It follows Engage.
	Notes() []string
	// Hurry is [Link.Hurry], and is the one method that any goroutine may call.
	Hurry(bool)
	// Release undoes what Dial and Engage set up. The outputs are already safe,
	// and stay so.
	Release() error
	// Close drops the connection, and sends nothing.
	io.Closer
}

// Info describes an instrument as it was set up. A reconnection must find an
// equal one.
type Info struct {
	Name    string // the model, and the serial number if it has one
	Detail  string // such as the firmware's version and the pins in use
	Inputs  []Input
	Outputs []Range
	Marker  bool // it has a digital output for Mark

	Watchdog  time.Duration // the silence after which the outputs go safe; 0 for never
	Heartbeat time.Duration // how often to Write while idle, to keep a claim on the instrument; 0 for no need
}

// Input describes one input.
type Input struct {
	Kind        Kind
	Range       Range         // of an analog input
	Wrap        float64       // the total at which a counter returns to 0, or the number of outcomes
	Accumulates bool          // a reading covers all the time since the one before
	Window      time.Duration // otherwise, the time that it covers; 0 if unknown
}

// Sample is one reading of one input.
type Sample struct {
	Value   float64 // volts, a counter's running total, or an outcome's index; NaN for none
	Clipped bool    // one of the conversions averaged in Value was at the rail
}

// Pin names a connector, as in AIN0.
type Pin struct {
	Bank   string
	Number int
}

func (p Pin) String() string { return p.Bank + strconv.Itoa(p.Number) }

// Bank returns n pins with consecutive numbers.
func Bank(name string, first, n int) []Pin {
	pins := make([]Pin, n)
	for i := range pins {
		pins[i] = Pin{name, first + i}
	}
	return pins
}

// JoinPins lists pins as a URL does.
func JoinPins(pins []Pin) string {
	names := make([]string, len(pins))
	for i, pin := range pins {
		names[i] = pin.String()
	}
	return strings.Join(names, ",")
}

// Range is a converter's span in volts, and its levels: Min + k·Step, for each
// whole k from 0 to Top.
type Range struct{ Min, Max, Step, Top float64 }

// Binary returns the range of a converter whose top level is one step short of
// full scale, as most are.
func Binary(low, high float64, bits int) Range {
	levels := math.Ldexp(1, bits)
	return Range{low, high, (high - low) / levels, levels - 1}
}

// Spanning returns the range of a converter with a level at either end.
func Spanning(low, high, top float64) Range { return Range{low, high, (high - low) / top, top} }

// Code returns the number of the level nearest to volts.
func (r Range) Code(volts float64) float64 {
	return min(max(math.Round((volts-r.Min)/r.Step), 0), r.Top)
}

// Level returns the voltage of a code.
func (r Range) Level(code float64) float64 { return r.Min + code*r.Step }

// Quantise returns the level nearest to volts.
func (r Range) Quantise(volts float64) float64 { return r.Level(r.Code(volts)) }

// AtRail reports whether volts is within a thousandth of the span of either
// end, or beyond it. No converter saturates at exactly its nominal limit.
func (r Range) AtRail(volts float64) bool {
	margin := (r.Max - r.Min) / 1000
	return volts <= r.Min+margin || volts >= r.Max-margin
}
