package redpitaya

import (
	"bytes"
	"io"
	"math"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/devices/internal/drivertest"
)

var must = drivertest.Must

var releases = map[string]release{
	"1.04":    {identity: "INSTR2020,0,01-02", latest: "LAT", refuses: true},
	"2.00-15": {identity: "INSTR2020,0,01-02", latest: "LAT", refuses: true, os2: true},
	"2.00-30": {identity: "INSTR2023,0,05-03", board: "STEMlab 125-14 v1.0", latest: "LAST", os2: true},
	"2.05":    {identity: "INSTR2024,0,01-16", board: "STEMlab 125-14 v1.0", latest: "LAT", os2: true},
	"2.07":    os207,
}

func dial(t testing.TB, client func(io.ReadWriter) error, options string) driver.Instrument {
	t.Helper()
	in, err := drivertest.Dial(t, Driver(), "redpitaya://"+drivertest.Serve(t, client)+"?timeout=30&"+options)
	must(t, err)
	return in
}

func TestEveryReleaseEndsAtTheSafeLevel(t *testing.T) {
	for name, r := range releases {
		for _, safe := range []float64{0, -0.25} {
			t.Run(name, func(t *testing.T) {
				rig := new(drivertest.Rig)
				rig.Set(0.125)
				e := emulate(r, rig)
				in := dial(t, e.Serve, "in=IN2&out=OUT2")
				must(t, in.Engage([]float64{safe}))
				must(t, in.Write([]float64{0.75}))
				if sample, err := drivertest.ReadOne(in); err != nil || sample.Value != 0.125 {
					t.Errorf("read %+v, %v", sample, err)
				}
				must(t, in.Write([]float64{safe}))
				must(t, in.Release())

				// The generator's amplitude of 1 V must never show.
				if got, want := rig.Outputs(), slices.Compact([]float64{0, safe, 0.75, safe}); !slices.Equal(got, want) {
					t.Errorf("the output was %v, want %v", got, want)
				}
				e.mu.Lock()
				defer e.mu.Unlock()
				if on := e.generators[1].on; on != (safe != 0) || e.acquiring {
					t.Errorf("at a safe level of %v, the output is on: %v, and the input: %v", safe, on, e.acquiring)
				}
			})
		}
	}
}

func TestEveryReleaseReportsARefusal(t *testing.T) {
	for name, r := range releases {
		t.Run(name, func(t *testing.T) {
			rig := new(drivertest.Rig)
			in := dial(t, emulate(r, rig).Serve, "in=AIN1&out=AOUT3")
			if err := in.Write([]float64{2}); err == nil || !strings.Contains(err.Error(), "9506") {
				t.Errorf("2 V on a slow output: %v", err)
			}
			must(t, in.Write([]float64{1.8}))
			rig.Set(1.75)
			if sample, err := drivertest.ReadOne(in); err != nil || sample.Value != 1.75 || math.Abs(rig.Output()-1.8) > 1e-9 {
				t.Errorf("afterwards it read %+v, %v, and put out %v", sample, err, rig.Output())
			}
		})
	}
}

type tapped struct {
	io.Reader
	io.Writer
}

type transcript struct {
	sync.Mutex
	text string
}

func (s *transcript) Write(p []byte) (int, error) {
	s.Lock()
	defer s.Unlock()
	s.text += string(p)
	return len(p), nil
}

