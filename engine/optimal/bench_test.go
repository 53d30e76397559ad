package optimal

import (
	"testing"
	"time"

	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

// BenchmarkPaper solves at the paper's size, against exhaustive search on one
// core. That is timed on a tenth of the nodes for 20 steps, and scaled up. The
// ratio per sweep leaves out what is gained by stopping once V has settled.
// BenchmarkSolve, beside the command, measures memory and the other sets.
func BenchmarkPaper(b *testing.B) {
	const nodes, share, sweeps = 100_000, 10, 20
	for _, preset := range []string{"dp-energy", "dp-tilted"} {
		b.Run(preset, func(b *testing.B) {
			e := vectors.Experiment(b, preset)
			var p *Policy
			for b.Loop() {
				p = solve(b, e, Settings{})
			}
			fast := b.Elapsed().Seconds() / float64(b.N)

			x, values := newExhaustive(b, e, p.Controls(), nodes, nodes/share), terminalOnCircle(e, nodes)
			start := time.Now()
			for range sweeps {
				x.sweep(values)
			}
			sweep := time.Since(start).Seconds() * share / sweeps
			b.ReportMetric(sweep*float64(e.Cost.Steps), "s-exhaustive-scaled")
			b.ReportMetric(sweep*float64(e.Cost.Steps)/fast, "x-exhaustive")
			b.ReportMetric(sweep*float64(p.solution.Sweeps)/fast, "x-exhaustive-per-sweep")
		})
	}
}
