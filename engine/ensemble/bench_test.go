package ensemble_test

import (
	"runtime"
	"testing"

	"github.com/qconsole/qconsole/engine/ensemble"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

// BenchmarkStep times one step of one path with no feedback, its share of the
// mean and deviation included.
func BenchmarkStep(b *testing.B) {
	for _, kind := range []string{"homodyne", "counting", "analog"} {
		b.Run(kind, func(b *testing.B) {
			e := vectors.Experiment(b, "controlled", "control.safe=2", "detector.kind="+kind)
			c := ensemble.Config{Experiment: e, Paths: 2048, Steps: 900, Every: 1, Workers: 1}
			for b.Loop() {
				if _, err := ensemble.Run(b.Context(), c, ensemble.Controller{}); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(int64(b.N)*c.Paths*c.Steps), "ns/step")
		})
	}
}

// BenchmarkMemory compares the live heap near the end of a large and a small ensemble.
func BenchmarkMemory(b *testing.B) {
	heap := func(paths int64) float64 {
		var stats runtime.MemStats
		c := config(vectors.Experiment(b, "demo"), paths, 100)
		c.Workers, c.Progress = 1, func(fraction float64) {
			if fraction == 1 {
				runtime.GC()
				runtime.ReadMemStats(&stats)
			}
		}
		if _, err := ensemble.Run(b.Context(), c, off); err != nil {
			b.Fatal(err)
		}
		return float64(stats.HeapAlloc)
	}
	for b.Loop() {
		b.ReportMetric(heap(1_000_000)/heap(1000), "heap-ratio-1e6/1e3-paths")
	}
}
