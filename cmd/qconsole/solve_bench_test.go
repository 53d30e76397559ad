package main

import (
	"testing"
	"time"

	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

// BenchmarkSolve times the whole command with no cache, and then from the cache.
// It also says how far V₀ lies above the cost that the law realises.
func BenchmarkSolve(b *testing.B) {
	for _, c := range []struct {
		name string
		args []string
	}{
		{"dp-energy", []string{"dp-energy"}},
		{"dp-tilted", []string{"dp-tilted"}},
		{"disc", []string{"demo"}},
		{"ball", []string{vectors.Path("optimal", "ball", "experiment.toml"),
			"--set", "model.dt=1/300", "--set", "cost.steps=900", "--set", "controller.controls=21"}},
	} {
		b.Run(c.name, func(b *testing.B) {
			u := newUser(b)
			for b.Loop() {
				u.solve(append(c.args, "--no-cache")...)
			}
			solving := b.Elapsed().Seconds() / float64(b.N)
			b.ReportMetric(u.peakMemory(append([]string{"solve", "--json"}, c.args...)...)/1e3, "MB-peak")

			const repeats = 10
			var s solveSummary
			start := time.Now()
			for range repeats {
				if s = u.solve(c.args...); !s.Cached {
					b.Fatal("it was solved again")
				}
			}
			cached := time.Since(start).Seconds() / repeats
			b.ReportMetric(1e3*cached, "ms-cached")
			b.ReportMetric(solving/cached, "x-cached")

			var loop ensembleSummary
			u.run(append([]string{"ensemble", "--controller", "dp", "--json", "--seed", "1", "--paths", "20000"}, c.args...)...).decode(&loop)
			b.ReportMetric(100*(s.Points[0].Value/loop.Cost.Mean-1), "%-above-realised")
			b.ReportMetric(100**loop.Cost.StdErr/loop.Cost.Mean, "%-stderr")
		})
	}
}