// The emulator shares the driver's reading of the manual, so pin the words too.
func TestCommandsAreTheManuals(t *testing.T) {
	var heard transcript
	e := newEmulator(new(drivertest.Rig))
	in := dial(t, func(conn io.ReadWriter) error { return e.Serve(tapped{io.TeeReader(conn, &heard), conn}) }, "gain=hv")
	must(t, in.Engage([]float64{0}))
	must(t, in.Write([]float64{-1.0 / 8192}))
	_, err := drivertest.ReadOne(in)
	must(t, err)
	must(t, in.Release())
	want := strings.NewReplacer("; ", "\r\n", "\n", "\r\n").Replace(`*CLS; *IDN?; SYST:BRD:NAME?; *IDN?
ACQ:RST; ACQ:DEC 65536; ACQ:AVG ON; ACQ:SOUR1:GAIN HV; ACQ:DATA:UNITS VOLTS; ACQ:DATA:FORMAT ASCII; ACQ:START; SYST:ERR:COUN?
ACQ:SOUR1:DATA:LAT:N? 1; *IDN?
GEN:RST; SOUR1:VOLT 0; SOUR1:FUNC DC; SYST:ERR:COUN?; SOUR1:VOLT:OFFS 0; OUTPUT1:STATE ON; SOUR1:TRIG:INT; SYST:ERR:COUN?
SOUR1:VOLT:OFFS -0.00012207031; SYST:ERR:COUN?
ACQ:SOUR1:DATA:LAT:N? 19
OUTPUT1:STATE OFF; ACQ:STOP; SYST:ERR:COUN?
`)
	heard.Lock()
	defer heard.Unlock()
	if heard.text != want {
		t.Errorf("sent:\n%s\nwant:\n%s", heard.text, want)
	}
}

func TestWindowCoversMostOfAStep(t *testing.T) {
	for step := 10 * time.Microsecond; step < time.Second/2; step += step / 7 {
		decimation, samples := window(step)
		covered := time.Duration(decimation*samples) * 8 * time.Nanosecond
		if covered > step || 9*covered < 8*step || decimation > 65536 || decimation&(decimation-1) != 0 {
			t.Errorf("a step of %v gets %d samples at a decimation of %d", step, samples, decimation)
		}
	}
}

func TestAverage(t *testing.T) {
	in := reader{fast: true, samples: 2, span: fastRange}
	for reply, want := range map[string]driver.Sample{"{0.5,-2.5e-01}": {Value: 0.125}, "{-1, 0.5}": {Value: -0.25, Clipped: true}} {
		if got, ok := in.average([]byte(reply)); !ok || got != want {
			t.Errorf("%s gave %+v, %v", reply, got, ok)
		}
	}
	for _, reply := range []string{"", "{", "{}", "None", "0.5,0.5", "{0.5}", "{0.5,0.5,0.5}", "{0.5,x}", "{0.5,0.5"} {
		if got, ok := in.average([]byte(reply)); ok {
			t.Errorf("%s gave %+v", reply, got)
		}
	}
}

// piecewise writes as the real server does: in pieces, without TCP_NODELAY.
type piecewise struct{ *net.TCPConn }

func (p piecewise) Write(reply []byte) (int, error) {
	_ = p.SetNoDelay(false)
	for piece := range bytes.SplitAfterSeq(reply[:len(reply)-len(lineEnd)], []byte(",")) {
		if _, err := p.TCPConn.Write(piece); err != nil {
			return 0, err
		}
	}
	_, err := io.WriteString(p.TCPConn, lineEnd)
	return len(reply), err
}

// BenchmarkStall reports, as "x-faster", a plain client's time for a reading over
// the driver's, against a server that writes as the real one does.
func BenchmarkStall(b *testing.B) {
	e := newEmulator(new(drivertest.Rig))
	in := dial(b, func(conn io.ReadWriter) error { return e.Serve(piecewise{conn.(*net.TCPConn)}) }, "").(*instrument)
	conn, err := net.Dial("tcp", in.hostPort)
	must(b, err)
	defer conn.Close()
	plain := client{Link: driver.NewLink(conn, cutLine, time.Minute)}

	const plainReadings = 20
	start := time.Now()
	for range plainReadings {
		_, err := plain.ask(in.readers[0].query)
		must(b, err)
	}
	stalled := time.Since(start) / plainReadings
	for b.Loop() {
		_, err := drivertest.ReadOne(in)
		must(b, err)
	}
	b.ReportMetric(float64(stalled)*float64(b.N)/float64(b.Elapsed()), "x-faster")
}
