package labjack

import (
	"errors"
	"io"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/simonvetter/modbus"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/devices/internal/drivertest"
)

var must = drivertest.Must

func TestEmulatorAnswersAnotherModbusClient(t *testing.T) {
	rig := new(drivertest.Rig)
	rig.Set(-1.25)
	c, err := modbus.NewClient(&modbus.ClientConfiguration{URL: "tcp://" + drivertest.Serve(t, newEmulator(rig).Serve), Timeout: time.Minute})
	must(t, err)
	must(t, c.Open())
	defer c.Close()
	for address, want := range map[uint16]float32{60000: 7, 6: -1.25} {
		if got, err := c.ReadFloat32(address, modbus.HOLDING_REGISTER); got != want || err != nil {
			t.Errorf("register %d holds %v (%v), want %v", address, got, err, want)
		}
	}
	if must(t, c.WriteFloat32(1002, 2.5)); rig.Output() != 2.5 {
		t.Errorf("DAC1 put out %v", rig.Output())
	}
	if _, err := c.ReadUint32(12345, modbus.HOLDING_REGISTER); !errors.Is(err, modbus.ErrIllegalDataAddress) {
		t.Errorf("an unknown register: %v", err)
	}
}

func TestWhatADeviceCannotDoIsExplained(t *testing.T) {
	for _, c := range []struct {
		product       float64
		options, want string
	}{
		{7, "range=5", "choose from [10 1 0.1 0.01]"},
		{4, "range=1", "ranges are fixed"},
		{7, "in=DIO4", "cannot count"},
		{7, "resolution=12", "LabJack error 2375): it has no such resolution"},
		{7, "in=AIN40", "illegal address"},
		{200, "", "product id is 200"},
	} {
		e := newEmulator(new(drivertest.Rig)).(*emulator)
		e.values[productID] = fromFloat(c.product)
		_, err := drivertest.Dial(t, Driver(), "labjack://"+drivertest.Serve(t, e.Serve)+"?timeout=30&"+c.options)
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: %v", c, err)
		}
	}
}

// refusing turns the next reply into an exception, if one is set.
type refusing struct {
	io.ReadWriter
	code *atomic.Int32
}

func (r refusing) Write(reply []byte) (int, error) {
	if code := r.code.Swap(0); code != 0 {
		reply = []byte{reply[0], reply[1], 0, 0, 0, 3, 1, reply[7] + 0x80, byte(code)}
	}
	return r.ReadWriter.Write(reply)
}

func TestOnlyBusyIsWorthRetrying(t *testing.T) {
	var code atomic.Int32
	e := newEmulator(new(drivertest.Rig))
	address := drivertest.Serve(t, func(conn io.ReadWriter) error { return e.Serve(refusing{conn, &code}) })
	in, err := drivertest.Dial(t, Driver(), "labjack://"+address+"?timeout=30")
	must(t, err)
	for _, sent := range []int32{1, 2, 3, 4, 6, 99} {
		code.Store(sent)
		if _, err := drivertest.ReadOne(in); err == nil || errors.Is(err, driver.ErrLost) != (sent == 6) {
			t.Errorf("exception %d gave %v", sent, err)
		}
	}
}

func TestT8ReportsTheRateThatItTookUp(t *testing.T) {
	b := newBench(t)
	b.set(productID, fromFloat(8))
	in, err := b.dial("", 70*time.Microsecond) // asks for 28,571 a second, and gets 20,000
	must(t, err)
	if window := in.Info().Inputs[0].Window; window != 50*time.Microsecond {
		t.Errorf("a reading is said to cover %v", window)
	}
	b.exit(in)
	_, err = b.dial("resolution=16", time.Millisecond)
	says(t, err, "2376", "lower resolution=")
}
