package labjack

import (
	"cmp"
	"io"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
)

const (
	emulatedAINs = 14
	emulatedDIOs = 23
	userRAMWords = 40
	maxWords     = 125 // in one Modbus request
)

// emulator is a T7, as far as the registers in this package go. It also has a
// T8's sampling rate, for tests that change its product id.
type emulator struct {
	rig         driver.Rig
	connections chan struct{} // it serves two at a time

	mu       sync.Mutex
	values   map[register]uint32
	watchdog *time.Timer
}

func newEmulator(rig driver.Rig) driver.Emulator {
	e := &emulator{rig: rig, connections: make(chan struct{}, 2), values: map[register]uint32{
		testPattern: testValue, productID: fromFloat(7), firmware: fromFloat(1.03), serialNumber: 470000000, lastError: 0,
		dac.of(0): 0, dac.of(1): 0, samplingRate: fromFloat(100), actualRate: fromFloat(100),
	}}
	for _, r := range watchdogRegisters {
		e.values[r] = 0
	}
	for n := range userRAMWords {
		e.values[userRAM.of(n)] = 0
	}
	for n := range emulatedAINs {
		e.values[ainRange.of(n)], e.values[ainResolution.of(n)], e.values[ainNegative.of(n)] = 0, 0, singleEnded
	}
	for n := range emulatedDIOs {
		e.values[counterEnable.of(n)], e.values[counterIndex.of(n)], e.values[digital.of(n)] = 0, 0, 0
	}
	e.watchdog = time.AfterFunc(time.Hour, e.expire)
	e.watchdog.Stop()
	return e
}

func (e *emulator) Serve(conn io.ReadWriter) error {
	e.connections <- struct{}{}
	defer func() { <-e.connections }()
	e.rig.Prepare()
	return driver.Answer(conn, cutFrame, func(reply, request []byte) []byte {
		if frameLength(request) != len(request) {
			return nil
		}
		e.mu.Lock()
		defer e.mu.Unlock()
		if e.values[watchdogEnable] == 0 || e.values[watchdogStrict] == 0 {
			defer e.restartWatchdog() // any traffic feeds it, except in strict mode
		}
		reply, code := e.answer(append(reply, request[:headerBytes]...), request[7], request[headerBytes:])
		if code != 0 {
			reply = append(reply[:7], request[7]|failed, byte(code))
		}
		return setLength(reply)
	})
}

func (e *emulator) answer(reply []byte, function byte, data []byte) ([]byte, exception) {
	if function != readRegisters && function != writeRegisters {
		return reply, badFunction
	}
	if len(data) < 4 {
		return reply, badValue
	}
	// Several words are a run of 32-bit registers.
	words := int(wire.Uint16(data[2:]))
	first := register{wire.Uint16(data), uint16(min(words, 2))}
	if words == 0 || words > maxWords || words%int(first.words) != 0 {
		return reply, badAddress
	}
	count, size := words/int(first.words), 2*int(first.words)
	if function == readRegisters {
		reply = append(reply, byte(2*words))
		for i := range count {
			value, code := e.read(first.of(i))
			if code != 0 {
				return reply, code
			}
			reply = appendValue(reply, first.words, value)
		}
		return reply, 0
	}
	for i := range count {
		if _, exists := e.values[first.of(i)]; !exists || len(data) != 5+2*words {
			return reply, badAddress
		}
		if code := e.write(first.of(i), valueOf(data[5+i*size:][:size])); code != 0 {
			return reply, code
		}
	}
	return append(reply, data[:4]...), 0
}

// channel returns n if r is first.of(n), for an n below count.
func (r register) channel(first register, count int) (n int, ok bool) {
	n = (int(r.address) - int(first.address)) / int(first.words)
	return n, n >= 0 && n < count && r == first.of(n)
}

func (e *emulator) read(r register) (uint32, exception) {
	if n, ok := r.channel(ain, emulatedAINs); ok {
		fullScale := cmp.Or(toFloat(e.values[ainRange.of(n)]), 10)
		return fromFloat(inputRange(fullScale).Quantise(e.rig.Voltage(driver.Pin{Bank: analogIn, Number: n}))), 0
	}
	if n, ok := r.channel(counterTotal, emulatedDIOs); ok {
		if e.values[counterEnable.of(n)] == 0 {
			return 0, 0
		}
		return e.rig.Count(driver.Pin{Bank: digitalIO, Number: n}), 0
	}
	if value, exists := e.values[r]; exists {
		return value, 0
	}
	return 0, badAddress
}

func (e *emulator) write(r register, value uint32) exception {
	if detail := e.writeError(r, value); detail != 0 {
		e.values[lastError] = detail
		return failure
	}
	e.values[r] = value
	if r == samplingRate { // a stand-in for a T8's rule: a whole fraction of 40 kHz
		e.values[actualRate] = fromFloat(40_000 / math.Ceil(40_000/toFloat(value)))
	}
	if _, ok := r.channel(digital, emulatedDIOs); ok {
		e.rig.Mark(value != 0)
	}
	if n, ok := r.channel(dac, dacs); ok {
		e.rig.Drive(driver.Pin{Bank: analogOut, Number: n}, models[7].output.Quantise(toFloat(value)))
	}
	return 0
}

// writeError returns the error that a T7 has for a write, or 0.
func (e *emulator) writeError(r register, value uint32) uint32 {
	t7 := models[7]
	if _, ok := r.channel(ainResolution, emulatedAINs); ok && value > 8 && toFloat(e.values[productID]) != 8 {
		return badResolution
	}
	if n, ok := r.channel(counterIndex, emulatedDIOs); ok && e.values[counterEnable.of(n)] != 0 {
		return counterEnabled
	}
	if n, ok := r.channel(counterEnable, emulatedDIOs); ok && value != 0 {
		index := e.values[counterIndex.of(n)]
		if !(index == highSpeedCounter && slices.Contains(t7.highSpeed, n) || index == interruptCounter && slices.Contains(t7.interrupt, n)) {
			return badCounterPin
		}
	}
	switch {
	case r == samplingRate && toFloat(value) > 100 && e.values[ainResolution] == 16: // a stand-in too
		return badRate
	case r.address > watchdogEnable.address && e.values[watchdogEnable] != 0:
		return watchdogEnabled
	case r == watchdogEnable && value != 0 && e.values[watchdogSeconds] == 0:
		return watchdogTooFast
	}
	return 0
}

func (e *emulator) restartWatchdog() {
	if e.values[watchdogEnable] == 0 {
		e.watchdog.Stop()
		return
	}
	e.watchdog.Reset(time.Duration(e.values[watchdogSeconds]) * time.Second)
}

// expire is the watchdog firing, which it does again after each period.
func (e *emulator) expire() {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.values[watchdogEnable] == 0 {
		return
	}
	defer e.restartWatchdog()
	for n, enable := range watchdogDACEnable {
		if e.values[enable] != 0 {
			_ = e.write(dac.of(n), e.values[watchdogDAC[n]]) // a DAC takes any value
		}
	}
	if e.values[watchdogReset] != 0 || e.values[watchdogAdvanced] != 0 {
		_ = e.write(dac.of(0), 0)
		_ = e.write(dac.of(1), 0)
	}
}
