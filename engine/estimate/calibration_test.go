package estimate_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine/estimate"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/stream"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

// simulateRecord draws shots of any system with no control. Each ends in a readout of
// one of its observables in turn, which must have the results ±1.
func simulateRecord(t testing.TB, e *experiment.Experiment, shots, steps int, seed uint64) *estimate.Record {
	t.Helper()
	plant, err := quantum.NewPlant(e.System, shots, nil)
	if err != nil {
		t.Fatal(err)
	}
	inputs, random := len(e.Inputs), stream.New(seed, 0)
	record := &estimate.Record{U: make([]float64, shots*steps*len(e.Outputs)), Samples: make([]float64, shots*steps*inputs)}
	bits, samples := make([]uint64, shots), make([]float64, shots*inputs)
	for step := range steps {
		for shot := range bits {
			bits[shot] = random.Uint64()
		}
		if err := plant.Draw(e.SafeOutputs(), bits, samples); err != nil {
			t.Fatal(err)
		}
		for i, dy := range samples {
			record.Samples[(i%shots*steps+step)*inputs+i/shots] = dy
		}
	}
	means := make([]float64, shots*len(e.Observables))
	plant.Expect(e.Observed(), nil, means)
	for shot := range shots {
		k := shot % len(e.Observables)
		found := math.Copysign(1, means[k*shots+shot]-(float64(random.Uint64())/(1<<63)-1))
		record.Shots = append(record.Shots, estimate.Shot{Steps: steps, Readout: &estimate.Readout{Observable: k, Value: found}})
	}
	return record
}

func withoutReadouts(record *estimate.Record) *estimate.Record {
	bare := *record
	bare.Shots = slices.Clone(record.Shots)
	for i := range bare.Shots {
		bare.Shots[i].Readout = nil
	}
	return &bare
}

