package ensemble_test

import (
	"context"
	"errors"
	"math"
	"reflect"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/qconsole/qconsole/engine/ensemble"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/stream"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

// The reference keeps every path, and takes its statistics by the textbook.
func TestStatisticsEqualThoseOfThePathsOneByOne(t *testing.T) {
	e := vectors.Experiment(t, "demo", "detector.kind=counting", "model.L2=2*sm", "model.L3=u*sx + sz", "model.dt=0.02",
		"cost.running=u*u*sx + sy - 3*sz", "control.delay=2", "control.safe=1", "control.max=3")
	c := config(e, 1203, 40)
	schedules := []func(int64) float64{func(step int64) float64 { return float64(step) / 10 }, func(int64) float64 { return -2 }}
	results := compare(t, c, ensemble.Controller{Schedule: schedules[0]}, ensemble.Controller{Schedule: schedules[1]})

	samples, steps := [2]map[string][]float64{{}, {}}, quantum.NewCache(e.Model)
	for path := range uint64(c.Paths) {
		for k, schedule := range schedules {
			add := func(name string, value float64) { samples[k][name] = append(samples[k][name], value) }
			rho, random, cost, clicks := e.Initial.State(), stream.New(c.Seed, path), 0.0, 0.0
			for l := int64(1); l <= c.Steps; l++ {
				u, dy := 1.0, 0.0
				if l > 2 {
					u = min(schedule(l-2), 3)
				}
				step, _ := steps.Step(u)
				cost += rho.Expect(e.Cost.Running(u)) * e.Model.Dt
				dy, rho = step.Draw(rho, random.Uint64())
				if clicks += dy; l == 25 {
					add("midway", rho.Bloch().Y)
				}
			}
			add("x", rho.Bloch().X)
			add("y", rho.Bloch().Y)
			add("z", rho.Bloch().Z)
			add("clicks", clicks)
			add("cost", cost+rho.Expect(e.Cost.Terminal))
			add("extra", samples[k]["cost"][path]-samples[0]["cost"][path])
		}
	}
	check := func(k int, name string, got ensemble.Estimate) {
		mean, deviation := stat.MeanStdDev(samples[k][name], nil)
		near(t, name, got.Mean, mean, 1e-12)
		near(t, name+" deviation", got.SD, deviation, 1e-12)
		near(t, name+" standard error", got.StdErr, stat.StdErr(deviation, float64(c.Paths)), 1e-12)
	}
	for k, r := range results {
		p := r.Path[25]
		for name, got := range map[string]ensemble.Estimate{"x": r.X, "y": r.Y, "z": r.Z, "clicks": *r.Clicks, "cost": *r.Cost,
			"midway": {Mean: p.Mean.Y, SD: p.SD.Y, StdErr: p.SD.Y / math.Sqrt(float64(c.Paths))}} {
			check(k, name, got)
		}
		var counts [ensemble.Bins]int64
		for _, x := range samples[k]["x"] {
			counts[int(math.Round(x*ensemble.Bins/2))+ensemble.Bins/2]++
		}
		if r.Distribution.X != counts {
			t.Errorf("distribution %v, want %v", r.Distribution.X, counts)
		}
	}
	check(1, "extra", *results[1].ExtraCost)
	near(t, "u at step 25", results[0].Path[25].U, 2.3, 0)
}

func TestResultsDependOnTheSeedAlone(t *testing.T) {
	c := config(vectors.Experiment(t, "demo", "control.delay=1", "plant.params.g=2"), 2100, 30)
	if !testing.Short() {
		c.Steps = 1100 // so that a block hands in its mean path in several parts
	}
	c.Workers = 1
	want := compare(t, c, off, bangBang(2))
	for _, c.Workers = range []int{2, 3, 64} {
		if got := compare(t, c, off, bangBang(2)); !reflect.DeepEqual(got, want) {
			t.Errorf("%d workers: cost %+v, want %+v", c.Workers, *got[1].Cost, *want[1].Cost)
		}
	}
	if alone := run(t, c, bangBang(2)); *alone.Cost != *want[1].Cost {
		t.Errorf("alone, the controller costs %+v; in a comparison, %+v", *alone.Cost, *want[1].Cost)
	}
	if c.Seed++; run(t, c, bangBang(2)).Z == want[1].Z {
		t.Error("another seed gave the same result")
	}
}

func TestNoTwoPathsOrSeedsShareAStream(t *testing.T) {
	var mu sync.Mutex
	firstSamples := map[float64]bool{}
	c := config(vectors.Experiment(t, "dispersive", "detector.kind=analog"), 1100, 2)
	for c.Seed = range 5 {
		run(t, c, law(func(in ensemble.Input) float64 {
			mu.Lock()
			defer mu.Unlock()
			if !math.IsNaN(in.DY) {
				firstSamples[in.DY] = true
			}
			return 0
		}).controller())
	}
	if len(firstSamples) != 5*1100 {
		t.Errorf("%d different first samples from 5500 paths", len(firstSamples))
	}
}

func TestAScheduleEqualsFeedbackThatIgnoresItsInput(t *testing.T) {
	for _, kind := range []string{"homodyne", "counting", "analog"} {
		c := config(vectors.Experiment(t, "demo", "detector.kind="+kind, "control.delay=3"), 600, 50)
		scheduled := run(t, c, ensemble.Controller{Schedule: func(int64) float64 { return 99 }})
		if fedBack := run(t, c, law(func(ensemble.Input) float64 { return 99 }).controller()); !reflect.DeepEqual(scheduled, fedBack) {
			t.Errorf("%s: %+v, and by feedback %+v", kind, scheduled.Z, fedBack.Z)
		}
	}
}

func TestEveryThinsThePathAndKeepsItsEnds(t *testing.T) {
	c := config(vectors.Experiment(t, "dispersive"), 5, 2500)
	full := run(t, c, off).Path
	for every, want := range map[int64][]ensemble.Point{
		0: {}, 1000: {full[0], full[1000], full[2000], full[2500]}, 1250: {full[0], full[1250], full[2500]}, math.MaxInt64: {full[0], full[2500]},
	} {
		if c.Every = every; !reflect.DeepEqual(run(t, c, off).Path, want) {
			t.Errorf("every %d steps: %+v", every, run(t, c, off).Path)
		}
	}
}

func TestImpossibleObservationsAreTreatedAsMissing(t *testing.T) {
	// The filter believes that the atom has nothing to emit.
	e := vectors.Experiment(t, "emission", "model.initial=ground", "plant.model.initial=excited")
	r := run(t, config(e, 700, 300), law(func(in ensemble.Input) float64 {
		if in.DY == 1 || in.State.GG != 1 {
			t.Errorf("the controller was shown %+v", in)
		}
		return 0
	}).controller())
	if clicks := math.Round(700 * r.Clicks.Mean); clicks < 300 || float64(r.Rejected) != clicks {
		t.Errorf("%d rejected of %g clicks", r.Rejected, clicks)
	}
}

func TestFailuresNameTheControllerAndTheStep(t *testing.T) {
	constant := func(u float64) ensemble.Controller {
		return law(func(ensemble.Input) float64 { return u }).controller()
	}
	for _, c := range []struct {
		override   string
		controller ensemble.Controller
		want       string
	}{
		{"control.delay=0", constant(math.NaN()), "step 1: it answered NaN on path"},
		{"control.delay=0", constant(math.Inf(-1)), "step 1: it answered -Inf on path"},
		{"control.delay=2", ensemble.Controller{Schedule: func(int64) float64 { return math.NaN() }}, "step 1: the schedule gave NaN"},
		{"model.L3=sx/(u - 3)", constant(3), "step 1: the simulated plant: at u = 3, L3 is not finite"},
		{"cost.running=sx/(u - 3)", constant(3), "the realised cost is not finite"},
		{"cost.running=1e200*sz", constant(3), "the realised cost is not finite"},
		{"control.delay=0", ensemble.Controller{Open: func(int) (ensemble.Feedback, error) { return nil, errors.New("no room") }}, "no room"},
	} {
		_, err := ensemble.Run(t.Context(), config(vectors.Experiment(t, "demo", c.override), 3000, 5), off, c.controller)
		if failed := new(ensemble.Error); !errors.As(err, &failed) || failed.Controller != 1 || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q under the second controller", c.override, err, c.want)
		}
	}
	if _, err := ensemble.Run(t.Context(), config(vectors.Experiment(t, "demo"), 0, 5), off); err == nil {
		t.Error("an ensemble of no paths was accepted")
	}
}

func TestAnEndlessEnsembleStartsAtOnceAndCanBeCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	c := config(vectors.Experiment(t, "demo"), math.MaxInt64, math.MaxInt64)
	c.Every, c.Progress = 0, func(float64) { cancel() }
	if _, err := ensemble.Run(ctx, c, off); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}
