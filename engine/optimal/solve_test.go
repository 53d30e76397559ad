package optimal

import (
	"context"
	"errors"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

var (
	ground  = quantum.Bloch{Z: -1}
	excited = quantum.Bloch{Z: 1}
)

func onCircle(theta float64) quantum.Bloch {
	return quantum.Bloch{X: math.Sin(theta), Z: math.Cos(theta)}
}

func solve(t testing.TB, e *experiment.Experiment, s Settings) *Policy {
	t.Helper()
	p, err := Solve(t.Context(), Request{Experiment: e, Settings: s})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func near(t testing.TB, what string, got, want, within float64) {
	t.Helper()
	if !(math.Abs(got-want) <= within) {
		t.Errorf("%s is %.9g, want %.9g within %.2g", what, got, want, within)
	}
}

func valueAt(p *Policy, state quantum.Bloch) float64 {
	value, _ := p.at(state)
	return value
}

func heavy(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("a long computation")
	}
	t.Parallel()
}

func TestVectors(t *testing.T) {
	sets := map[string]string{"ball": "ball", "circle": "circle", "counting": "circle", "disc": "disc", "risk": "circle"}
	for _, dir := range vectors.Cases(t, "optimal") {
		t.Run(filepath.Base(dir), func(t *testing.T) {
			e := vectors.Experiment(t, filepath.Join(dir, "experiment.toml"))
			settings, err := SettingsFrom(e.Controller.Params)
			if err != nil {
				t.Fatal(err)
			}
			p := solve(t, e, settings)
			if got := p.Summary().Set; got != sets[filepath.Base(dir)] {
				t.Errorf("solved on the %s", got)
			}
			for _, row := range vectors.Rows(t, filepath.Join(dir, "values.csv")) {
				got := valueAt(p, quantum.Bloch{X: row["x"], Y: row["y"], Z: row["z"]})
				t.Logf("%.6f, off by %.1e", got, got/row["value"]-1)
				near(t, "the value", got, row["value"], max(0.01*row["value"], 0.005))
			}
		})
	}
}

func TestThePapersTablesAtFullSize(t *testing.T) {
	heavy(t)
	for _, name := range []string{"energy", "tilted"} {
		p := solve(t, vectors.Experiment(t, "dp-"+name), Settings{})
		if s := p.Summary(); s.Grid != 100_000 || s.Controls != 401 {
			t.Fatalf("dp-%s was solved on %s", name, p)
		}
		for _, row := range vectors.Rows(t, vectors.Path("optimal", "paper-"+name+".csv")) {
			state := quantum.Bloch{X: row["x"], Z: row["z"]}
			value, u := p.at(state)
			t.Logf("%s: off by %.1e", name, value-row["value"])
			near(t, name+": V₀", value, row["value"], min(1e-4, row["value"]+1e-12)) // a cost of 0 is exact
			near(t, name+": u₀", u, row["u"], 0.051)
			near(t, name+": the table's u₀", p.Control(state, Endless), row["u"], 0.051)
		}
	}
}

func TestInfiniteHorizons(t *testing.T) {
	heavy(t)
	e := vectors.Experiment(t, "dp-tilted")
	discounted := solve(t, e, Settings{Grid: 16_000, Horizon: Discounted, Discount: 2})
	near(t, "the discounted V(π/4)", valueAt(discounted, onCircle(math.Pi/4)), 0.2775, 1e-4)
	near(t, "the discounted V(π)", valueAt(discounted, ground), 2.0459, 1e-4)
	average := solve(t, e, Settings{Grid: 16_000, Horizon: Average})
	near(t, "the average cost", *average.Summary().AverageCost, 0.6098, 1e-4)
	for _, p := range []*Policy{discounted, average} {
		if s := p.Summary(); s.Stopped != Converged || s.Bound > 1e-4 {
			t.Errorf("ended as %s", p)
		}
	}
}

func TestStoppingEarlyKeepsToItsBound(t *testing.T) {
	e := vectors.Experiment(t, "dp-tilted", "model.dt=0.02")
	for _, horizon := range []Horizon{Discounted, Average} {
		figure := func(tolerance float64) (value, bound float64) {
			p := solve(t, e, Settings{Grid: 1000, Controls: 21, Horizon: horizon, Tolerance: tolerance})
			if s := p.Summary(); s.AverageCost != nil {
				return *s.AverageCost, s.Bound
			}
			return valueAt(p, ground), p.Summary().Bound
		}
		rough, bound := figure(0.1)
		fine, fineBound := figure(1e-6)
		near(t, string(horizon), rough, fine, bound+fineBound)
		if rough == fine || bound < 100*fineBound {
			t.Errorf("%s: the tolerance changed nothing: bounds %g and %g", horizon, bound, fineBound)
		}
	}
}

// With no control, z is a martingale, so the long-run cost is 1 − z at the start.
// Controls that are never worth choosing must not loosen the tolerances.
func TestControlsOfHugeCostChangeNothing(t *testing.T) {
	const wall = "cost.running=0.25*u*u + exp(4*(abs(u) - 5)) + 5*(id - sz)"
	narrow := solve(t, vectors.Experiment(t, "dp-energy", wall, "control.min=-7", "control.max=7"), Settings{Grid: 2000, Controls: 29})
	wide := solve(t, vectors.Experiment(t, "dp-energy", wall, "control.min=-20", "control.max=20"), Settings{Grid: 2000, Controls: 81})
	near(t, "V₀", valueAt(wide, onCircle(math.Pi)), valueAt(narrow, onCircle(math.Pi)), 1e-4)
}

func TestControlsTooFarApartAreNamed(t *testing.T) {
	for limit, want := range map[string]bool{"10": false, "1000": true} {
		p := solve(t, vectors.Experiment(t, "dp-energy", "control.min=-"+limit, "control.max="+limit), Settings{Grid: 500, Controls: 81})
		if strings.Contains(p.String(), "raise controls") != want {
			t.Errorf("with limits of ±%s: %s", limit, p)
		}
	}
}

func TestAnAverageCostThatDependsOnTheStart(t *testing.T) {
	e := vectors.Experiment(t, "dp-energy", "model.L3=0", "model.dt=0.05", "model.initial=[1, 0, 0]", "cost.running=id - sz")
	p := solve(t, e, Settings{Grid: 256, Controls: 2, Horizon: Average})
	if s := p.Summary(); s.Stopped != Stalled || !strings.Contains(p.String(), "NOT converged") {
		t.Errorf("ended as %s", p)
	}
	near(t, "the average cost", *p.Summary().AverageCost, 1, 1e-3)
}

func TestALongHorizonGrowsByTheAverageCost(t *testing.T) {
	s := Settings{Grid: 1000, Controls: 21}
	over := func(steps string) *Policy {
		return solve(t, vectors.Experiment(t, "dp-tilted", "model.dt=0.02", "cost.steps="+steps), s)
	}
	short, long := over("100"), over("100100")
	if long.Summary().Stopped != Converged || short.Summary().Stopped != Complete {
		t.Errorf("ended as %s, and as %s", long, short)
	}
	s.Horizon = Average
	near(t, "the cost per unit time", (valueAt(long, ground)-valueAt(short, ground))/2000, *over("1").Summary().AverageCost, 1e-4)
}

func TestRiskTendsToNeutral(t *testing.T) {
	e := vectors.Experiment(t, "dp-tilted", "cost.steps=100")
	value := func(risk float64) float64 {
		return valueAt(solve(t, e, Settings{Grid: 1000, Controls: 21, Risk: risk}), ground)
	}
	neutral := value(0)
	for _, risk := range []float64{1e-300, 1e-12, 1e-6} {
		near(t, "the value", value(risk), neutral, 10*risk+1e-9)
	}
	if averse := value(0.3); averse < neutral+0.05 {
		t.Errorf("risk 0.3 gives %g, against %g with none", averse, neutral)
	}
}

// Left alone in the ground state, W = (1 + 10·risk·dt/2)^(2k)·e^(2·risk).
func TestAHugeRiskDoesNotOverflow(t *testing.T) {
	const risk = 50
	e := vectors.Experiment(t, "dp-energy", "control.min=0", "control.max=0")
	for _, starts := range [][]quantum.Bloch{nil, {{}}} {
		p, err := Solve(t.Context(), Request{Experiment: e, Settings: Settings{Grid: 512, Risk: risk}, Starts: starts})
		if err != nil {
			t.Fatal(err)
		}
		near(t, "the value", valueAt(p, ground), 1800*math.Log1p(risk*5.0/300)/risk+2, 1e-6)
		if !strings.Contains(p.String(), "only upper bounds") {
			t.Errorf("the lost range goes unmentioned: %s", p)
		}
	}
}

// The circle needs no bends and no shells, so it checks both. Under risk, mixed
// states cost so much more that the least leak from them would show.
func TestWiderSetsAgreeWithTheCircle(t *testing.T) {
	heavy(t)
	e := vectors.Experiment(t, "dp-energy")
	for _, c := range []struct {
		off          quantum.Bloch
		risk, within float64
	}{{quantum.Bloch{}, 0, 0.002}, {quantum.Bloch{}, 1, 0.01}, {quantum.Bloch{Y: 1}, 0, 0.01}} {
		circle := solve(t, e, Settings{Grid: 8000, Controls: 7, Risk: c.risk})
		wide, err := Solve(t.Context(), Request{Experiment: e, Settings: Settings{Controls: 7, Risk: c.risk}, Starts: []quantum.Bloch{c.off}})
		if err != nil {
			t.Fatal(err)
		}
		want := valueAt(circle, ground)
		near(t, wide.String(), valueAt(wide, ground), want, c.within*want)
		near(t, "the value at the target", valueAt(wide, excited), 0, 1e-9)
	}
}

func TestPointsOffTheSet(t *testing.T) {
	e := vectors.Experiment(t, "dp-energy", "model.dt=0.1", "cost.steps=4")
	p := solve(t, e, Settings{Controls: 5})
	states := []quantum.Bloch{{X: 0.2, Y: 0.7, Z: -0.1}, {X: 0.3}, ground, {Z: 0.5}}
	points, wider, err := p.Points(t.Context(), states...)
	if err != nil || len(wider) != 2 {
		t.Fatalf("%d wider policies, %v", len(wider), err)
	}
	for i, set := range []string{"ball", "disc", "circle", "disc"} {
		if points[i].Set != set {
			t.Errorf("%v was solved on the %s", states[i], points[i].Set)
		}
		near(t, set, points[i].Value, newTree(t, e, p.Controls(), 0).value(states[i]), 0.01)
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct {
		preset, override string
		settings         Settings
		want             string
	}{
		{"emission", "model.dt=0.1", Settings{}, "has no [cost]"},
		{"dp-energy", "cost.steps=900", Settings{Grid: 1e9}, "about 170.0 GB of memory, and the limit is 2 GB"},
		{"demo", "cost.steps=900", Settings{Grid: 1 << 53}, "GB of memory"},
		{"dp-energy", "cost.steps=1000000000", Settings{}, "GB of memory"},
		{"dp-energy", "cost.running=1/(u - 5)", Settings{}, "at u = 5, cost.running"},
		{"dp-energy", "model.L3=sy/(u - 5)", Settings{}, "at u = 5, L3"},
		{"dp-energy", "cost.running=0", Settings{Horizon: Average}, "only cost.running"},
		{"dp-energy", "cost.running=-100*sz", Settings{Risk: 10}, "not positive: lower risk"},
		{"dp-energy", "cost.steps=20", Settings{Grid: 100, Risk: 1e6}, "lower risk"},
		{"dp-energy", "cost.steps=20", Settings{Grid: 100, Risk: 1e6, RiskForm: Realised}, "lower risk"},
		{"dp-energy", "cost.running=-100*id", Settings{Grid: 100, Risk: 200, RiskForm: Realised}, "lower risk"},
		{"dp-energy", "cost.running=1e308*sz", Settings{Grid: 100}, "overflows"},
	} {
		_, err := Solve(t.Context(), Request{Experiment: vectors.Experiment(t, c.preset, c.override), Settings: c.settings})
		if !fault.IsInput(err) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s with %s: got %v, want %q", c.preset, c.override, err, c.want)
		}
	}
}

func TestProgressAndCancelling(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var reports []float64
	cache := cacheIn(t.TempDir(), 1e9)
	_, err := Solve(ctx, Request{
		Experiment: vectors.Experiment(t, "dp-energy"), Settings: Settings{Grid: 1000}, Cache: cache,
		Progress: func(fraction float64, _ string) {
			if reports = append(reports, fraction); len(reports) == 9 {
				cancel()
			}
		},
	})
	if !errors.Is(err, context.Canceled) || fault.IsInput(err) || len(reports) != 9 || reports[8] != 0.01 {
		t.Errorf("got %v after the reports %v", err, reports)
	}
	if left := entries(t, cache); len(left) != 0 {
		t.Errorf("the cache holds %v", left)
	}
}
