package dp

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
	"github.com/qconsole/qconsole/plugins/sdk"
)

func TestMain(m *testing.M) {
	cache, err := os.MkdirTemp("", "qconsole-dp")
	if err == nil {
		err = os.Setenv("XDG_CACHE_HOME", cache)
	}
	if err != nil {
		panic(err)
	}
	code := m.Run()
	_ = os.RemoveAll(cache)
	os.Exit(code)
}

// start returns the set-up of a run from the initial state, with a step limit or 0.
func start(e *experiment.Experiment, steps int64) *sdk.Setup {
	return &sdk.Setup{Experiment: e, State: e.Initial.State(), Steps: steps}
}

func prepared(t *testing.T, s *sdk.Setup) sdk.Factory {
	t.Helper()
	var err error
	if s.Values, err = param.Resolve(Plugin().Params, s.Experiment.Controller.Params, s.Experiment.Params); err != nil {
		t.Fatal(err)
	}
	factory, err := prepare(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	return factory
}

// coarse returns dp-energy on a grid that is quick to solve.
func coarse(t *testing.T, overrides ...string) *experiment.Experiment {
	return vectors.Experiment(t, "dp-energy", append([]string{"controller.grid=1024", "controller.controls=81"}, overrides...)...)
}

func onCircle(theta float64) quantum.State {
	return quantum.Bloch{X: math.Sin(theta), Z: math.Cos(theta)}.State()
}

func stepOf(t *testing.T, e *experiment.Experiment, u float64) *quantum.Step {
	t.Helper()
	step, err := e.Model.Step(u)
	if err != nil {
		t.Fatal(err)
	}
	return step
}

// weighed returns RϱR, for R = I + risk·Q(u)·dt/2.
func weighed(e *experiment.Experiment, risk, u float64, rho quantum.State) quantum.State {
	r := quantum.Sandwich(quantum.Scalar(1).Add(e.Cost.Running(u).Scale(complex(risk*e.Model.Dt/2, 0))))
	return r.Apply(rho)
}

// exactCost runs a fresh law on every possible record of a run's last cost.steps
// steps, and returns the mean cost, or under risk log(W)/risk.
func exactCost(t *testing.T, s *sdk.Setup, factory sdk.Factory) float64 {
	e, risk := s.Experiment, s.Float("risk")
	records, total := 1<<e.Cost.Steps, 0.0
	for record := range records {
		law, rho, cost := factory(), s.State, 0.0 // the trace of rho carries the record's weight
		in := sdk.Input{State: s.State, DY: math.NaN()}
		for l := range e.Cost.Steps {
			in.Step = s.Steps - int64(e.Cost.Steps-l-1)
			in.U = law(in)
			cost += in.State.Expect(e.Cost.Running(in.U)) * e.Model.Dt
			step, k := stepOf(t, e, in.U), record>>l&1
			if rho = step.Outcome[k].Apply(weighed(e, risk, in.U, rho)); rho.Trace() <= 0 {
				break
			}
			in.State, in.DY = step.Outcome[k].Apply(in.State).Normalised(), step.DY[k]
		}
		if risk > 0 {
			total += rho.Expect(e.Cost.Terminal.Scale(complex(risk, 0)).Exp())
		} else {
			total += rho.Trace()*cost + rho.Expect(e.Cost.Terminal)
		}
	}
	if risk > 0 {
		return math.Log(total) / risk
	}
	return total
}

// The vectors' costs are the least possible, so only the right g_l at every
// step attains them. The law takes over in mid-run, at each of their states.
func TestSwappedInItAttainsTheOptimalCost(t *testing.T) {
	for _, dir := range vectors.Cases(t, "optimal") {
		e := vectors.Experiment(t, filepath.Join(dir, "experiment.toml"))
		for _, row := range vectors.Rows(t, filepath.Join(dir, "values.csv")) {
			s := &sdk.Setup{Experiment: e, State: quantum.Bloch{X: row["x"], Y: row["y"], Z: row["z"]}.State(), Steps: 1000}
			got, want := exactCost(t, s, prepared(t, s)), row["value"]
			t.Logf("%s: %.2e above the optimum", filepath.Base(dir), got/want-1)
			if !(got > want-1e-6 && got < 1.002*want) {
				t.Errorf("%s from %v: the law costs %.7f, want %.7f", filepath.Base(dir), s.State.Bloch(), got, want)
			}
		}
	}
}

func TestSwappedInOffTheCircleItWidensTheSet(t *testing.T) {
	e := vectors.Experiment(t, "dp-energy", "model.dt=0.05", "cost.steps=8", "controller.controls=21")
	home := start(e, 100)
	projecting := prepared(t, home)
	if !strings.Contains(home.Note, "x–z circle") || home.Target == nil || home.Target.Z != 1 {
		t.Errorf("from the ground state: %q, towards %v", home.Note, home.Target)
	}
	for set, state := range map[string]quantum.Bloch{"x–z disc": {X: 0.1, Z: -0.1}, "whole ball": {X: 0.1, Y: 0.95, Z: -0.1}} {
		s := &sdk.Setup{Experiment: e, State: state.State(), Steps: 100}
		right, projected := exactCost(t, s, prepared(t, s)), exactCost(t, s, projecting)
		if !strings.Contains(s.Note, set) || !(right < 0.95*projected) {
			t.Errorf("on %s the cost is %g, and under the circle's law %g", s.Note, right, projected)
		}
	}

	hardware := start(e, 0)
	hardware.Hardware = true
	if prepared(t, hardware); !strings.Contains(hardware.Note, "disc") {
		t.Errorf("a missing sample mixes the state, but on hardware it solved %s", hardware.Note)
	}
}

func TestTheScheduleCountsBackFromTheEnd(t *testing.T) {
	const horizon, limit = 40, 100
	curve := func(law sdk.Law, step int64) (controls [64]float64) {
		for i := range controls {
			controls[i] = law(sdk.Input{Step: step, State: onCircle(2 * math.Pi * float64(i) / 64)})
		}
		return controls
	}
	// With n steps left, the law is u₀ of the problem that has n steps in all.
	first := func(n int) [64]float64 {
		return curve(prepared(t, start(coarse(t, "model.dt=0.01", fmt.Sprint("cost.steps=", n)), 0))(), 1)
	}
	if first(1) == first(2) || first(10) == first(11) || first(10) == first(horizon) {
		t.Fatal("the laws are too alike to tell a step from the next")
	}
	for _, c := range []struct {
		limit, delay, step int64
		left               int
	}{
		{limit, 0, limit, 1}, {limit, 0, limit - 1, 2}, {limit, 0, limit - 9, 10},
		{limit, 0, limit - horizon + 1, horizon}, {limit, 0, 1, horizon},
		{10, 0, 1, 10},
		{0, 0, 1, horizon}, {0, 0, horizon, horizon}, {0, 0, 1e12, horizon},
		{limit, 3, limit - 12, 10}, {limit, 3, limit, 1},
	} {
		e := coarse(t, "model.dt=0.01", fmt.Sprint("cost.steps=", horizon), fmt.Sprint("control.delay=", c.delay), "control.predict=false")
		if curve(prepared(t, start(e, c.limit))(), c.step) != first(c.left) {
			t.Errorf("%+v: it follows another law", c)
		}
	}

	// To first order in dt, the last step minimises u²/4 − 2u·sin θ.
	for i, u := range curve(prepared(t, start(coarse(t), limit))(), limit) {
		if want := 4 * math.Sin(2*math.Pi*float64(i)/64); math.Abs(u-want) > 0.2 {
			t.Errorf("the last control at angle %d is %g, want %g", i, u, want)
		}
	}
}
