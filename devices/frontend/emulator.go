package frontend

import (
	"encoding/binary"
	"io"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
)

// board is a kind of front end to emulate.
type board struct {
	name                   string
	input, output          converter
	counterTop, outcomeTop uint32
	inputs                 [3]int // how many it has of each kind
	outputs                int
}

var (
	uno = board{
		name: "emulated Uno", input: converter{1023, 0, 4_995_117}, output: converter{255, 0, 5_000_000},
		counterTop: math.MaxUint16, outcomeTop: 7, inputs: [3]int{6, 1, 1}, outputs: 2,
	}
	fpga = board{
		name: "emulated FPGA", input: converter{65534, -10e6, 10e6}, output: converter{65534, -10e6, 10e6},
		counterTop: math.MaxUint32, outcomeTop: 255, inputs: [3]int{32, 16, 16}, outputs: 16,
	}
)

func (b board) emulation(listen string) driver.Emulation {
	return driver.Emulation{
		Listen: listen, Input: b.input.span(), Output: b.output.span(), Counter: "in=counter", Wiring: b.wiring,
		New: func(rig driver.Rig) driver.Emulator {
			e := &emulator{board: b, rig: rig, shape: shape{inputs: []driver.Kind{driver.Analog}, outputs: 1}}
			e.watchdog = time.AfterFunc(time.Hour, e.expire)
			e.watchdog.Stop()
			return e
		},
	}
}

// The emulator's names for its banks of pins.
const (
	inputBank  = "IN"
	outputBank = "OUT"
)

func (b board) wiring(a *driver.Address, setup driver.Setup) driver.Wiring {
	want := shapeOf(a, setup)
	if !b.has(want) {
		a.Require(false, "the %s has at most %d analog inputs, %d counters, %d outcome inputs and %d outputs: emulate another kind",
			b.name, b.inputs[driver.Analog], b.inputs[driver.Counter], b.inputs[driver.Outcome], b.outputs)
		return driver.Wiring{}
	}
	return driver.Wiring{In: driver.Bank(inputBank, 0, len(want.inputs)), Out: driver.Bank(outputBank, 0, want.outputs)}
}

// emulator does what uno/firmware.c does.
type emulator struct {
	board
	rig driver.Rig

	mu       sync.Mutex
	shape    shape         // of the last hello
	safe     []uint32      // of each engaged output
	silence  time.Duration // that the watchdog allows
	watchdog *time.Timer
}

// requestLengths are the shortest payloads.
var requestLengths = map[byte]int{hello: 2, describe: 2, engage: 8, write: 4, mark: 1, read: 0, release: 0}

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
	switch payload := request.payload; request.kind {
	case hello:
		return e.hello(reply, payload)
	case describe:
		return e.describe(reply, payload[0], int(payload[1]))
	case engage:
		return reply, e.engage(payload)
	case write:
		return reply, e.write(payload)
	case mark:
		if len(e.safe) == 0 {
			return nil, notEngaged
		}
		e.rig.Mark(payload[0] != 0)
	case read:
		for i := range e.shape.inputs {
			reply = e.appendReading(reply, i)
		}
	case release:
		e.disengage()
	}
	return reply, 0
}

func (e *emulator) hello(reply, payload []byte) ([]byte, refusal) {
	want := shape{inputs: []driver.Kind{driver.Kind(payload[1])}, outputs: 1}
	if payload[0] >= version2 {
		if len(payload) < 4 || payload[2] == 0 || len(payload) < 3+int(payload[2]) {
			return nil, badLength
		}
		want.outputs = int(payload[3])
		for _, kind := range payload[4 : 3+int(payload[2])] {
			want.inputs = append(want.inputs, driver.Kind(kind))
		}
	}
	if !e.has(want) {
		return nil, noSuchPins
	}
	e.shape = want
	e.rig.Prepare()
	if payload[0] >= version2 {
		reply = appendFixed(reply, identity{version2, 0, uint8(len(want.inputs)), uint8(want.outputs), hasMarker})
	} else {
		reply = appendFixed(reply, identity{version1, 2, 1, 1, payload[1]})
		reply = appendFixed(reply, onePair{Input: e.converterOf(want.inputs[0]), Output: e.output})
	}
	return append(reply, e.name...), 0
}

