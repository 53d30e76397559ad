package estimate_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/qconsole/qconsole/devices/sim"
	"github.com/qconsole/qconsole/engine/estimate"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/stream"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

// monitored runs the demo's loop, passing each observation through distort,
// and returns the verdict after every 256 steps.
func monitored(t *testing.T, e *experiment.Experiment, seed uint64, steps int, distort func(float64) float64) (verdicts []estimate.Verdict) {
	plant, filter, monitor := sim.New(e, seed), quantum.NewFilter(e.Model, e.Initial.State()), estimate.NewMonitor(e.Model.Detector.Kind)
	for l := 1; l <= steps; l++ {
		u, _ := plant.Write(math.Copysign(2, filter.State().Re))
		reading, _ := plant.Read()
		if distort != nil {
			reading.DY = distort(reading.DY)
		}
		mean, variance, _ := filter.Predict(u)
		if err := filter.Update(u, reading.DY); err != nil {
			t.Fatal(err)
		}
		if monitor.Add(reading.DY, mean, variance); l%256 == 0 {
			verdicts = append(verdicts, monitor.Health().Verdict)
		}
	}
	return verdicts
}

// falseAlarms simulates paths of a right model under a constant control, and counts
// how often the verdict on one turns against it.
func falseAlarms(t testing.TB, e *experiment.Experiment, seed uint64, steps int, level float64) (alarms int) {
	const paths = 32
	plant, err := quantum.NewPlant(e.Plant.System, paths, nil)
	if err != nil {
		t.Fatal(err)
	}
	filter, _ := quantum.NewPropagator(e.System, paths)
	mean, variance := filter.Predictions()
	monitors := make([][]*estimate.Monitor, paths)
	for path := range monitors {
		monitors[path] = estimate.NewMonitors(e)
		for _, m := range monitors[path] {
			m.ScaleLevel(level)
		}
	}
	u, samples := slices.Repeat([]float64{min(0.7, e.Control.Max/10)}, len(e.Outputs)), make([]float64, len(mean))
	random, bits := stream.New(seed, 0), make([]uint64, paths)
	for range steps / paths {
		for path := range bits {
			bits[path] = random.Uint64()
		}
		if err := errors.Join(plant.Draw(u, bits, samples), filter.Condition(u, samples)); err != nil {
			t.Fatal(err)
		}
		for i, dy := range samples {
			m := monitors[i%paths][i/paths]
			before := m.Health().Verdict
			if m.Add(dy, mean[i], variance[i]); m.Health().Verdict.Failed() && !before.Failed() {
				alarms++
			}
		}
	}
	return alarms
}

func rightModels(t testing.TB) map[string]*experiment.Experiment {
	return map[string]*experiment.Experiment{
		"homodyne":   vectors.Experiment(t, "demo"),
		"analog":     vectors.Experiment(t, "demo", "detector.kind=analog"),
		"coarse":     vectors.Experiment(t, "demo", "detector.kind=analog", "model.dt=0.1"),
		"amplified":  vectors.Experiment(t, "demo", "detector.kind=analog", "detector.bandwidth=30"),
		"bright":     vectors.Experiment(t, "demo", "detector.kind=counting", "model.L2=i*sm"),
		"faint":      vectors.Experiment(t, "demo", "detector.kind=counting", "model.L2=0.1*sm"),
		"heterodyne": vectors.Experiment(t, vectors.Path("systems", "fluorescence", "experiment.toml")),
		"outcomes":   parse(t, parityProbe),
	}
}

const parityProbe = `
[params]
c = 0.3
[model]
dt = 0.05
H = "u*sx"
[channel.probe]
kind = "outcomes"
kraus = ["sqrt((id + c*sz)/2)", "sqrt((id - c*sz)/2)"]
`

func TestARightModelIsNotBlamed(t *testing.T) {
	for name, e := range rightModels(t) {
		if alarms := falseAlarms(t, e, 1, 500_000, 1); alarms > 0 {
			t.Errorf("%s: %d false alarms", name, alarms)
		}
	}
}

