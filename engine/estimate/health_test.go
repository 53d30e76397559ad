package estimate_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/qconsole/qconsole/devices/sim"
	"github.com/qconsole/qconsole/engine/estimate"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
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

func TestARightModelIsSeldomBlamed(t *testing.T) {
	steps := 2_000_000
	if testing.Short() {
		steps /= 10
	}
	for _, overrides := range [][]string{
		{"detector.kind=homodyne"}, {"detector.kind=analog"}, {"detector.kind=analog", "model.dt=0.1"},
		{"detector.kind=counting", "model.L2=i*sm"}, {"detector.kind=counting", "model.L2=0.1*sm"},
	} {
		verdicts, blamed := monitored(t, vectors.Experiment(t, "demo", overrides...), 1, steps, nil), 0
		for _, v := range verdicts {
			if v.Failed() {
				blamed++
			}
		}
		t.Logf("%v: blamed in %d of %d windows", overrides, blamed, len(verdicts))
		if 100*blamed >= len(verdicts) {
			t.Errorf("%v: that is 1 %% or more", overrides)
		}
	}
}

func TestAStrongerCouplingIsNoticedWithinTwentyTimeUnits(t *testing.T) {
	e := vectors.Experiment(t, "demo", "plant.params.g=4")
	for seed := range uint64(200) {
		noticed := false
		for _, v := range monitored(t, e, seed, 6000, nil) {
			noticed = noticed || v == estimate.WrongModel
		}
		if !noticed {
			t.Errorf("seed %d: not noticed", seed)
		}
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
