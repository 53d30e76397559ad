// Package frontend drives a home-made front end, over a serial port or TCP, in
// the protocol of docs/device-protocol.md. The folder uno holds the reference
// firmware.
package frontend

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
)

// Serial returns the driver for serial ports, for the list in package devices.
func Serial() driver.Driver {
	return driver.Driver{
		Scheme:  "serial",
		Form:    serialForm,
		Summary: "an Arduino Uno, or your own front end, on a serial port",
		Options: []string{"baud", "in", "outputs", "mark", "watchdog"},
		Configure: func(a *driver.Address, setup driver.Setup) (driver.Dial, error) {
			path, baud := a.Path(), a.Whole("baud", 500_000, 300, 12_000_000)
			return configure(a, setup, func(context.Context) (driver.Conn, error) { return openPort(path, baud) })
		},
		Emulation: uno.emulation("/tmp/qconsole-uno"),
	}
}

// TCP returns the driver for the network, for the list in package devices.
func TCP() driver.Driver {
	return driver.Driver{
		Scheme:  "tcp",
		Form:    "tcp://HOST:PORT",
		Summary: "your own front end, such as an FPGA, on the network",
		Options: []string{"in", "outputs", "mark", "watchdog"},
		Configure: func(a *driver.Address, setup driver.Setup) (driver.Dial, error) {
			hostPort := a.HostPort("")
			return configure(a, setup, func(ctx context.Context) (driver.Conn, error) {
				return driver.DialTCP(ctx, hostPort, "check the address, and that the front end is on")
			})
		},
		Emulation: fpga.emulation("127.0.0.1:5030"),
	}
}

// shapeOf reads in=, outputs= and mark=. Without them, it asks for what the experiment needs.
func shapeOf(a *driver.Address, setup driver.Setup) shape {
	want := shape{
		inputs:  setup.InputKinds(),
		outputs: a.Whole("outputs", max(setup.Outputs, 1), 1, driver.MaxOutputs),
		marker:  a.Choice("mark", "off", "on") == "on",
	}
	if a.Text("in", "") != "" {
		want.inputs = nil
		for _, name := range a.Choices("in", driver.KindNames...) {
			want.inputs = append(want.inputs, driver.Kind(slices.Index(driver.KindNames, name)))
		}
	}
	return want
}

func configure(a *driver.Address, setup driver.Setup, open func(context.Context) (driver.Conn, error)) (driver.Dial, error) {
	want := shapeOf(a, setup)
	watchdog := a.Watchdog(max(time.Second, 4*setup.Step), setup.Step)
	return func(ctx context.Context) (driver.Instrument, error) {
		conn, err := open(ctx)
		if err != nil {
			return nil, err
		}
		in := &instrument{Link: driver.NewLink(conn, cutFrame, a.Timeout)}
		err = in.Handshake(ctx, func() error { return in.identify(want, setup.Levels) })
		in.info.Watchdog = watchdog
		return in, err
	}, a.Err()
}

// instrument implements [driver.Instrument].
type instrument struct {
	*driver.Link
	info     driver.Info
	engaged  bool
	sequence uint16
	request  []byte
}

// identify repeats hello for a while, because opening its port resets an
// Arduino, which then spends a second and a half in its bootloader.
func (in *instrument) identify(want shape, levels int) error {
	for start := time.Now(); ; {
		reply, err := in.exchange(hello, want.hello(), anyLength)
		switch {
		case err == nil:
			if in.info, err = parseIdentity(reply, want, levels); err != nil {
				return err
			}
			return in.describeAll(want)
		case errors.Is(err, noSuchPins):
			return err
		case !errors.Is(err, driver.ErrLost) || time.Since(start) > driver.SetupTimeout:
			return fmt.Errorf("this does not answer as a front end does, so check the address, the firmware and any baud rate: %w", err)
		}
	}
}

