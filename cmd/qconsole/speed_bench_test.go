package main

import (
	"fmt"
	"testing"
	"time"

	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

// fastest returns the least time of three runs of a command, start-up included.
func (u *user) fastest(args ...string) float64 {
	least := time.Duration(1 << 62)
	for range 3 {
		start := time.Now()
		u.run(args...)
		least = min(least, time.Since(start))
	}
	return least.Seconds()
}

// BenchmarkClosedLoop gives an ensemble's rate through a plugin whose control is
// new in every path at every step, over its rate with no controller.
func BenchmarkClosedLoop(b *testing.B) {
	for _, c := range []struct {
		model string
		paths int
	}{{"qubit", 1 << 16}, {"spin", 1 << 15}, {"code", 1 << 12}, {"mode24", 512}, {"mode64", 64}} {
		b.Run(c.model, func(b *testing.B) {
			u := newUser(b)
			open := []string{"ensemble", vectors.Path("speed", c.model+".toml"), "--paths", fmt.Sprint(c.paths), "--workers", "1", "--json"}
			closed := append(open, "--controller", "formula", "--set", "controller.u=0.3*watched + t")
			for b.Loop() {
				b.ReportMetric(u.fastest(open...)/u.fastest(closed...), "closed/open")
			}
		})
	}
}

// BenchmarkPhotonBox gives the rate of the whole live loop, with its forecast, a
// plugin and the recorder, over the experiment's own sample every 82 µs.
func BenchmarkPhotonBox(b *testing.B) {
	const steps = 100_000
	for b.Loop() {
		seconds := newUser(b).fastest("run", vectors.Path("feedback", "photon-box.toml"), "--headless", "--steps", fmt.Sprint(steps))
		b.ReportMetric(steps/seconds, "steps/s")
		b.ReportMetric(steps*82e-6/seconds, "×real-time")
	}
}
