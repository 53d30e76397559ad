package labjack

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/qconsole/qconsole/devices/internal/driver"
)

// A Modbus TCP frame is: transaction (2 bytes), 0 (2), length of the rest (2),
// unit (1), function (1), data.
const (
	headerBytes = 8
	maxFrame    = 1040
	unit        = 1

	readRegisters  = 3
	writeRegisters = 16
	failed         = 0x80 // added to the function in an error reply
)

// exception is the code in an error reply.
type exception byte

const (
	badFunction exception = 1
	badAddress  exception = 2
	badValue    exception = 3
	failure     exception = 4
	busy        exception = 6
)

var exceptionNames = map[exception]string{
	badFunction: "illegal function", badAddress: "illegal address", badValue: "illegal value", failure: "device failure", busy: "busy",
}

func (e exception) Error() string {
	if name, known := exceptionNames[e]; known {
		return fmt.Sprintf("Modbus error %d, %s", byte(e), name)
	}
	return fmt.Sprintf("Modbus error %d", byte(e))
}

var wire = binary.BigEndian

// frameLength returns the length that a header announces, or 0 if it is no header.
func frameLength(b []byte) int {
	if len(b) < headerBytes || wire.Uint16(b[2:]) != 0 {
		return 0
	}
	if n := 6 + int(wire.Uint16(b[4:])); n >= headerBytes && n <= maxFrame {
		return n
	}
	return 0
}

func cutFrame(buffered []byte) int {
	switch n := frameLength(buffered); {
	case len(buffered) < headerBytes || len(buffered) < n:
		return 0
	case n == 0:
		return len(buffered) // Modbus has no delimiter to look for
	default:
		return n
	}
}

// setLength fills in the length of a frame.
func setLength(frame []byte) []byte {
	wire.PutUint16(frame[4:], uint16(len(frame)-6))
	return frame
}

func appendValue(b []byte, words uint16, value uint32) []byte {
	if words == 1 {
		return wire.AppendUint16(b, uint16(value))
	}
	return wire.AppendUint32(b, value)
}

func valueOf(b []byte) uint32 {
	if len(b) == 2 {
		return uint32(wire.Uint16(b))
	}
	return wire.Uint32(b)
}

// client is the little of Modbus that the driver needs. General clients allocate
// in every exchange, and lose the framing if a reply straddles a timeout.
type client struct {
	*driver.Link
	transaction uint16
	request     []byte
}

func (c *client) read(r register) (uint32, error) {
	var value [1]uint32
	err := c.readAll(r, value[:])
	return value[0], err
}

// readOptional reads a register that not every firmware or emulator has. A
// missing one reads as 0.
func (c *client) readOptional(r register) (value uint32, exists bool, err error) {
	value, err = c.read(r)
	if errors.Is(err, badAddress) {
		return 0, false, nil
	}
	return value, err == nil, err
}

// readAll fills values from consecutive registers, in one exchange.
func (c *client) readAll(first register, values []uint32) error {
	return c.explain(c.readRaw(first, values), first)
}

func (c *client) readRaw(first register, values []uint32) error {
	data, err := c.exchange(c.begin(readRegisters, first, len(values)))
	if err != nil {
		return err
	}
	size := 2 * int(first.words)
	if len(data) != 1+size*len(values) || int(data[0]) != len(data)-1 {
		return errDamaged
	}
	for i := range values {
		values[i] = valueOf(data[1+i*size:][:size])
	}
	return nil
}

// write sets consecutive registers, in one exchange.
func (c *client) write(first register, values ...uint32) error {
	request := append(c.begin(writeRegisters, first, len(values)), byte(2*int(first.words)*len(values)))
	for _, value := range values {
		request = appendValue(request, first.words, value)
	}
	data, err := c.exchange(request)
	if err == nil && !bytes.Equal(data, request[headerBytes:][:4]) {
		return errDamaged
	}
	return c.explain(err, first)
}

// setting is a register and its value.
type setting struct {
	register
	value uint32
}

// consecutive pairs values with the registers from first on.
func consecutive(first register, values ...uint32) (settings []setting) {
	for i, value := range values {
		settings = append(settings, setting{first.of(i), value})
	}
	return settings
}

func (c *client) writeAll(settings ...setting) error {
	for _, s := range settings {
		if err := c.write(s.register, s.value); err != nil {
			return err
		}
	}
	return nil
}

func (c *client) begin(function byte, r register, count int) []byte {
	c.transaction++
	b := append(wire.AppendUint16(c.request[:0], c.transaction), 0, 0, 0, 0, unit, function)
	return wire.AppendUint16(wire.AppendUint16(b, r.address), r.words*uint16(count))
}

var errDamaged = fmt.Errorf("%w: what came is not the Modbus reply expected", driver.ErrLost)

// exchange sends a request, and returns the data of its reply.
func (c *client) exchange(request []byte) ([]byte, error) {
	c.request = setLength(request)
	if err := c.Send(request); err != nil {
		return nil, err
	}
	for {
		reply, err := c.Receive()
		switch {
		case err != nil:
			return nil, err
		case frameLength(reply) != len(reply):
			return nil, errDamaged
		case wire.Uint16(reply) != c.transaction:
			continue // the late reply to an earlier request
		case reply[7] == request[7]:
			return reply[headerBytes:], nil
		case reply[7] == request[7]|failed && len(reply) == headerBytes+1:
			return nil, exception(reply[headerBytes])
		}
		return nil, errDamaged
	}
}

// explain asks the device for the cause of an exception.
func (c *client) explain(err error, r register) error {
	code, refused := errors.AsType[exception](err)
	if !refused {
		return err
	}
	if code == busy {
		return fmt.Errorf("%w: %w", driver.ErrLost, code)
	}
	var details [1]uint32
	if err := c.readRaw(lastError, details[:]); err == nil && details[0] != 0 {
		detail := details[0]
		return fmt.Errorf("the LabJack refused register %d (%w; LabJack error %d): %s", r.address, code, detail, explainDetail(detail))
	}
	return fmt.Errorf("the device refused register %d (%w): check that it is a LabJack with the pins in the URL", r.address, code)
}