func appendFixed(b []byte, message any) []byte {
	b, _ = binary.Append(b, wire, message) // cannot fail: every field has a fixed size
	return b
}

func (b board) has(want shape) bool {
	left := b.inputs
	for _, kind := range want.inputs {
		if kind > driver.Outcome || left[kind] == 0 {
			return false
		}
		left[kind]--
	}
	return len(want.inputs) <= driver.MaxInputs && want.outputs >= 1 && want.outputs <= b.outputs
}

func (b board) converterOf(kind driver.Kind) converter {
	return [...]converter{b.input, {Top: b.counterTop}, {Top: b.outcomeTop}}[kind]
}

func (e *emulator) describe(reply []byte, direction byte, i int) ([]byte, refusal) {
	switch {
	case direction == anInput && i < len(e.shape.inputs):
		kind := e.shape.inputs[i]
		return appendFixed(reply, channel{Kind: kind, Converter: e.converterOf(kind)}), 0
	case direction == anOutput && i < e.shape.outputs:
		return appendFixed(reply, channel{Converter: e.output}), 0
	}
	return nil, noSuchPins
}

// codes reads n codes, all of which must be good before any output moves.
func (e *emulator) codes(payload []byte, n int) ([]uint32, refusal) {
	codes := make([]uint32, n)
	if _, err := binary.Decode(payload, wire, codes); err != nil {
		return nil, badLength
	}
	if slices.Max(codes) > e.output.Top {
		return nil, outOfRange
	}
	return codes, 0
}

func (e *emulator) engage(payload []byte) refusal {
	safe, why := e.codes(slices.Concat(payload[:4], payload[8:]), e.shape.outputs)
	if why != 0 {
		return why
	}
	// A console that died may have engaged more outputs than this one does.
	for i := len(safe); i < len(e.safe); i++ {
		e.drive(i, e.safe[i])
	}
	e.safe, e.silence = safe, time.Duration(wire.Uint32(payload[4:]))*time.Millisecond
	e.rig.Mark(false)
	e.driveAndFeed(safe)
	return 0
}

func (e *emulator) write(payload []byte) refusal {
	if len(e.safe) == 0 {
		return notEngaged
	}
	codes, why := e.codes(payload, len(e.safe))
	if why == 0 {
		e.driveAndFeed(codes)
	}
	return why
}

func (e *emulator) drive(i int, code uint32) {
	e.rig.Drive(driver.Pin{Bank: outputBank, Number: i}, e.output.span().Level(float64(code)))
}

func (e *emulator) driveAndFeed(codes []uint32) {
	for i, code := range codes {
		e.drive(i, code)
	}
	e.watchdog.Stop()
	if e.silence > 0 {
		e.watchdog.Reset(e.silence)
	}
}

func (e *emulator) appendReading(b []byte, i int) []byte {
	var value uint32
	var flags byte
	switch pin := (driver.Pin{Bank: inputBank, Number: i}); e.shape.inputs[i] {
	case driver.Counter:
		value = e.rig.Count(pin) & e.counterTop
	case driver.Outcome:
		value = e.rig.Outcome(pin) & e.outcomeTop
	case driver.Analog:
		value = uint32(e.input.span().Code(e.rig.Voltage(pin)))
		if value == 0 || value == e.input.Top {
			flags = clippedFlag
		}
	}
	if len(e.safe) > 0 {
		flags |= engagedFlag
	}
	return append(wire.AppendUint16(wire.AppendUint32(b, value), 1), flags)
}

func (e *emulator) disengage() {
	e.watchdog.Stop()
	for i, code := range e.safe {
		e.drive(i, code)
	}
	e.safe = nil
	e.rig.Mark(false)
}

func (e *emulator) expire() {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.disengage()
}
