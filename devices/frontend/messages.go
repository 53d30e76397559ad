package frontend

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/internal/text"
)

// Version 1 has one input and one output. Version 2 has several, outcomes and a
// marker. The console speaks the first whenever that is enough.
const (
	version1 = 1
	version2 = 2
)

// The kinds of request. A reply has the same letter in lower case.
const (
	hello    = 'H'
	engage   = 'E'
	write    = 'W'
	read     = 'R'
	release  = 'X'
	describe = 'D' // from version 2
	mark     = 'M' // from version 2

	lowerCase = 0x20
	refused   = '!' // a reply of any kind, with a refusal as its payload
)

// The first byte of a describe request.
const (
	anInput  = 0
	anOutput = 1
)

// hasMarker is a bit of identity.Features.
const hasMarker = 1

// The reply to read is, for each input: value (4 bytes), conversions (2), flags (1).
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
	noSuchPins
)

func (r refusal) Error() string {
	switch r {
	case unknownRequest, badLength:
		return fmt.Sprintf("the front end did not understand a request (error %d): update its firmware", byte(r))
	case outOfRange:
		return "the front end refused an output within the range that it announced: mend its firmware"
	case noSuchPins:
		return "the front end does not have those inputs and outputs: change in= or outputs= in the URL"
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

// shape is what the console asks a front end for.
type shape struct {
	inputs  []driver.Kind
	outputs int
	marker  bool
}

func (s shape) version() byte {
	if len(s.inputs) == 1 && s.inputs[0] != driver.Outcome && s.outputs == 1 && !s.marker {
		return version1
	}
	return version2
}

// hello returns the payload of that request. Version 2 only appends to version 1's.
func (s shape) hello() []byte {
	b := []byte{s.version(), byte(s.inputs[0])}
	if s.version() == version1 {
		return b
	}
	b = append(b, byte(len(s.inputs)), byte(s.outputs))
	for _, kind := range s.inputs[1:] {
		b = append(b, byte(kind))
	}
	return b
}

// identity starts the reply to hello. In version 1 a onePair follows it. The name
// comes last.
type identity struct {
	Version, Dimension, Inputs, Outputs uint8
	Features                            uint8 // in version 1, the input's kind
}

// onePair describes the input and the output of version 1.
type onePair struct {
	Input, Output converter
	Window        uint32
}

// channel is the reply to describe.
type channel struct {
	Kind      driver.Kind
	Converter converter
	Window    uint32 // µs that a reading covers; 0 for all since the last
}

var (
	errCutShort   = errors.New("the front end's description of itself is cut short: mend its firmware")
	errEmptyRange = errors.New("the front end announces an empty range: mend its firmware")
)

// parseIdentity checks the reply to hello. In version 2, it leaves the inputs and
// outputs for describe to fill in.
func parseIdentity(payload []byte, want shape, levels int) (info driver.Info, err error) {
	if len(payload) > 0 && payload[0] != want.version() {
		if payload[0] == version1 {
			return info, errors.New("the front end speaks version 1 of the protocol, which has one analog or counting input, " +
				"one output and no marker: update its firmware to version 2")
		}
		return info, fmt.Errorf("the front end answered version %d of the protocol with version %d: mend its firmware", want.version(), payload[0])
	}
	var id identity
	n, err := binary.Decode(payload, wire, &id)
	switch {
	case err != nil:
		return info, errCutShort
	case id.Dimension > 2 && levels != 0 && int(id.Dimension) != levels: // version 1 always said 2
		return info, fmt.Errorf("the front end is made for %d levels, and the experiment has %d: use its own experiment", id.Dimension, levels)
	case int(id.Inputs) != len(want.inputs) || int(id.Outputs) != want.outputs:
		return info, fmt.Errorf("the front end has %d inputs and %d outputs, and was asked for %d and %d: change in= or outputs= in the URL",
			id.Inputs, id.Outputs, len(want.inputs), want.outputs)
	case want.marker && id.Features&hasMarker == 0:
		return info, errors.New("the front end has no marker: leave mark= out")
	}
	info = driver.Info{Name: "front end", Detail: fmt.Sprint("protocol ", id.Version), Marker: want.marker}
	name := payload[n:]
	if id.Version == version1 {
		var pair onePair
		if n, err = binary.Decode(name, wire, &pair); err != nil {
			return info, errCutShort
		}
		name = name[n:]
		err = cmp.Or(addInput(&info, channel{driver.Kind(id.Features), pair.Input, pair.Window}), addOutput(&info, pair.Output))
	}
	if len(name) > 0 {
		info.Name = text.Line(string(name))
	}
	return info, err
}

func (c converter) empty() bool { return c.Top == 0 || c.Low >= c.High }

func addInput(info *driver.Info, c channel) error {
	input := driver.Input{Kind: c.Kind, Accumulates: true}
	switch {
	case c.Kind > driver.Outcome:
		return fmt.Errorf("the front end has an input of the unknown kind %d: mend its firmware, or update qconsole", c.Kind)
	case c.Converter.Top == 0 || c.Kind == driver.Analog && c.Converter.empty():
		return errEmptyRange
	case c.Kind == driver.Analog:
		input.Range, input.Accumulates = c.Converter.span(), c.Window == 0
		input.Window = time.Duration(c.Window) * time.Microsecond
	default:
		input.Wrap = float64(c.Converter.Top) + 1
	}
	info.Inputs = append(info.Inputs, input)
	return nil
}

func addOutput(info *driver.Info, c converter) error {
	if c.empty() {
		return errEmptyRange
	}
	info.Outputs = append(info.Outputs, c.span())
	return nil
}