// No test can wait for alarms that come once in 10⁸ steps, but the bound holds at
// any level. At one 10⁴ times lower it allows one in 20,000 steps.
func TestFalseAlarmsKeepToTheirBound(t *testing.T) {
	const steps, allowed = 1_000_000, 50
	total := 0
	for name, e := range rightModels(t) {
		alarms := falseAlarms(t, e, 2, steps, 1e-4)
		if t.Logf("%s: %d of %d allowed", name, alarms, allowed); alarms > allowed {
			t.Errorf("%s: too many false alarms", name)
		}
		total += alarms
	}
	if total == 0 {
		t.Error("the lower level changed nothing")
	}
}

// BenchmarkFalseAlarms counts those of each model in 10⁸ steps.
func BenchmarkFalseAlarms(b *testing.B) {
	for name, e := range rightModels(b) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				b.ReportMetric(float64(falseAlarms(b, e, 3, 1e8, 1)), "alarms")
			}
		})
	}
}

func TestAStrongerCouplingIsSoonNoticed(t *testing.T) {
	e := vectors.Experiment(t, "demo", "plant.params.g=4")
	var delays []int
	for seed := range uint64(200) {
		verdicts := monitored(t, e, seed, 8192, nil)
		if !slices.Contains(verdicts, estimate.WrongModel) {
			t.Errorf("seed %d: not noticed", seed)
		}
		delays = append(delays, 256*(1+slices.IndexFunc(verdicts, estimate.Verdict.Failed)))
	}
	slices.Sort(delays)
	if t.Logf("median %d steps, and 95 %% within %d", delays[100], delays[190]); delays[100] > 2304 || delays[190] > 5000 {
		t.Error("that is too slow")
	}
}

func TestTheVerdictRecoversWithItsWindow(t *testing.T) {
	step := 0
	verdicts := monitored(t, vectors.Experiment(t, "demo", "detector.kind=analog"), 1, 20_000, func(dy float64) float64 {
		if step++; step > 5000 && step < 8000 {
			return dy + 0.02
		}
		return dy
	})
	for at, failed := range map[int]bool{4900: false, 6000: true, 10_000: true, 15_000: false} {
		if verdicts[at/256].Failed() != failed {
			t.Errorf("after %d steps: %s", at, verdicts[at/256])
		}
	}
}

func TestWrongOutcomesAreNoticed(t *testing.T) {
	e := parse(t, parityProbe, "plant.params.c=0.6")
	if alarms := falseAlarms(t, e, 1, 32*4096, 1); alarms != 32 {
		t.Errorf("%d alarms on 32 paths", alarms)
	}
}

func TestTheLikelyCauseIsNamed(t *testing.T) {
	analog := vectors.Experiment(t, "demo", "detector.kind=analog")
	counting := vectors.Experiment(t, "demo", "detector.kind=counting", "model.L2=i*sm", "model.L3=2*sx", "detector.dark_rate=0.01")
	previous, random := 0.0, rand.New(rand.NewPCG(1, 1))
	for _, c := range []struct {
		e       *experiment.Experiment
		distort func(float64) float64
		want    estimate.Verdict
	}{
		{analog, func(dy float64) float64 { return dy + 0.02 }, estimate.Offset},
		{analog, func(dy float64) float64 { return dy - 0.02 }, estimate.Offset},
		{analog, func(dy float64) float64 { return 1.3 * dy }, estimate.WrongScale},
		{analog, func(dy float64) float64 { return 0.5 * dy }, estimate.WrongScale},
		{analog, func(dy float64) float64 { previous = 0.3*previous + 0.7*dy; return previous }, estimate.CorrelatedNoise},
		{counting, func(dy float64) float64 { return max(dy, math.Floor(random.Float64()+0.01)) }, estimate.WrongModel},
	} {
		// While z hardly moves, an offset and a wrong coupling look alike in some windows.
		verdicts, right := monitored(t, c.e, 2, 6000, c.distort), 0
		for _, v := range verdicts {
			if v == c.want {
				right++
			}
		}
		if 2*right <= len(verdicts) {
			t.Errorf("verdicts %q, want mostly %q", verdicts, c.want)
		}
	}
}