func fitRecord(t testing.TB, e *experiment.Experiment, record *estimate.Record, keys ...string) *estimate.Result {
	t.Helper()
	result, err := estimate.FitRecord(t.Context(), e, record, keys, nil)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func wantTruth(t *testing.T, result *estimate.Result, truth map[string]float64) {
	t.Helper()
	if len(result.Estimates) != len(truth) {
		t.Errorf("got %+v, want %v", result.Estimates, truth)
	}
	for _, e := range result.Estimates {
		if want, known := truth[e.Key]; !known || !e.Determined || math.Abs(e.Value-want) > 4*e.Stderr || e.Stderr > 0.3*math.Abs(want) {
			t.Errorf("got %+v, want %g", e, want)
		}
	}
	for _, h := range result.Health {
		if h.Verdict != estimate.Fits {
			t.Errorf("got %+v", h)
		}
	}
}

const heterodyne = `
[params]
w = 2
[model]
dt = 0.05
initial = [1, 0, 0]
H = "w*sz/2"
[channel.out]
kind = "heterodyne"
L = "sm"
efficiency = 0.6
`

// With no signal the readings are normal, and the estimates are their mean and spread.
func TestFitOfACalibrationIsGaussian(t *testing.T) {
	const n, dt = 2000.0, 0.01
	e := vectors.Experiment(t, "dispersive", "detector.kind=analog", "detector.efficiency=0", "model.dt=0.01")
	record := withoutReadouts(simulateRecord(t, e, 1, n, 1))
	record.Calibrations = []estimate.Calibration{{Scale: 1, Rows: 4}}
	mean, variance := 0.0, 0.0
	for i := range record.Samples {
		record.Samples[i] = 4*350 + 900*record.Samples[i]
		mean += record.Samples[i] / n
	}
	for _, r := range record.Samples {
		variance += (r - mean) * (r - mean) / n
	}
	result, scale := fitRecord(t, e, record, "offset", "scale"), math.Sqrt(dt/variance)
	wantEstimate(t, result.Estimates[0], mean/4, math.Sqrt(variance/n)/4)
	wantEstimate(t, result.Estimates[1], scale, scale/math.Sqrt(2*n))
	if want := -n / 2 * (1 + math.Log(2*math.Pi*variance)); math.Abs(result.LogLik-want) > 1e-6 {
		t.Errorf("loglik %v, want %v", result.LogLik, want)
	}
}

func TestFitCalibratesEachColumnOfAnInvertingAmplifier(t *testing.T) {
	record := withoutReadouts(simulateRecord(t, parse(t, heterodyne, "channel.out.bandwidth=4"), 256, 30, 2))
	for i, r := range record.Samples {
		record.Samples[i] = [2]float64{-120 - 500*r, 2000 - 800*r}[i%2]
	}
	result := fitRecord(t, parse(t, heterodyne, "params.w=1.5"), record, "offset", "scale", "bandwidth", "params.w")
	wantTruth(t, result, map[string]float64{
		"offset.out_i": -120, "offset.out_q": 2000, "scale.out_i": -1.0 / 500, "scale.out_q": -1.0 / 800, "channel.out.bandwidth": 4, "params.w": 2,
	})
}

func TestFitVariesAnyChannelOfShotsOfUnequalLength(t *testing.T) {
	const source = heterodyne + "[channel.stray]\nkind = 'counting'\nL = '0.5*sm'\n"
	truth := parse(t, source, "channel.out.phase=1", "channel.stray.dark_rate=0.4")
	record, longer := withoutReadouts(simulateRecord(t, truth, 150, 20, 3)), withoutReadouts(simulateRecord(t, truth, 150, 31, 4))
	record.U, record.Samples = append(record.U, longer.U...), append(record.Samples, longer.Samples...)
	record.Shots = append(record.Shots, longer.Shots...)
	result := fitRecord(t, parse(t, source), record, "channel.out.phase", "channel.out.efficiency", "channel.stray.dark_rate")
	wantTruth(t, result, map[string]float64{"channel.out.phase": 1, "channel.out.efficiency": 0.6, "channel.stray.dark_rate": 0.4})
}

// A record that says nothing leaves the readouts: z is found to be 1 with
// probability ε + (1 − 2ε)·exp(−t/T1).
func TestFitOfReadoutsIsBinomial(t *testing.T) {
	const shots, excited, wrong = 400, 150.0, 0.05
	e := vectors.Experiment(t, "dispersive", "model.initial=excited", "params.g=0", "model.dt=0.5", "detector.kind=analog")
	record := &estimate.Record{U: make([]float64, 2*shots), Samples: make([]float64, 2*shots), ReadoutError: []float64{wrong}}
	for shot := range shots {
		found := math.Copysign(1, excited-0.5-float64(shot))
		record.Shots = append(record.Shots, estimate.Shot{Steps: 2, Readout: &estimate.Readout{Observable: 2, Value: found}})
	}
	p := excited / shots
	t1 := -1 / math.Log((p-wrong)/(1-2*wrong))
	wantEstimate(t, fitRecord(t, e, record, "model.T1").Estimates[0], t1, t1*t1*math.Sqrt(p*(1-p)/shots)/(p-wrong))
}

func TestAFailedFitNamesTheKeyToAdd(t *testing.T) {
	settings := []string{"detector.kind=analog", "detector.efficiency=0.5", "params.g=0.8", "params.omega=2", "model.dt=0.02"}
	for name, c := range map[string]struct {
		truth   []string
		distort func(float64) float64
		advice  string
	}{
		"an offset":        {nil, func(dy float64) float64 { return dy + 0.05 }, "add offset"},
		"a small offset":   {nil, func(dy float64) float64 { return dy - 0.015 }, "add offset"},
		"a gain":           {nil, func(dy float64) float64 { return 1.3 * dy }, "scale to --vary"},
		"a slow amplifier": {[]string{"detector.bandwidth=9"}, nil, "add detector.bandwidth"},
		"another drive":    {[]string{"params.omega=6"}, nil, "the model's operators"},
	} {
		record := withoutReadouts(simulateRecord(t, parse(t, rabi, append(slices.Clone(settings), c.truth...)...), 128, 100, 5))
		for i := 0; c.distort != nil && i < len(record.Samples); i++ {
			record.Samples[i] = c.distort(record.Samples[i])
		}
		got := fitRecord(t, parse(t, rabi, settings...), record, "params.g").Health[0]
		if !got.Verdict.Failed() || !strings.Contains(got.Advice, c.advice) {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}

// Each end of a range is where the best fit of the other keys has fallen by 1.92.
func TestRangesAreThoseOfTheProfile(t *testing.T) {
	record := simulateShots(t, parse(t, rabi, "model.T1=2", "model.T2=1", "params.g=0.5"), 0, 300, 30, 8)
	keys := []string{"params.omega", "model.T1", "model.T2"}
	result := fit(t, parse(t, rabi, "params.g=0.5"), record, keys...)
	for i, e := range result.Estimates {
		for _, end := range []float64{e.Low, e.High} {
			if math.IsInf(end, 0) {
				continue
			}
			held := parse(t, rabi, "params.g=0.5", fmt.Sprint(e.Key, "=", end))
			if fall := result.LogLik - fit(t, held, record, slices.Delete(slices.Clone(keys), i, i+1)...).LogLik; math.Abs(fall-1.92) > 0.05 {
				t.Errorf("%s = %v is %v below the top", e.Key, end, fall)
			}
		}
	}
}
