package redpitaya

import (
	"cmp"
	"strings"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/internal/fault"
)

// The values of load=.
const (
	terminated    = "50"
	highImpedance = "hiz"
)

// board is the reply to SYST:BRD:NAME?, such as "STEMlab 125-14 v1.1". Before OS
// 2.00-18 it is "", and the board is taken to be a first-generation 125-14.
type board string

func (b board) String() string { return cmp.Or(string(b), "an unnamed board") }

func (b board) is(word string) bool { return strings.Contains(strings.ToLower(string(b)), word) }

// gen2 reports whether the fast outputs span ±2 V into a high impedance.
func (b board) gen2() bool { return b.is(" v2.") || b.is(" pro") || b.is("gen 2") || b.is("gen2") }

// check refuses a board whose clock or ranges are not those that the driver
// assumes. The slow pins are alike on all of them.
func (b board) check(c config) error {
	known := b == "" || b.is("125-14") || b.is("125-10")
	switch {
	case !known && (c.fastInput() || c.fastOutput()):
		return fault.Inputf("this is a %s, whose fast pins have another clock and other ranges: "+
			"use a STEMlab 125-14, or the slow pins, as in in=AIN0&out=AOUT0", b)
	case b.is("4-input") && c.fastOutput():
		return fault.Inputf("a %s has no fast outputs: use a slow one, such as out=AOUT0", b)
	case c.load == highImpedance && !b.gen2():
		return fault.Inputf("load=hiz needs a Gen 2 board, and this is %s, made for 50 Ω: "+
			"terminate the output, or leave load= out and measure device.output_scale", b)
	}
	return nil
}

func (b board) bits() int {
	if b.is("125-10") {
		return 10
	}
	return 14
}

func (b board) inputRange(gain string) driver.Range {
	if gain == "HV" {
		return driver.Binary(highRange.Min, highRange.Max, b.bits())
	}
	return driver.Binary(fastRange.Min, fastRange.Max, b.bits())
}

func (b board) outputRange(load string) driver.Range {
	switch {
	case load == highImpedance:
		return driver.Binary(-2, 2, b.bits())
	case load == "" && b.gen2():
		return driver.Binary(-1, 1, b.bits()-1) // half of its span
	}
	return driver.Binary(-1, 1, b.bits())
}
