package frontend

import (
	"encoding/binary"
	"io"
	"math"
	"sync"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
)

// board is a kind of front end to emulate.
type board struct {
	name          string
	input, output converter
	counterTop    uint32
}

var (
	uno  = board{"emulated Uno", converter{1023, 0, 4_995_117}, converter{255, 0, 5_000_000}, math.MaxUint16}
	fpga = board{"emulated FPGA", converter{65534, -10e6, 10e6}, converter{65534, -10e6, 10e6}, math.MaxUint32}
)

func (b board) emulation(listen string) driver.Emulation {
	return driver.Emulation{
		Listen: listen, Input: b.input.span(), Output: b.output.span(), Counter: "in=counter",
		New: func(rig driver.Rig) driver.Emulator {
			e := &emulator{board: b, rig: rig}
			e.watchdog = time.AfterFunc(time.Hour, e.expire)
			e.watchdog.Stop()
			return e
		},
	}
}

// emulator does what uno/firmware.c does.
type emulator struct {
	board
	rig driver.Rig

	mu                sync.Mutex
	counting, engaged bool
	safe              uint32
	silence           time.Duration // that the watchdog allows
	watchdog          *time.Timer
}

var requestLengths = map[byte]int{hello: 2, engage: 8, write: 4, read: 0, release: 0}

func (e *emulator) Serve(conn io.ReadWriter) error {
	buffer := make([]byte, 0, maxPacket)
	return driver.Answer(conn, cutFrame, func(frame, request []byte) []byte {
		p, intact := parseFrame(request)
		if !intact {
			return frame
		}
		payload, why := e.answer(buffer, p)
		if why != 0 {
			return appendFrame(frame, packet{refused, p.sequence, append(buffer, byte(why))})
		}
		return appendFrame(frame, packet{p.kind | lowerCase, p.sequence, payload})
	})
}

func (e *emulator) answer(reply []byte, request packet) ([]byte, refusal) {
	if length, known := requestLengths[request.kind]; !known {
		return nil, unknownRequest
	} else if len(request.payload) < length {
		return nil, badLength
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	switch request.kind {
	case hello:
		e.rig.Prepare()
		e.counting = request.payload[1] == counterInput
		return e.appendIdentity(reply), 0
	case read:
		return e.appendReading(reply), 0
	case release:
		e.disengage()
		return reply, 0
	}
	code := wire.Uint32(request.payload)
	switch {
	case code > e.output.Top:
		return nil, outOfRange
	case request.kind == engage:
		e.engaged, e.safe, e.silence = true, code, time.Duration(wire.Uint32(request.payload[4:]))*time.Millisecond
	case !e.engaged:
		return nil, notEngaged
	}
	e.rig.Drive(e.output.span().Level(float64(code)))
	e.watchdog.Stop()
	if e.silence > 0 {
		e.watchdog.Reset(e.silence)
	}
	return reply, 0
}

func (e *emulator) appendIdentity(b []byte) []byte {
	id := identity{Version: version, Dimension: 2, Inputs: 1, Outputs: 1, Input: e.input, Output: e.output}
	if e.counting {
		id.InputKind, id.Input = counterInput, converter{Top: e.counterTop}
	}
	b, _ = binary.Append(b, wire, id) // cannot fail: every field has a fixed size
	return append(b, e.name...)
}

func (e *emulator) appendReading(b []byte) []byte {
	var value uint32
	var flags byte
	if e.counting {
		value = e.rig.Count() & e.counterTop
	} else if value = uint32(e.input.span().Code(e.rig.Voltage())); value == 0 || value == e.input.Top {
		flags = clippedFlag
	}
	if e.engaged {
		flags |= engagedFlag
	}
	return append(wire.AppendUint16(wire.AppendUint32(b, value), 1), flags)
}

func (e *emulator) disengage() {
	e.watchdog.Stop()
	if e.engaged {
		e.rig.Drive(e.output.span().Level(float64(e.safe)))
	}
	e.engaged = false
}

func (e *emulator) expire() {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.disengage()
}
