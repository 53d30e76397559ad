package ensemble_test

import (
	"testing"

	"github.com/qconsole/qconsole/engine/ensemble"
	"github.com/qconsole/qconsole/internal/vectors"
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