// describeAll asks about the inputs and outputs that hello did not describe.
func (in *instrument) describeAll(want shape) error {
	for len(in.info.Inputs) < len(want.inputs) {
		c, err := in.describe(anInput, len(in.info.Inputs))
		if err == nil {
			err = addInput(&in.info, c)
		}
		if err != nil {
			return err
		}
	}
	for len(in.info.Outputs) < want.outputs {
		c, err := in.describe(anOutput, len(in.info.Outputs))
		if err == nil {
			err = addOutput(&in.info, c.Converter)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (in *instrument) describe(direction byte, index int) (c channel, err error) {
	err = driver.Retry(func() error {
		reply, err := in.exchange(describe, []byte{direction, byte(index)}, binary.Size(c))
		if err == nil {
			_, err = binary.Decode(reply, wire, &c)
		}
		return err
	})
	return c, err
}

const anyLength = -1

var errDamaged = fmt.Errorf("%w: it was damaged on the way", driver.ErrLost)

// exchange sends a request, and returns the payload of its reply, which is to
// have at least the length given.
func (in *instrument) exchange(kind byte, payload []byte, length int) ([]byte, error) {
	in.sequence++
	in.request = appendFrame(in.request[:0], packet{kind, in.sequence, payload})
	if err := in.Send(in.request); err != nil {
		return nil, err
	}
	for {
		frame, err := in.Receive()
		if err != nil {
			return nil, err
		}
		reply, intact := parseFrame(frame)
		switch {
		case !intact && length != anyLength && len(frame) == frameOverhead+length:
			return nil, errDamaged // most likely the reply, so do not wait for the timeout
		case !intact || reply.sequence != in.sequence:
			// Noise, or the late reply to an earlier request.
		case reply.kind == kind|lowerCase && len(reply.payload) >= length:
			return reply.payload, nil
		case reply.kind == refused && len(reply.payload) > 0:
			return nil, refusal(reply.payload[0])
		}
	}
}

// command carries out a request that has nothing in its reply.
func (in *instrument) command(kind byte, payload []byte) error {
	return driver.Retry(func() error {
		_, err := in.exchange(kind, payload, 0)
		return err
	})
}

func (in *instrument) Info() driver.Info { return in.info }

func (in *instrument) Notes() []string { return nil }

func (in *instrument) appendCodes(b []byte, volts []float64) []byte {
	for i, levels := range in.info.Outputs {
		b = wire.AppendUint32(b, uint32(levels.Code(volts[i])))
	}
	return b
}

// Engage puts the watchdog's time after the first code, where version 1 has it.
func (in *instrument) Engage(safe []float64) error {
	in.engaged = true
	watchdog := wire.AppendUint32(nil, uint32(in.info.Watchdog.Milliseconds()))
	return in.command(engage, slices.Insert(in.appendCodes(nil, safe), 4, watchdog...))
}

func (in *instrument) Write(volts []float64) error {
	var payload [4 * driver.MaxOutputs]byte
	_, err := in.exchange(write, in.appendCodes(payload[:0], volts), 0)
	return err
}

func (in *instrument) Mark(high bool) error {
	if !in.info.Marker {
		return nil
	}
	var level [1]byte
	if high {
		level[0] = 1
	}
	_, err := in.exchange(mark, level[:], 0)
	return err
}

func (in *instrument) Read(samples []driver.Sample) error {
	reply, err := in.exchange(read, nil, readingBytes*len(samples))
	if err != nil {
		return err
	}
	for i, input := range in.info.Inputs {
		reading := reply[i*readingBytes:]
		value, conversions, flags := float64(wire.Uint32(reading)), float64(wire.Uint16(reading[4:])), reading[6]
		switch {
		case in.engaged && flags&engagedFlag == 0:
			return notEngaged
		case input.Kind == driver.Counter, input.Kind == driver.Outcome && conversions == 1:
			samples[i] = driver.Sample{Value: value}
		case input.Kind == driver.Analog && conversions > 0:
			samples[i] = driver.Sample{Value: input.Range.Level(value / conversions), Clipped: flags&clippedFlag != 0}
		case input.Kind == driver.Analog && len(samples) == 1:
			return fmt.Errorf("%w: the front end had no conversion ready", driver.ErrLost)
		default: // nothing ready, or several outcomes where the filter takes one
			samples[i] = driver.Sample{Value: math.NaN()}
		}
	}
	return nil
}

func (in *instrument) Release() error {
	if !in.engaged {
		return nil
	}
	return in.command(release, nil)
}
