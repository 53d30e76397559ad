package quantum_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/qconsole/qconsole/engine/quantum"
)

const precessing = `params.B = 2.1
model = {dt = 0.02, initial = "excited", H = "B*sy", T1 = 9}
channel.m = {kind = "analog", L = "sqrt(0.6)*sz", efficiency = 0.9}
`

func TestWithNoDriftTrackingIsSeparateFilters(t *testing.T) {
	e := parse(t, precessing+"track.B = {min = 1, max = 3, points = 5}")
	plant, tracker := simulate(e.Plant.System, 2, 1), must(quantum.NewPropagator(e.System, 2))
	var separate []*quantum.Propagator
	for k := range 5 {
		separate = append(separate, must(quantum.NewPropagator(parse(t, precessing, fmt.Sprint("params.B=", 1+0.5*float64(k))).System, 2)))
	}
	for step := range 300 {
		samples := plant.step(t, 0)
		for _, filter := range append(separate, tracker) {
			check(t, filter.Condition([]float64{0}, samples))
		}
		if step == 100 { // it goes on from a checkpoint as it would have
			resumed := must(quantum.NewPropagator(e.System, 2))
			check(t, resumed.Restore(0, tracker.Checkpoint(0, nil)))
			check(t, resumed.Restore(1, tracker.Checkpoint(1, nil)))
			tracker = resumed
		}
	}
	total, want := 0.0, map[string]float64{}
	for k, filter := range separate {
		weight, b := math.Exp(filter.LogLik(0))/5, 1+0.5*float64(k)
		total += weight
		want["z"] += weight * observe(parse(t, precessing), &filter.Paths)["z"]
		want["B_mean"] += weight * b
		want["B_sd"] += weight * b * b
	}
	got, mean := observe(e, &tracker.Paths), want["B_mean"]/total
	gap := math.Abs(got["z"]-want["z"]/total) + math.Abs(got["B_mean"]-mean) + math.Abs(got["B_sd"]-math.Sqrt(want["B_sd"]/total-mean*mean))
	gap += math.Abs(tracker.LogLik(0)-math.Log(total)) + math.Abs(tracker.Posterior(0, 0, nil)[2]-math.Exp(separate[2].LogLik(0))/5/total)
	if !(gap < 1e-11) || observe(e, &plant.Paths)["B_mean"] != 2.1 {
		t.Errorf("off by %g: %v", gap, got)
	}
	tracker.Restart()
	if p := tracker.Posterior(1, 0, nil); slices.Max(p) != slices.Min(p) {
		t.Errorf("a restart leaves %v", p)
	}
}

func TestTheBandCoversADriftingTruth(t *testing.T) {
	e := parse(t, precessing+"track.B = {min = 0, max = 4, points = 25, drift = 0.15}")
	const paths, steps = 32, 3000
	plant, tracker := simulate(e.Plant.System, paths, 2), must(quantum.NewPropagator(e.System, paths))
	truth, estimate := make([]float64, 5*paths), make([]float64, 5*paths)
	covered, width, moved := 0.0, 0.0, 0.0
	for step := range steps {
		check(t, tracker.Condition([]float64{0}, plant.step(t, 0)))
		plant.Expect(e.Observed(), nil, truth)
		tracker.Expect(e.Observed(), nil, estimate)
		for i := 3 * paths; i < 4*paths; i++ {
			if math.Abs(truth[i]-estimate[i]) < 1.96*estimate[i+paths] {
				covered += 1. / (paths * steps)
			}
			width += estimate[i+paths] / (paths * steps)
			if step == 1000 {
				moved += (truth[i] - 2.1) * (truth[i] - 2.1) / paths
			}
		}
	}
	t.Logf("covered %.3f, with a deviation of %.3f", covered, width)
	if free := 0.15 * 0.15 * 20; covered < 0.92 || covered > 0.98 || width > 0.5 || moved < free/2 || moved > 2*free {
		t.Errorf("covered %.3f with a deviation of %.2f, and the truth's variance grew to %.2f", covered, width, moved)
	}
}

func TestTheFilterUndoesTheAmplifier(t *testing.T) {
	const model = "model = {dt = 0.02, H = 'sx'}\n[channel.m]\nkind = 'heterodyne'\nL = 'sm'\n"
	plain, slow := parse(t, model).System, parse(t, model+"bandwidth = 5").System
	a := math.Exp(-2 * math.Pi * 5 * 0.02)
	plainPlant, slowPlant := simulate(plain, 1, 3), simulate(slow, 1, 3)
	want, got := must(quantum.NewPropagator(plain, 1)), must(quantum.NewPropagator(slow, 1))
	wantMean, wantVariance := want.Predictions()
	gotMean, gotVariance := got.Predictions()
	previous := 0.0
	for step := range 100 {
		dy, r := slices.Clone(plainPlant.step(t, 0)), slices.Clone(slowPlant.step(t, 0))
		if math.Abs(r[1]-a*previous-(1-a)*dy[1]) > 1e-15 {
			t.Fatalf("step %d: the plant's amplifier gives %g", step, r[1])
		}
		previous = r[1]
		if step == 50 {
			r[0] = math.NaN()
		}
		if step == 0 || step == 50 || step == 51 {
			dy = nothing(2)
		}
		check(t, want.Condition([]float64{0}, dy))
		check(t, got.Condition([]float64{0}, r))
		gap := stateOf(&got.Paths, 0, 2).plus(-1, stateOf(&want.Paths, 0, 2)).size() + math.Abs(got.LogLik(0)-want.LogLik(0))
		if !math.IsNaN(dy[0]) {
			gap += math.Abs((r[1]-gotMean[1])/math.Sqrt(gotVariance[1])-(dy[1]-wantMean[1])/math.Sqrt(wantVariance[1])) + math.Abs(got.Used()[1]-dy[1])
		}
		if !(gap < 1e-12) {
			t.Fatalf("step %d: off by %g", step, gap)
		}
	}
}
