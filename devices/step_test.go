package devices

import (
	"io"
	"net"
	"os"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/devices/internal/drivertest"
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
)

// exchange is a request as it went over the wire, and room for its reply.
type exchange struct{ request, reply []byte }

// record returns the exchanges of one step.
func (b *bench) record(step func()) (exchanges []exchange) {
	seen := make(chan []byte, 64)
	b.onRequest.Store(new(func(request []byte) { seen <- slices.Clone(request) }))
	b.always.Store(new(replyFault(func(w io.Writer, reply []byte) error {
		seen <- slices.Clone(reply)
		return send(w, reply)
	})))
	step()
	b.onRequest.Store(nil)
	b.always.Store(nil)
	for len(seen) > 0 {
		exchanges = append(exchanges, exchange{<-seen, <-seen})
	}
	return exchanges
}

// connect returns a second connection to the emulator, with no driver on it.
func (b *bench) connect() (conn io.ReadWriteCloser) {
	var err error
	if b.serial() {
		conn, err = os.OpenFile(b.address, os.O_RDWR|syscall.O_NOCTTY, 0)
	} else {
		conn, err = net.Dial("tcp", b.address)
	}
	must(b.t, err)
	b.t.Cleanup(func() { _ = conn.Close() })
	return conn
}

// BenchmarkStep reports, as "x-bare", the cost of a step over that of sending the
// same bytes to the same emulator and reading its replies, with no deadline,
// checking or calibration. The two take turns, so that drift affects both alike.
// A "pair" has two inputs and two outputs, and marks every step as a shot.
func BenchmarkStep(b *testing.B) {
	for _, d := range drivers {
		b.Run(d.Scheme, func(b *testing.B) { benchmarkStep(b, d, calibrated(b, d), "") })
		if pins, ok := twoOfEach[d.Scheme]; ok {
			b.Run(d.Scheme+"-pair", func(b *testing.B) { benchmarkStep(b, d, load(b, pairFile), pins.options) })
		}
	}
}

func benchmarkStep(b *testing.B, d driver.Driver, e *experiment.Experiment, options string) {
	rig := new(drivertest.Rig)
	rig.Set(voltsFor(e, 0.1))
	bench := newBench(b, d, rig)
	conn := bench.connect() // first, as an open serial port is exclusive
	device := bench.open(e, options).(*hardware)
	u, applied, readings := slices.Repeat([]float64{3}, len(e.Outputs)), e.SafeOutputs(), make([]engine.Reading, len(e.Inputs))
	step := func() {
		device.MarkShot()
		if device.WriteAll(u, applied) != nil || device.ReadAll(readings) != nil {
			b.Fatal("the link is down")
		}
	}
	step() // takes any heartbeat that is due
	exchanges := bench.record(step)
	bare := func() {
		for _, x := range exchanges {
			err := send(conn, x.request)
			if err == nil {
				_, err = io.ReadFull(conn, x.reply)
			}
			if err != nil {
				b.Fatal(err)
			}
		}
	}

	const turn = 50
	var spent [2]time.Duration
	for b.Loop() {
		for i, run := range [...]func(){step, bare} {
			start := time.Now()
			for range turn {
				run()
			}
			spent[i] += time.Since(start)
		}
	}
	b.ReportMetric(float64(spent[0])/float64(turn*b.N), "ns/op")
	b.ReportMetric(float64(spent[0])/float64(spent[1]), "x-bare")
	b.ReportMetric(testing.AllocsPerRun(100, step)-testing.AllocsPerRun(100, bare), "allocs/step")
}
