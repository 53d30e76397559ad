package estimate_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine/estimate"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/stream"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

// simulateShots draws repetitions of an experiment under a constant control.
func simulateShots(t testing.TB, e *experiment.Experiment, u float64, shots, steps int, seed uint64) (record []estimate.Sample) {
	t.Helper()
	step, err := e.Model.Step(u)
	if err != nil {
		t.Fatal(err)
	}
	random := stream.New(seed, 0)
	for range shots {
		state := e.Initial.State()
		for i := range steps {
			var dy float64
			dy, state = step.Draw(state, random.Uint64())
			record = append(record, estimate.Sample{U: u, DY: dy, Reset: i == 0})
		}
	}
	return record
}

func fit(t testing.TB, e *experiment.Experiment, record []estimate.Sample, keys ...string) *estimate.Result {
	t.Helper()
	result, err := estimate.Fit(t.Context(), e, record, keys, nil)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func wantEstimate(t *testing.T, got estimate.Estimate, value, stderr float64) {
	t.Helper()
	if !got.Determined || math.Abs(got.Value-value) > 1e-3*stderr || math.Abs(got.Stderr/stderr-1) > 2e-3 {
		t.Errorf("got %+v, want %g ± %g", got, value, stderr)
	}
}

func clicksIn(record []estimate.Sample) (clicks float64) {
	for _, s := range record {
		clicks += s.DY
	}
	return clicks
}

// A dark atom clicks with probability p = 1 − exp(−rate·dt) at each step.
func TestFitOfDarkRateIsBinomial(t *testing.T) {
	e := vectors.Experiment(t, "emission", "model.initial=ground")
	record := simulateShots(t, vectors.Experiment(t, "emission", "model.initial=ground", "detector.dark_rate=3"), 0, 1, 20_000, 1)
	n := float64(len(record))
	p := clicksIn(record) / n
	wantEstimate(t, fit(t, e, record, "detector.dark_rate").Estimates[0], -math.Log1p(-p)/e.Model.Dt, math.Sqrt(p/(1-p)/n)/e.Model.Dt)
}

// An excited atom clicks with probability p = sin²√(g·dt) at each step until it has.
func TestFitOfCouplingIsGeometric(t *testing.T) {
	e := vectors.Experiment(t, "emission", "model.dt=0.02")
	record := simulateShots(t, vectors.Experiment(t, "emission", "model.dt=0.02", "params.g=2.5"), 0, 300, 60, 2)
	trials, excited := 0.0, false
	for _, s := range record {
		if excited = excited || s.Reset; excited {
			trials, excited = trials+1, s.DY == 0
		}
	}
	angle := math.Asin(math.Sqrt(clicksIn(record) / trials))
	wantEstimate(t, fit(t, e, record, "params.g").Estimates[0], angle*angle/0.02, angle/0.02/math.Sqrt(trials))
}

// An excited atom gives dy = 2√(ηg)·dt + dW, and so a log likelihood that is
// quadratic in the mean of dy.
func TestFitOfEfficiencyIsGaussian(t *testing.T) {
	settings := []string{"detector.kind=analog", "model.initial=excited", "model.dt=0.05"}
	e := vectors.Experiment(t, "dispersive", settings...)
	record := simulateShots(t, vectors.Experiment(t, "dispersive", append(settings, "detector.efficiency=0.3")...), 0, 1, 4000, 3)
	const duration = 4000 * 0.05
	mean := clicksIn(record) / duration
	result := fit(t, e, record, "detector.efficiency")
	wantEstimate(t, result.Estimates[0], mean*mean/4, mean/2/math.Sqrt(duration))
	reach := 1.96 / math.Sqrt(duration)
	got, low, high := result.Estimates[0], (mean-reach)*(mean-reach)/4, (mean+reach)*(mean+reach)/4
	if math.Hypot(got.Low-low, got.High-high) > got.Stderr/100 {
		t.Errorf("got %+v, want the range %v to %v", got, low, high)
	}
	if want := mean * mean * duration / 2; math.Abs(result.LogLik-want) > 1e-6 {
		t.Errorf("loglik %v, want %v", result.LogLik, want)
	}
}

const rabi = `
[params]
g = 1
omega = 4
[model]
dt = 0.05
initial = "excited"
L2 = "i*sqrt(g)*sz"
L3 = "omega/2*sx"
`

func parse(t testing.TB, source string, settings ...string) *experiment.Experiment {
	t.Helper()
	e, err := experiment.Parse("test", source, settings...)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func TestFitIntervalsCoverTheTruth(t *testing.T) {
	if testing.Short() {
		t.Skip("takes 200 fits")
	}
	// With so small a heap, collecting each trial's filter would take most of the time.
	defer debug.SetGCPercent(debug.SetGCPercent(2000))
	for _, c := range []struct {
		name         string
		shots, steps int
		truth, start []string
		keys         []string
		values       []float64
	}{
		{"one long record", 1, 4000, []string{"detector.efficiency=0.6"}, []string{"params.omega=5.5"},
			[]string{"params.omega", "detector.efficiency"}, []float64{4, 0.6}},
		{"many short shots", 150, 25, []string{"params.omega=0", "model.T1=1.5"}, []string{"params.omega=0", "params.g=0.5"},
			[]string{"params.g", "model.T1"}, []float64{1, 1.5}},
	} {
		t.Run(c.name, func(t *testing.T) {
			const runs = 100
			truth, start := parse(t, rabi, c.truth...), parse(t, rabi, c.start...)
			covered, squares, blamed := make([]float64, len(c.keys)), make([]float64, len(c.keys)), 0
			for seed := range runs {
				result := fit(t, start, simulateShots(t, truth, 0, c.shots, c.steps, uint64(seed)), c.keys...)
				for i, e := range result.Estimates {
					z := (e.Value - c.values[i]) / e.Stderr
					squares[i] += z * z
					if e.Low < c.values[i] && c.values[i] < e.High {
						covered[i]++
					}
				}
				if result.Health[0].Verdict.Failed() {
					blamed++
				}
			}
			if t.Logf("blamed %d times", blamed); blamed > 2 {
				t.Error("a right model was blamed too often")
			}
			// Coverage alone would pass errors that are too large; the mean square would not.
			n := float64(runs)
			for i, key := range c.keys {
				t.Logf("%s: covered in %.1f %% of %d runs, mean z² %.2f", key, 100*covered[i]/n, runs, squares[i]/n)
				if math.Abs(covered[i]/n-0.95) > 4*math.Sqrt(0.95*0.05/n) || math.Abs(squares[i]/n-1) > 4*math.Sqrt(2/n) {
					t.Errorf("%s: the errors are not honest", key)
				}
			}
		})
	}
}

func TestFitFindsEveryKindOfKey(t *testing.T) {
	const fluorescence = "[model]\ndt = 0.05\ninitial = [1, 0, 0]\nL2 = 'i*sm'\nL3 = 'sx + 0.5*sz'\n"
	for _, c := range []struct {
		name, source string
		shots, steps int
		truth        map[string]float64
		settings     []string
	}{
		{"phase", fluorescence, 1, 8000, map[string]float64{"detector.phase": -2.4, "detector.efficiency": 0.7}, nil},
		{"decay times", rabi, 1500, 40, map[string]float64{"model.T1": 3, "model.T2": 1}, []string{"params.g=0.5"}},
		{"lossy counter", fluorescence, 400, 40, map[string]float64{"detector.dark_rate": 0.4, "detector.efficiency": 0.6},
			[]string{"detector.kind=counting", "model.L3=0", "model.initial=excited", "model.L2=2*sm"}},
		{"a start ten times too low", rabi, 1, 6000, map[string]float64{"params.omega": 20}, []string{"params.omega=2"}},
		{"the wrong sign", strings.Replace(rabi, `"excited"`, "[0, 1, 0]", 1), 100, 30, map[string]float64{"params.omega": -4}, nil},
		{"a frequency with side peaks", rabi, 60, 100, map[string]float64{"params.omega": 7.3}, []string{"params.g=0.1"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			if testing.Short() && c.shots*c.steps > 6000 {
				t.Skip("a long record")
			}
			truth, keys := c.settings, []string(nil)
			for _, key := range slices.Sorted(maps.Keys(c.truth)) {
				truth, keys = append(truth, fmt.Sprint(key, "=", c.truth[key])), append(keys, key)
			}
			record := simulateShots(t, parse(t, c.source, truth...), 0, c.shots, c.steps, 5)
			for _, e := range fit(t, parse(t, c.source, c.settings...), record, keys...).Estimates {
				if want := c.truth[e.Key]; !e.Determined || math.Abs(e.Value-want) > 4*e.Stderr || e.Stderr > 0.3*math.Abs(want) {
					t.Errorf("got %+v, want %g", e, want)
				}
			}
		})
	}
}

func TestFitSaysWhatTheDataCannotDetermine(t *testing.T) {
	for _, c := range []struct {
		name, preset string
		settings     []string
		steps        int
		notes        map[string]string // "" for a key that is determined
	}{
		{"a counter has no phase", "emission", []string{"model.L3=2*sx"}, 4000,
			map[string]string{"detector.phase": "does not depend", "params.g": ""}},
		{"only η·g shows in z", "dispersive", []string{"detector.kind=analog", "detector.efficiency=0.5"}, 2000,
			map[string]string{"detector.efficiency": "only a combination", "params.g": "only a combination"}},
		{"a ridge that ends at a bound", "dispersive", []string{"detector.kind=analog"}, 2000,
			map[string]string{"detector.efficiency": "only a combination", "params.g": "only a combination"}},
		{"no decay", "dispersive", []string{"model.initial=excited"}, 4000, map[string]string{"model.T1": "only that it is above"}},
		{"too short", "dispersive", []string{"model.initial=excited", "model.dt=1e-4"}, 20, map[string]string{"detector.efficiency": "whole range"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			e := vectors.Experiment(t, c.preset, append([]string{"model.dt=0.05"}, c.settings...)...)
			for _, got := range fit(t, e, simulateShots(t, e, 0, 1, c.steps, 6), slices.Sorted(maps.Keys(c.notes))...).Estimates {
				if want := c.notes[got.Key]; got.Determined != (want == "") || !strings.Contains(got.Note, want) {
					t.Errorf("got %+v, want the note %q", got, want)
				}
			}
		})
	}
}

// With no clicks in a time T the log likelihood is −rate·T, so the 95 % bound is 1.92/T.
func TestFitAtABound(t *testing.T) {
	e := vectors.Experiment(t, "emission", "model.initial=ground", "detector.dark_rate=1")
	got := fit(t, e, make([]estimate.Sample, 3000), "detector.dark_rate").Estimates[0]
	if got.Value != 0 || !got.AtBound || math.Abs(1.96*got.Stderr/0.192-1) > 0.05 || got.Low != 0 || math.Abs(got.High/0.192-1) > 0.02 {
		t.Errorf("got %+v", got)
	}
}

func TestFitKeepsT2WithinTwiceT1(t *testing.T) {
	record := simulateShots(t, parse(t, rabi, "params.omega=0", "model.T1=1"), 0, 100, 30, 7)
	got := fit(t, parse(t, rabi, "params.omega=0", "model.T1=9", "model.T2=8"), record, "model.T1").Estimates[0]
	if got.Value != 4 || !got.AtBound {
		t.Errorf("got %+v, want T1 held at T2/2 = 4", got)
	}
}

func TestFitRefusals(t *testing.T) {
	e := parse(t, rabi, "model.dt=0.2/omega")
	record := simulateShots(t, e, 0, 1, 10, 1)
	for keys, want := range map[string]string{
		"":                   "nothing to fit",
		"g":                  "params.g",
		"T1":                 "model.T1",
		"params.omga":        `did you mean "params.omega"`,
		"model.dt":           "cannot be fitted",
		"params.omega":       "model.dt depends on it",
		"params.g params.g":  "twice",
		"detector.dark_rate": "only a counting detector",
	} {
		_, err := estimate.Fit(t.Context(), e, record, strings.Fields(keys), nil)
		if !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", keys, err, want)
		}
	}

	var bad *estimate.SampleError
	_, err := estimate.Fit(t.Context(), vectors.Experiment(t, "emission"), []estimate.Sample{{DY: 1}, {}, {DY: 1}}, []string{"params.g"}, nil)
	if !errors.As(err, &bad) || bad.Index != 2 || !errors.Is(err, quantum.ErrImpossible) {
		t.Errorf("a second photon: got %v", err)
	}

	ctx, cancel := context.WithCancel(t.Context())
	_, err = estimate.Fit(ctx, e, record, []string{"params.g"}, func(float64, string) { cancel() })
	if cancel(); !errors.Is(err, context.Canceled) {
		t.Errorf("an interrupted fit: got %v", err)
	}
}
