package optimal

import (
	"context"
	"runtime"
	"testing"
	"time"

	"github.com/qconsole/qconsole/engine/ensemble"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/vectors"
)

// timeSolving solves with no cache. It reports all the memory that one solution
// allocates, which bounds the most that it holds at once.
func timeSolving(b *testing.B, e *experiment.Experiment, s Settings) (p *Policy) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for b.Loop() {
		p = solve(b, e, s)
	}
	runtime.ReadMemStats(&after)
	b.ReportMetric(float64(after.TotalAlloc-before.TotalAlloc)/1e6/float64(b.N), "MB-allocated")
	b.ReportMetric(p.solution.Table.bytes()/1e6, "MB-table")
	return p
}

// BenchmarkPaper solves at the paper's size, against exhaustive search on one
// core. That is timed on a tenth of the nodes for 20 steps, and scaled up. The
// ratio per sweep leaves out what is gained by stopping once V has settled.
func BenchmarkPaper(b *testing.B) {
	const nodes, share, sweeps = 100_000, 10, 20
	for _, preset := range []string{"dp-energy", "dp-tilted"} {
		b.Run(preset, func(b *testing.B) {
			e := vectors.Experiment(b, preset)
			p := timeSolving(b, e, Settings{})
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

func BenchmarkDisc(b *testing.B) { timeSolving(b, vectors.Experiment(b, "demo"), Settings{}) }

func longBall(b *testing.B) *experiment.Experiment {
	return vectors.Experiment(b, vectors.Path("optimal", "ball", "experiment.toml"), "model.dt=1/300", "cost.steps=900")
}

// BenchmarkBall also reports how far V₀ is from the cost that the law realises.
func BenchmarkBall(b *testing.B) {
	e := longBall(b)
	p := timeSolving(b, e, Settings{Controls: 21})
	results, err := ensemble.Run(b.Context(), ensemble.Config{Experiment: e, Paths: 40_000, Steps: 900, Seed: 1},
		ensemble.Controller{Open: func(int) (ensemble.Feedback, error) { return feedback{p}, nil }})
	if err != nil {
		b.Fatal(err)
	}
	cost := results[0].Cost
	b.ReportMetric(100*(valueAt(p, e.Initial)/cost.Mean-1), "%-above-realised")
	b.ReportMetric(100*cost.StdErr/cost.Mean, "%-stderr")
}

type feedback struct{ *Policy }

func (f feedback) Close() {}

func (f feedback) Step(_ context.Context, step int64, inputs []ensemble.Input, controls []float64) error {
	for i, in := range inputs {
		controls[i] = f.Control(in.State.Bloch(), int64(f.problem.steps)-step+1)
	}
	return nil
}

// BenchmarkCached goes from a request to a policy that is ready to use.
func BenchmarkCached(b *testing.B) {
	for set, r := range []Request{
		Circle: {Experiment: vectors.Experiment(b, "dp-tilted")},
		Disc:   {Experiment: vectors.Experiment(b, "demo")},
		Ball:   {Experiment: longBall(b), Settings: Settings{Controls: 21}},
	} {
		b.Run(Set(set).String(), func(b *testing.B) {
			r.Cache = &Cache{b.TempDir(), 1e9}
			fetch(b, r)
			for b.Loop() {
				if !fetch(b, r).cached {
					b.Fatal("it was solved again")
				}
			}
		})
	}
}
