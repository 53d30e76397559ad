// Package driver is the contract between package devices and its drivers.
//
// A driver speaks one protocol, in volts and counts. Calibration, limits,
// retries and reconnection are done for it, once, in package devices.
package driver

import (
	"context"
	"io"
	"math"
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
	Step     time.Duration // between readings
	Counting bool
}

// Dial connects to an instrument, checks its identity and sets its input up.
// It leaves the output alone. It is called again after each lost link.
type Dial func(context.Context) (Instrument, error)

// Instrument is one connection, used by one goroutine at a time. Every call has
// a deadline. After an error that wraps [ErrLost] the connection is still good.
type Instrument interface {
	Info() Info
	// Engage takes the output over at its safe level, and starts any watchdog.
	Engage(safe float64) error
	// Write sets the output to one of the levels of Info.Output.
	Write(volts float64) error
	Read() (Sample, error)
	// Notes returns what an operator should be told on arming. It follows Engage.
	Notes() []string
	// Hurry is [Link.Hurry], and is the one method that any goroutine may call.
	Hurry(bool)
	// Release undoes what Dial and Engage set up. The output is already safe,
	// and stays so.
	Release() error
	// Close drops the connection, and sends nothing.
	io.Closer
}

// Info describes an instrument as it was set up. A reconnection must find an
// equal one.
type Info struct {
	Name   string // the model, and the serial number if it has one
	Detail string // such as the firmware's version and the pins in use
	Output Range

	Input       Range         // of an analog input
	Wrap        float64       // the total at which a counter returns to 0; 0 for an analog input
	Accumulates bool          // a reading covers all the time since the one before
	Window      time.Duration // otherwise, the time that it covers; 0 if unknown

	Watchdog  time.Duration // the silence after which the output goes safe; 0 for never
	Heartbeat time.Duration // how often to Write while idle, to keep a claim on the instrument; 0 for no need
}

// Sample is one reading.
type Sample struct {
	Value   float64 // volts, or a counter's running total
	Clipped bool    // one of the conversions averaged in Value was at the rail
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
