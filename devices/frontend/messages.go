package frontend

import (
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/internal/text"
)

const version = 1

// The kinds of request. A reply has the same letter in lower case.
const (
	hello   = 'H'
	engage  = 'E'
	write   = 'W'
	read    = 'R'
	release = 'X'

	lowerCase = 0x20
	refused   = '!' // a reply of any kind, with a refusal as its payload
)

// The kinds of input.
const (
	analogInput  = 0
	counterInput = 1
)

// The reply to read is: value (4 bytes), conversions (2), flags (1).
const (
	readingBytes = 7
	clippedFlag  = 1
	engagedFlag  = 2
)

// refusal is a front end's reason for not carrying a request out.
type refusal byte

const (
	unknownRequest refusal = iota + 1
	badLength
	outOfRange
	notEngaged
)

func (r refusal) Error() string {
	switch r {
	case unknownRequest, badLength:
		return fmt.Sprintf("the front end did not understand a request (error %d): update its firmware", byte(r))
	case outOfRange:
		return "the front end refused an output within the range that it announced: mend its firmware"
	case notEngaged:
		return "the front end has released its output: its watchdog fired, or it was reset"
	}
	return fmt.Sprintf("the front end reported error %d", byte(r))
}

// converter describes an input or an output: codes from 0 to Top stand for
// voltages from Low to High.
type converter struct {
	Top       uint32
	Low, High int32 // µV
}

func (c converter) span() driver.Range {
	return driver.Spanning(float64(c.Low)/1e6, float64(c.High)/1e6, float64(c.Top))
}

// identity is the reply to hello, up to the name that follows it.
type identity struct {
	Version, Dimension, Inputs, Outputs, InputKind uint8

	Input, Output converter
	Window        uint32 // µs that a reading covers; 0 for all since the last
}

func parseIdentity(payload []byte) (driver.Info, error) {
	if len(payload) > 0 && payload[0] != version {
		return driver.Info{}, fmt.Errorf("the front end speaks version %d of the protocol, and qconsole version %d: update the older one", payload[0], version)
	}
	var id identity
	n, err := binary.Decode(payload, wire, &id)
	counter := id.InputKind == counterInput
	switch {
	case err != nil:
		return driver.Info{}, errors.New("the front end's hello is cut short: mend its firmware")
	case id.Dimension != 2 || id.Inputs != 1 || id.Outputs != 1 || id.InputKind > counterInput:
		return driver.Info{}, fmt.Errorf("the front end is made for %d levels, %d inputs of kind %d and %d outputs: qconsole needs 2 levels, 1 analog or counting input and 1 output",
			id.Dimension, id.Inputs, id.InputKind, id.Outputs)
	case id.Input.Top == 0 || id.Output.Top == 0 || id.Output.Low >= id.Output.High || !counter && id.Input.Low >= id.Input.High:
		return driver.Info{}, errors.New("the front end announces an empty range: mend its firmware")
	}
	info := driver.Info{
		Name: "front end", Detail: fmt.Sprint("protocol ", version), Output: id.Output.span(),
		Accumulates: counter || id.Window == 0,
	}
	if name := string(payload[n:]); name != "" {
		info.Name = text.Line(name)
	}
	if counter {
		info.Wrap = float64(id.Input.Top) + 1
	} else {
		info.Input, info.Window = id.Input.span(), time.Duration(id.Window)*time.Microsecond
	}
	return info, nil
}
