package labjack

import (
	"cmp"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
)

const (
	emulatedAINs = 14
	emulatedDIOs = 23
)

// emulator is a T7, as far as the registers in this package go.
type emulator struct {
	rig driver.Rig

	mu       sync.Mutex
	values   map[register]uint32
	watchdog *time.Timer
}

func newEmulator(rig driver.Rig) driver.Emulator {
	e := &emulator{rig: rig, values: map[register]uint32{
		testPattern: testValue, productID: fromFloat(7), firmware: fromFloat(1.03), serialNumber: 470000000, lastError: 0,
		watchdogEnable: 0, watchdogSeconds: 0, watchdogReset: 0,
	}}
	for n := range 2 {
		e.values[dac.of(n)], e.values[watchdogDAC[n]], e.values[watchdogDACEnable[n]] = 0, 0, 0
	}
	for n := range emulatedAINs {
		e.values[ainRange.of(n)], e.values[ainResolution.of(n)], e.values[ainNegative.of(n)] = 0, 0, singleEnded
	}
	for n := range emulatedDIOs {
		e.values[counterEnable.of(n)], e.values[counterIndex.of(n)] = 0, 0
	}
	e.watchdog = time.AfterFunc(time.Hour, e.expire)
	e.watchdog.Stop()
	return e
}

func (e *emulator) Serve(conn io.ReadWriter) error {
	e.rig.Prepare()
	return driver.Answer(conn, cutFrame, func(reply, request []byte) []byte {
		if frameLength(request) != len(request) {
			return nil
		}
		e.mu.Lock()
		defer e.mu.Unlock()
		defer e.feed()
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
	r := register{wire.Uint16(data), wire.Uint16(data[2:])}
	if function == readRegisters {
		value, code := e.read(r)
		return appendValue(append(reply, byte(2*r.words)), r.words, value), code
	}
	if _, exists := e.values[r]; !exists || len(data) != 5+2*int(r.words) {
		return reply, badAddress
	}
	return append(reply, data[:4]...), e.write(r, valueOf(data[5:]))
}

// channel returns n if r is first.of(n), for an n below count.
func (r register) channel(first register, count int) (n int, ok bool) {
	n = (int(r.address) - int(first.address)) / int(first.words)
	return n, n >= 0 && n < count && r == first.of(n)
}

func (e *emulator) read(r register) (uint32, exception) {
	if n, ok := r.channel(ain, emulatedAINs); ok {
		fullScale := cmp.Or(toFloat(e.values[ainRange.of(n)]), 10)
		return fromFloat(inputRange(fullScale).Quantise(e.rig.Voltage())), 0
	}
	if n, ok := r.channel(counterTotal, emulatedDIOs); ok {
		if e.values[counterEnable.of(n)] == 0 {
			return 0, 0
		}
		return e.rig.Count(), 0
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
	if _, ok := r.channel(dac, 2); ok {
		e.rig.Drive(models[7].output.Quantise(toFloat(value)))
	}
	return 0
}

// writeError returns the error that a T7 has for a write, or 0.
func (e *emulator) writeError(r register, value uint32) uint32 {
	t7 := models[7]
	if _, ok := r.channel(ainResolution, emulatedAINs); ok && value > 8 {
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
	case r.address > watchdogEnable.address && e.values[watchdogEnable] != 0:
		return watchdogEnabled
	case r == watchdogEnable && value != 0 && e.values[watchdogSeconds] == 0:
		return watchdogTooFast
	}
	return 0
}

// feed restarts the watchdog, as any traffic does.
func (e *emulator) feed() {
	if e.values[watchdogEnable] == 0 {
		e.watchdog.Stop()
		return
	}
	e.watchdog.Reset(time.Duration(e.values[watchdogSeconds]) * time.Second)
}

func (e *emulator) expire() {
	e.mu.Lock()
	defer e.mu.Unlock()
	for n, enable := range watchdogDACEnable {
		if e.values[enable] != 0 {
			_ = e.write(dac.of(n), e.values[watchdogDAC[n]]) // a DAC takes any value
		}
	}
}
