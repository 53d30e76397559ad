package lyapunov

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/plugins/sdk"
)

func load(t *testing.T, settings ...string) *experiment.Experiment {
	t.Helper()
	e, err := experiment.Load("lyapunov", settings...)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func tryLaw(t *testing.T, e *experiment.Experiment) (sdk.Law, *sdk.Setup, error) {
	t.Helper()
	values, err := param.Resolve(Plugin().Params, e.Controller.Params, e.Params)
	if err != nil {
		t.Fatal(err)
	}
	setup := &sdk.Setup{Experiment: e, Values: values}
	factory, err := prepare(t.Context(), setup)
	if err != nil {
		return nil, setup, err
	}
	return factory(), setup, nil
}

func newLaw(t *testing.T, e *experiment.Experiment) func(quantum.Bloch) float64 {
	t.Helper()
	law, _, err := tryLaw(t, e)
	if err != nil {
		t.Fatal(err)
	}
	return func(b quantum.Bloch) float64 { return law(sdk.Input{State: b.State()}) }
}

func onCircle(theta float64) quantum.Bloch {
	return quantum.Bloch{X: math.Sin(theta), Z: math.Cos(theta)}
}

func TestPapersDelta(t *testing.T) {
	_, setup, err := tryLaw(t, load(t))
	if err != nil || setup.Note != "delta = 5.5679194e-06" {
		t.Errorf("got %q, %v", setup.Note, err)
	}
}

// δ is the root of sin(2λw)/(λw)·√((2−δ)δ) = 2·gain·sin²(λw)/w²·(1−δ), w = √(1+λ²·gain²).
func TestDeltaSolvesThePapersEquation(t *testing.T) {
	for _, dt := range []string{"1/3000", "1/300", "1/20"} {
		for _, gain := range []float64{0.1, 1, 2, 10} {
			// Relaxation and the detector's efficiency must not matter.
			model := load(t, "model.dt="+dt, "model.T1=20", "detector.efficiency=0.5").System
			delta, err := threshold(model, gain)
			lambda, w := math.Sqrt(model.Dt), math.Sqrt(1+model.Dt*gain*gain)
			left := math.Sin(2*lambda*w) / (lambda * w) * math.Sqrt((2-delta)*delta)
			right := 2 * gain * math.Pow(math.Sin(lambda*w)/w, 2) * (1 - delta)
			if err != nil || !(math.Abs(left/right-1) < 1e-6) {
				t.Errorf("dt = %s, gain = %v: δ = %v gives %v against %v (%v)", dt, gain, delta, left, right, err)
			}
		}
	}
}

func TestGreedyEqualsSwitchingOnThePapersCircle(t *testing.T) {
	switching, greedy := newLaw(t, load(t)), newLaw(t, load(t, "controller.law=greedy"))
	edge := math.Acos(1 - 5.5679194e-6)
	for theta, want := range map[float64]float64{0: 0, 0.999 * edge: 0, -0.999 * edge: 0, 1.001 * edge: 1, -1.001 * edge: -1, math.Pi: 1} {
		if s, g := switching(onCircle(theta)), greedy(onCircle(theta)); s != want || g != want {
			t.Errorf("θ = %v: switching gives %v and greedy %v, want %v", theta, s, g, want)
		}
	}
	for i := range 10_000 {
		if state := onCircle(2 * math.Pi * (float64(i) + 0.5) / 10_000); switching(state) != greedy(state) {
			t.Fatalf("at %v, switching gives %v and greedy %v", state, switching(state), greedy(state))
		}
	}
}

// expected averages target·(next state) over the detector's outcomes.
func expected(t *testing.T, model *quantum.Model, from, target quantum.Bloch, u float64) (mean float64) {
	step, err := model.Step(u)
	if err != nil {
		t.Fatal(err)
	}
	for _, outcome := range step.Outcome {
		next := outcome.Apply(from.State())
		mean += next.Trace() * target.Dot(next.Normalised().Bloch())
	}
	return mean
}

func TestSwitchingMakesVASupermartingale(t *testing.T) {
	e := load(t, "controller.gain=2")
	law := newLaw(t, e)
	for theta := 1e-4; theta < math.Pi; theta *= 1.02 {
		for _, state := range []quantum.Bloch{onCircle(theta), onCircle(-theta)} {
			if next := expected(t, e.Model, state, excited, law(state)); next < state.Z-1e-15 {
				t.Fatalf("from %v, z is expected to fall to %v", state, next)
			}
		}
	}
}

func TestGreedyPicksTheBestControlForAnyModelAndTarget(t *testing.T) {
	e := load(t, "model.L2=i*sm", "model.L3=u*sx + 0.3*sz", "model.T1=5", "control.min=-2",
		"controller.law=greedy", "controller.gain=3", "controller.target=[0, 0.6, 0.8]")
	law, target, random := newLaw(t, e), quantum.Bloch{Y: 0.6, Z: 0.8}, rand.New(rand.NewPCG(1, 1))
	for range 300 {
		state := quantum.Bloch{X: random.NormFloat64(), Y: random.NormFloat64(), Z: random.NormFloat64()}
		state = state.Scale(random.Float64() / state.Length())
		best := 0.0
		for _, u := range []float64{3, -2} {
			if expected(t, e.Model, state, target, u) > expected(t, e.Model, state, target, best) {
				best = u
			}
		}
		if u := law(state); u != best {
			t.Fatalf("at %v it picks %v, want %v", state, u, best)
		}
	}
}

func TestSwitchingKeepsToAGivenDeltaAndTheLimits(t *testing.T) {
	law := newLaw(t, load(t, "controller.delta=0.5", "controller.gain=50", "control.min=-3"))
	for theta, want := range map[float64]float64{1: 0, 1.1: 10, -1.1: -3} {
		if u := law(onCircle(theta)); u != want {
			t.Errorf("θ = %v: u = %v, want %v", theta, u, want)
		}
	}
}

func TestUnsuitedExperimentsAreRefused(t *testing.T) {
	for settings, says := range map[string]string{
		"model.L3=0":                                      "switching law does not suit",
		"model.L3=-i*u*(sp-sm)":                           "switching law does not suit",
		"model.L3=u*sx":                                   "switching law does not suit",
		"model.L3=i*(sp-sm)":                              "switching law does not suit",
		"control.max=0":                                   "switching law does not suit",
		"controller.gain=0":                               "does nothing",
		"controller.target=[1,0,0]":                       `set law = "greedy"`,
		"controller.law=greedy model.L3=0":                "greedy law does not suit",
		"controller.law=greedy model.L3=u*sz":             "greedy law does not suit",
		"controller.law=greedy controller.delta=0.1":      "remove it",
		"controller.law=greedy controller.target=[0,0,0]": "no direction",
	} {
		if _, _, err := tryLaw(t, load(t, strings.Fields(settings)...)); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%s: got %v, want %q", settings, err, says)
		}
	}
}
