// Package frontend drives a home-made front end, over a serial port or TCP, in
// the protocol of docs/device-protocol.md. The folder uno holds the reference
// firmware.
package frontend

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
)

// Serial returns the driver for serial ports, for the list in package devices.
func Serial() driver.Driver {
	return driver.Driver{
		Scheme:  "serial",
		Form:    "serial:///dev/ttyACM0?baud=500000",
		Summary: "an Arduino Uno, or your own front end, on a serial port",
		Options: []string{"baud", "in", "watchdog"},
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
		Options: []string{"in", "watchdog"},
		Configure: func(a *driver.Address, setup driver.Setup) (driver.Dial, error) {
			hostPort := a.HostPort("")
			return configure(a, setup, func(ctx context.Context) (driver.Conn, error) {
				return driver.DialTCP(ctx, hostPort, "check the address, and that the front end is on")
			})
		},
		Emulation: fpga.emulation("127.0.0.1:5030"),
	}
}

func configure(a *driver.Address, setup driver.Setup, open func(context.Context) (driver.Conn, error)) (driver.Dial, error) {
	choices, input := []string{"analog", "counter"}, byte(analogInput)
	if setup.Counting {
		choices = []string{"counter", "analog"}
	}
	if a.Choice("in", choices...) == "counter" {
		input = counterInput
	}
	watchdog := a.Watchdog(max(time.Second, 4*setup.Step), setup.Step)
	return func(ctx context.Context) (driver.Instrument, error) {
		conn, err := open(ctx)
		if err != nil {
			return nil, err
		}
		in := &instrument{Link: driver.NewLink(conn, cutFrame, a.Timeout)}
		err = in.Handshake(ctx, func() error { return in.identify(input) })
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
func (in *instrument) identify(input byte) error {
	for start := time.Now(); ; {
		reply, err := in.exchange(hello, []byte{version, input}, anyLength)
		switch {
		case err == nil:
			in.info, err = parseIdentity(reply)
			return err
		case !errors.Is(err, driver.ErrLost) || time.Since(start) > driver.SetupTimeout:
			return fmt.Errorf("this does not answer as a front end does, so check the address, the firmware and any baud rate: %w", err)
		}
	}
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

func (in *instrument) Engage(safe float64) error {
	in.engaged = true
	payload := wire.AppendUint32(nil, uint32(in.info.Output.Code(safe)))
	return in.command(engage, wire.AppendUint32(payload, uint32(in.info.Watchdog.Milliseconds())))
}

func (in *instrument) Write(volts float64) error {
	var payload [4]byte
	wire.PutUint32(payload[:], uint32(in.info.Output.Code(volts)))
	_, err := in.exchange(write, payload[:], 0)
	return err
}

func (in *instrument) Read() (driver.Sample, error) {
	reply, err := in.exchange(read, nil, readingBytes)
	if err != nil {
		return driver.Sample{}, err
	}
	value, conversions, flags := float64(wire.Uint32(reply)), float64(wire.Uint16(reply[4:])), reply[6]
	switch {
	case in.engaged && flags&engagedFlag == 0:
		return driver.Sample{}, notEngaged
	case in.info.Wrap > 0:
		return driver.Sample{Value: value}, nil
	case conversions == 0:
		return driver.Sample{}, fmt.Errorf("%w: the front end had no conversion ready", driver.ErrLost)
	}
	return driver.Sample{Value: in.info.Input.Level(value / conversions), Clipped: flags&clippedFlag != 0}, nil
}

func (in *instrument) Release() error {
	if !in.engaged {
		return nil
	}
	return in.command(release, nil)
}
