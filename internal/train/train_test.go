package train

import (
	"bytes"
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine/ensemble"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/optimal"
	"github.com/qconsole/qconsole/internal/cache"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

// tiny is the paper's problem in a few coarse steps.
func tiny(t testing.TB, overrides ...string) *experiment.Experiment {
	return vectors.Experiment(t, "dp-energy", append([]string{"model.dt=0.05", "cost.steps=16"}, overrides...)...)
}

func costOf(t testing.TB, e *experiment.Experiment, p *Policy, paths int64) *ensemble.Estimate {
	config := ensemble.Config{Experiment: e, Paths: paths, Steps: p.Steps, Seed: 1}
	return must(ensemble.Run(t.Context(), config, p.Controller(e.Control.Delay)))[0].Cost
}

func encoded(p *Policy) []byte {
	var b bytes.Buffer
	must(0, p.Write(&b))
	return b.Bytes()
}

func TestTrainingReachesTheOptimumOfDynamicProgramming(t *testing.T) {
	for name, overrides := range map[string][]string{
		"homodyne":     nil,
		"counting":     {"detector.kind=counting", "model.L2=i*sm"},
		"analog":       {"detector.kind=analog"},
		"tight limits": {"control.min=0", "control.max=2.5"},
	} {
		t.Run(name, func(t *testing.T) {
			e := tiny(t, overrides...)
			exact := must(optimal.Solve(t.Context(), optimal.Request{Experiment: e, Settings: optimal.Settings{Grid: 1000, Controls: 101}}))
			points, _, err := exact.Points(t.Context(), e.Initial)
			must(0, err)
			result := must(Train(t.Context(), Request{Experiment: e, Settings: Settings{Batch: 96}}))
			got, want := costOf(t, e, result.Policy, 4000), points[0].Value
			t.Logf("%.4f ± %.4f against %.4f: %s", got.Mean, got.StdErr, want, result.Summary)
			if result.Stopped != Converged || got.Mean > 1.03*want || got.Mean < want-4*got.StdErr {
				t.Fail()
			}
		})
	}
}

// With no noise, a pulse of area θ in the steps after the delay costs θ²/(4τ) + 1 + cos θ
// at best, where τ is their length. For τ = 1 that is least at θ = 2 sin θ.
func TestTrainingThroughADelayFindsTheClosedForm(t *testing.T) {
	const source = `
[model]
dt = 0.1
initial = "ground"
H = "u*sy/2"
collapse = []
[cost]
running = "u^2/4"
terminal = "1 - sz"
steps = 14
[control]
delay = 4
`
	const theta = 1.895494267
	for _, override := range []string{"control.predict=true", "control.predict=false", "control.max=1e6"} {
		e := must(experiment.Parse("", source, override))
		result := must(Train(t.Context(), Request{Experiment: e, Settings: Settings{Batch: 1}}))
		if got, want := costOf(t, e, result.Policy, 1).Mean, theta*theta/4+1+math.Cos(theta); math.Abs(got/want-1) > 0.002 {
			t.Errorf("%s: the cost is %v, want %v", override, got, want)
		}
	}
}

func TestThePolicyDependsOnTheSeedAndNotOnTheWorkers(t *testing.T) {
	policy := func(seed uint64, workers int) []byte {
		r := Request{Experiment: tiny(t), Settings: Settings{Seed: seed, Batch: 160, Updates: 3}, Workers: workers}
		return encoded(must(Train(t.Context(), r)).Policy)
	}
	if one := policy(1, 1); !bytes.Equal(one, policy(1, 3)) {
		t.Error("three workers give another policy than one")
	}
	first, second := must(parse(policy(1, 1))), must(parse(policy(2, 1)))
	if first.net.Params[len(first.net.Params)/2] == second.net.Params[len(first.net.Params)/2] {
		t.Error("two seeds give the same weight")
	}
}

func TestAnInterruptKeepsTheBestPolicy(t *testing.T) {
	r := Request{Experiment: tiny(t), Settings: Settings{Batch: 32, Updates: roundUpdates}}
	want := must(Train(t.Context(), r)).Policy

	ctx, cancel := context.WithCancel(t.Context())
	r.Updates, r.Progress = 0, func(r *Result) {
		if r.Updates == roundUpdates+5 {
			cancel()
		}
	}
	got := must(Train(ctx, r))
	want.Training = got.Summary
	if got.Stopped != Interrupted || got.Updates != roundUpdates+5 || !bytes.Equal(encoded(got.Policy), encoded(want)) {
		t.Errorf("%s: this is not the policy of the last validation", got.Summary)
	}
	if _, err := Train(ctx, r); !errors.Is(err, context.Canceled) {
		t.Errorf("with nothing learnt, got %v", err)
	}
}

func TestDegenerateProblemsTrainToFiniteControls(t *testing.T) {
	for _, overrides := range [][]string{
		{"control.min=0", "control.max=0"},
		{"cost.running=0", "cost.terminal=id"},
		{"model.L3=0"},
		{"cost.steps=1"},
		{"detector.kind=analog", "detector.bandwidth=2"},
	} {
		e := tiny(t, overrides...)
		result := must(Train(t.Context(), Request{Experiment: e, Settings: Settings{Batch: 32, Updates: 5}}))
		if cost := costOf(t, e, must(parse(encoded(result.Policy))), 8); !finite(cost.Mean) {
			t.Errorf("%v: the cost is %v", overrides, cost.Mean)
		}
	}
}

func TestUnsuitableRequestsAreRefused(t *testing.T) {
	for want, e := range map[string]*experiment.Experiment{
		"no [cost]":        vectors.Experiment(t, "emission"),
		"raise cost.steps": tiny(t, "control.delay=16"),
		"GB of memory":     tiny(t, "cost.steps=1000000"),
		"overflowed":       tiny(t, "cost.running=1e200*u*u"),
	} {
		if _, err := Train(t.Context(), Request{Experiment: e}); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestTheCacheKeepsOnlyWholeTrainingsOfTheSameProblem(t *testing.T) {
	folder, settings := cache.Folder{Dir: t.TempDir(), Limit: 1e9}, Settings{Batch: 32, Updates: 2}
	ctx, cancel := context.WithCancel(t.Context())
	if _, _, err := Cached(ctx, Request{Experiment: tiny(t), Settings: settings, Progress: func(*Result) { cancel() }}, folder); err == nil {
		t.Error("an interrupted training gave a policy")
	}
	var first []byte
	for i, c := range []struct {
		override string
		seed     uint64
		cached   bool
	}{{"params.g=1", 0, false}, {"model.L3=-u*sy", 0, true}, {"plant.params.g=2", 0, true}, {"params.g=2", 0, false}, {"params.g=1", 1, false}} {
		settings.Seed = c.seed
		p, note, err := Cached(t.Context(), Request{Experiment: tiny(t, c.override), Settings: settings}, folder)
		must(0, err)
		if i == 0 {
			first = encoded(p)
		}
		if (note == "from the cache") != c.cached || c.cached && !bytes.Equal(encoded(p), first) {
			t.Errorf("%+v: %s", c, note)
		}
	}
}
