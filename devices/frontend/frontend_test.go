package frontend

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/devices/internal/drivertest"
)

var must = drivertest.Must

func TestCRCHasTheCataloguedCheckValue(t *testing.T) {
	if got := crc([]byte("123456789")); got != 0x29b1 {
		t.Errorf("got %#x", got)
	}
}

// The manual's frames were made by another implementation, with Python's binascii.
func TestFramesAreThoseOfTheManual(t *testing.T) {
	manual, err := os.ReadFile("../../docs/device-protocol.md")
	must(t, err)
	for _, p := range []packet{{'W', 5, []byte{128, 0, 0, 0}}, {'w', 5, nil}, {'R', 6, nil}, {'r', 6, []byte{0, 0x80, 1, 0, 192, 0, 2}}} {
		if frame := fmt.Sprintf("`% x`", appendFrame(nil, p)); !bytes.Contains(manual, []byte(frame)) {
			t.Errorf("%c is %s", p.kind, frame)
		}
	}
}

func TestAnyOneFlippedBitIsNoticed(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for length := maxPacket - headerBytes - crcBytes; length >= 0; length -= 1 + length/16 {
		sent := packet{read, uint16(random.Uint32()), make([]byte, length)}
		for i := range sent.payload {
			sent.payload[i] = byte(random.IntN(4) * 85)
		}
		frame := appendFrame(nil, sent)[1:]
		got, ok := parseFrame(slices.Clone(frame))
		if !ok || cutFrame(frame) != len(frame) || got.sequence != sent.sequence || !bytes.Equal(got.payload, sent.payload) {
			t.Fatalf("%v came back as %v", sent, got)
		}
		for bit := range 8 * len(frame) {
			damaged := slices.Clone(frame)
			damaged[bit/8] ^= 1 << (bit % 8)
			if got, ok := parseFrame(damaged[:cutFrame(damaged)]); ok {
				t.Fatalf("with bit %d flipped, %v passed as %v", bit, sent, got)
			}
		}
	}
}

func FuzzReplies(f *testing.F) {
	f.Add(appendFrame(nil, packet{'h', 1, nil})[1:])
	f.Add(appendFixed(appendFixed(nil, identity{1, 2, 1, 1, 0}), onePair{uno.input, uno.output, 0}))
	f.Fuzz(func(t *testing.T, data []byte) {
		info, err := parseIdentity(data, oneOfEach, 2)
		if err == nil && !(info.Outputs[0].Step > 0 && (info.Inputs[0].Wrap > 0 || info.Inputs[0].Range.Step > 0)) {
			t.Errorf("accepted %+v", info)
		}
		frame := data[:cutFrame(data)]
		if p, ok := parseFrame(slices.Clone(frame)); ok && !bytes.Equal(appendFrame(nil, p)[1:], frame) {
			t.Errorf("% x passed as %v", frame, p)
		}
	})
}

var oneOfEach = shape{inputs: []driver.Kind{driver.Analog}, outputs: 1}

func TestAHelloThatDoesNotSuitIsExplained(t *testing.T) {
	type reply struct {
		ID   identity
		Pair onePair
	}
	good := reply{identity{1, 2, 1, 1, 0}, onePair{uno.input, uno.output, 0}}
	for want, change := range map[string]func(*reply){
		"version 2":    func(r *reply) { r.ID.Version = 2 },
		"3 levels":     func(r *reply) { r.ID.Dimension = 3 },
		"2 outputs":    func(r *reply) { r.ID.Outputs = 2 },
		"unknown kind": func(r *reply) { r.ID.Features = 9 },
		"empty range":  func(r *reply) { r.Pair.Output.High = 0 },
	} {
		r := good
		change(&r)
		if _, err := parseIdentity(appendFixed(nil, r), oneOfEach, 2); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("no %q in %v", want, err)
		}
	}
	payload := append(appendFixed(nil, good), "\x1b[2Jboard"...)
	if info, err := parseIdentity(payload, oneOfEach, 8); err != nil || strings.Contains(info.Name, "\x1b") {
		t.Errorf("the name is %q (%v)", info.Name, err)
	}
	if _, err := parseIdentity(payload, shape{oneOfEach.inputs, 2, false}, 2); err == nil || !strings.Contains(err.Error(), "update its firmware") {
		t.Errorf("two outputs of version 1 gave %v", err)
	}
}

// noisy puts rubbish in front of every reply.
type noisy struct{ io.ReadWriter }

func (n noisy) Write(reply []byte) (int, error) {
	return n.ReadWriter.Write(append([]byte("\xff\x00\x03ab\x00a line from a bootloader\r\n"), reply...))
}

func TestDriverWaitsOutABootloaderAndNoise(t *testing.T) {
	rig := new(drivertest.Rig)
	e := TCP().Emulation.New(rig)
	address := drivertest.Serve(t, func(conn io.ReadWriter) error {
		if _, err := conn.Read(make([]byte, 5)); err != nil { // most of the first hello is lost
			return err
		}
		return e.Serve(noisy{conn})
	})
	in, err := drivertest.Dial(t, TCP(), "tcp://"+address+"?timeout=1&watchdog=0")
	must(t, err)
	if err := driver.Retry(func() error { return in.Write([]float64{10}) }); !errors.Is(err, notEngaged) {
		t.Errorf("a write before engaging: %v", err)
	}
	must(t, in.Engage([]float64{0}))
	if must(t, driver.Retry(func() error { return in.Write([]float64{10}) })); rig.Output() != 10 {
		t.Errorf("the output is %v", rig.Output())
	}

	e.(*emulator).expire()
	if _, err := drivertest.ReadOne(in); !errors.Is(err, notEngaged) || rig.Output() != 0 {
		t.Errorf("after the watchdog, the output is %v and a read gives %v", rig.Output(), err)
	}
}
