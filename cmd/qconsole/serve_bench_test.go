package main

import (
	"bytes"
	"io"
	"sync/atomic"
	"testing"
	"time"

	"github.com/qconsole/qconsole/internal/testkit/sshtest"
)

// stepsOnTime returns the percentage of a 1 kHz loop's steps that began within
// a period of their time. One that the loop never got round to counts as late.
func stepsOnTime(script *sshtest.Client, over time.Duration) float64 {
	before, start := script.Status(), time.Now()
	time.Sleep(over)
	due := 1000 * time.Since(start).Seconds()
	after := script.Status()
	taken, late := float64(after.Step-before.Step), float64(after.Counts.LateSteps-before.Counts.LateSteps)
	return 100 * (taken - late) / max(taken, due)
}

// The clients share the computer with the server, so their work counts against
// the loop too.
func BenchmarkServeTwentyClients(b *testing.B) {
	const clients, length = 20, 15 * time.Second // less than it takes to drop the stalled one
	lab := newUser(b).serve("demo", "--rate", "1000", "--seed", "1")
	script := lab.logIn()
	eventually(b, "the loop runs", func() bool { return script.Status().Step > 0 })
	alone := stepsOnTime(script, length)

	stalled, frames := lab.logIn(), &frameCounter{}
	stalled.Attach(120, 40, io.Discard)
	for range clients - 1 {
		lab.logIn().Attach(120, 40, frames)
	}
	lab.AwaitLog("msg=attached", clients)
	stalled.Freeze()
	var attached float64
	for frames.Store(0); b.Loop(); {
		attached = stepsOnTime(script, length)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(alone, "%-on-time-alone")
	b.ReportMetric(attached, "%-on-time")
	b.ReportMetric(float64(frames.Load())/(clients-1)/b.Elapsed().Seconds(), "frames/s")
}

func BenchmarkServeScreenTraffic(b *testing.B) {
	for _, c := range []struct{ name, held string }{{"watching", ""}, {"turning-the-sphere", "l"}} {
		b.Run(c.name, func(b *testing.B) {
			client, frames := newUser(b).serve("demo", "--rate", "1000", "--seed", "1").logIn(), &frameCounter{}
			screen := client.Attach(120, 40, frames, "COLORTERM=truecolor")
			eventually(b, "the charts are full", func() bool { return client.Status().Step > 10_000 })
			before := client.Received()
			for frames.Store(0); b.Loop(); {
				for range 240 { // eight seconds at a keyboard's rate of repeat
					screen.Type(c.held)
					time.Sleep(time.Second / 30)
				}
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(client.Received()-before)/1e3/b.Elapsed().Seconds(), "KB/s")
			b.ReportMetric(float64(frames.Load())/b.Elapsed().Seconds(), "frames/s")
		})
	}
}

// frameCounter counts the times that the header, with its step count, is drawn.
type frameCounter struct{ atomic.Int64 }

func (f *frameCounter) Write(p []byte) (int, error) {
	f.Add(int64(bytes.Count(p, []byte("\x1b[1H"))))
	return len(p), nil
}
