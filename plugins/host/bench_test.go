package host_test

import (
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/qconsole/qconsole/devices/sim"
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/plugins/host"
	"github.com/qconsole/qconsole/recordings"
)

// roundTrips times steps one by one, and returns the median and the 99th
// percentile in nanoseconds.
func roundTrips(b *testing.B, h host.Host, steps int) (median, p99 float64) {
	e := load(b, "lyapunov")
	c := start(b, h, e)
	defer c.Close()
	in, times := engine.Input{State: e.Initial.State()}, make([]time.Duration, steps)
	for i := range times {
		in.Step, in.Fresh = int64(i+1), i == 0
		began := time.Now()
		_, err := c.Step(in, patient)
		if times[i] = time.Since(began); err != nil {
			b.Fatal(err)
		}
	}
	slices.Sort(times)
	return float64(times[steps/2]), float64(times[steps*99/100])
}

func BenchmarkRoundTrip(b *testing.B) {
	needLane(b)
	for b.Loop() {
		lane, laneP99 := roundTrips(b, laneHost, 3_000_000)
		stream, streamP99 := roundTrips(b, streamHost, 10_000)
		b.ReportMetric(lane, "lane-median-ns")
		b.ReportMetric(laneP99, "lane-p99-ns")
		b.ReportMetric(stream, "stream-median-ns")
		b.ReportMetric(streamP99, "stream-p99-ns")
		b.ReportMetric(stream/lane, "stream/lane")
	}
	b.ReportMetric(0, "ns/op")
}

// stopwatch is a sink that notes when the first step came.
type stopwatch struct{ began time.Time }

func (s *stopwatch) Event(engine.Event) {}

func (s *stopwatch) Step(step *engine.Step) error {
	if step.N == 1 {
		s.began = time.Now()
	}
	return nil
}

// loopRate runs plant, filter, plugin and recorder flat out, and returns the
// steps a second from the first step until the recording is closed.
func loopRate(b *testing.B, h host.Host, steps int64) float64 {
	e, err := experiment.Load("demo")
	must(b, err)
	recorder, err := recordings.Create(filepath.Join(b.TempDir(), "run.qrec"), recordings.Run{Experiment: e, Device: "sim"})
	must(b, err)
	var watch stopwatch
	session, err := engine.New(engine.Config{
		Experiment: e, Device: sim.New(e, 1), Launch: h.Launch, Sinks: []engine.Sink{recorder, &watch}, Steps: steps, Timeout: patient,
	})
	must(b, err)
	must(b, session.Run(b.Context()))
	must(b, recorder.Close())
	if s := session.Status(); len(s.Alarms) > 0 {
		b.Fatal(s.Alarms)
	}
	return float64(steps) / time.Since(watch.began).Seconds()
}

func BenchmarkWholeLoop(b *testing.B) {
	needLane(b)
	for b.Loop() {
		lane, stream := loopRate(b, laneHost, 1_000_000), loopRate(b, streamHost, 10_000)
		b.ReportMetric(lane, "lane-steps/s")
		b.ReportMetric(stream, "stream-steps/s")
		b.ReportMetric(lane/stream, "lane/stream")
	}
	b.ReportMetric(0, "ns/op")
}
