package ensemble_test

import (
	"fmt"
	"testing"

	"github.com/qconsole/qconsole/engine/ensemble"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

type speedModel struct {
	name string
	e    *experiment.Experiment
}

func speedModels(b *testing.B) (models []speedModel) {
	for _, name := range []string{"qubit", "spin", "code", "mode24", "mode64"} {
		models = append(models, speedModel{name, vectors.Experiment(b, vectors.Path("speed", name+".toml"))})
	}
	// The qubit again, in the paper's form. It reports x, y and z, so it has more to do.
	detector := vectors.Experiment(b, "controlled", "detector.kind=analog", "detector.efficiency=0.8", "model.dt=0.002",
		"model.L3=(1 + u)*sy", "cost.terminal=0", "cost.steps=500")
	return append(models, speedModel{"detector", detector})
}

// meanEvery is how often the mean is taken. At every step, QuTiP would spend most of
// its time on that, in Python.
const meanEvery = 10

// timeEnsemble returns the steps a second of an open loop, set-up included.
func timeEnsemble(b *testing.B, e *experiment.Experiment, workers int) (rate float64, result ensemble.Result) {
	paths := int64(max(1<<18/len(e.System.Initial)&^7, 8))
	for b.Loop() {
		c := ensemble.Config{Experiment: e, Paths: paths, Steps: int64(e.Steps), Every: meanEvery, Workers: workers}
		results, err := ensemble.Run(b.Context(), c, ensemble.Controller{})
		if err != nil {
			b.Fatal(err)
		}
		result = results[0]
	}
	rate = float64(b.N) * float64(paths) * float64(e.Steps) / b.Elapsed().Seconds()
	b.ReportMetric(rate, "steps/s")
	return rate, result
}

func BenchmarkWorkers(b *testing.B) {
	for _, model := range speedModels(b) {
		for workers := 1; workers <= 2; workers++ {
			b.Run(fmt.Sprint(model.name, "/", workers), func(b *testing.B) { timeEnsemble(b, model.e, workers) })
		}
	}
}

// BenchmarkLevels shows how the time grows with the levels of a banded model, as
// a density matrix and as a ket.
func BenchmarkLevels(b *testing.B) {
	for form, settings := range map[string][]string{"mixed": nil, "pure": {"model.collapse=[]", "channel.probe.efficiency=1"}} {
		for levels := 32; levels <= 256; levels *= 2 {
			b.Run(fmt.Sprint(form, "/", levels), func(b *testing.B) {
				e := vectors.Experiment(b, vectors.Path("speed", "mode64.toml"), append(settings, fmt.Sprint("system.beam.levels=", levels))...)
				if form == "pure" {
					e, _ = e.With("cost.steps=10000")
				}
				timeEnsemble(b, e, 1)
			})
		}
	}
}
