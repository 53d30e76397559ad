package main

import (
	"testing"

	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

// BenchmarkTrain times whole trainings with the default settings, and then
// measures each policy on fresh paths, outside the time.
func BenchmarkTrain(b *testing.B) {
	for _, c := range []struct {
		name, source string
		optimum      float64 // 0 if none is known
	}{
		{"dp-energy", "dp-energy", 3.447},
		{"two-atoms", vectors.Path("feedback", "two-atoms.toml"), 5.238},
		{"cooling", vectors.Path("feedback", "cooling.toml"), 6.205},
		{"photon-box", vectors.Path("feedback", "photon-box.toml"), 0},
	} {
		b.Run(c.name, func(b *testing.B) {
			u := newUser(b)
			var s trainSummary
			for b.Loop() {
				u.run("train", c.source, "--out", "p.json", "--seed=1", "--paths=1", "--json").decode(&s)
			}
			measure := func(controller ...string) (column trainColumn) {
				u.run(append([]string{"ensemble", c.source, "--seed=1", "--paths=4000", "--json"}, controller...)...).decode(&column)
				return column
			}
			got := measure("--controller=trained", "--set", "controller.file=p.json")
			b.ReportMetric(float64(s.Updates), "updates")
			b.ReportMetric(got.Cost.Mean, "cost")
			b.ReportMetric(got.Cost.StdErr, "cost-stderr")
			if c.optimum != 0 {
				b.ReportMetric(got.Cost.Mean/c.optimum, "cost/optimum")
				return
			}
			rival := measure("--controller=lyapunov")
			b.ReportMetric(got.Cost.Mean/rival.Cost.Mean, "cost/lyapunov's")
			b.ReportMetric(got.Final["fidelity"].Mean, "fidelity")
			b.ReportMetric(rival.Final["fidelity"].Mean, "lyapunov's-fidelity")
		})
	}
}
