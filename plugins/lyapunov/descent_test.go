package lyapunov

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/matrix"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
	"github.com/qconsole/qconsole/plugins/internal/linear"
	"github.com/qconsole/qconsole/plugins/sdk"
)

func spin(t *testing.T, settings ...string) *experiment.Experiment {
	return vectors.Experiment(t, vectors.Path("feedback", "spin.toml"), settings...)
}

func descentSetup(e *experiment.Experiment, more ...any) *sdk.Setup {
	s := &sdk.Setup{Experiment: e, Values: map[string]any{"law": "descent", "gain": 5.0}}
	for i := 0; i < len(more); i += 2 {
		s.Values[more[i].(string)] = more[i+1]
	}
	return s
}

func TestMinimiseAgreesWithASearch(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		a, b := random.NormFloat64(), random.NormFloat64()
		best := minimise(a, b, 2)
		for u := -2.0; u <= 2; u += 1.0 / 64 {
			if math.Abs(best) > 2 || a*u+b*u*u/2 < a*best+b*best*best/2-1e-15 {
				t.Fatalf("a = %v, b = %v: %v beats %v", a, b, u, best)
			}
		}
	}
	if both, flat := minimise(0, -1, 2), minimise(0, 0, 2); both != 2 || flat != 0 {
		t.Errorf("a tie of the ends gives %v, and no slope at all %v", both, flat)
	}
}

// For spin 2 under jy, the rates go as 4 between m = ±2 and ±1, and 6 from there to 0.
// So T₂ − T₁ = 1/4 and T₁ = 2/6, and T₂/T₁ = 7/4.
func TestWeightsAreHittingTimes(t *testing.T) {
	for _, h := range []string{"u*jy", "3*jz + 2*sin(u)*cos(7*t)*jy"} {
		s := descentSetup(spin(t, "model.H="+h))
		weights, err := chooseWeights(s, []linear.Derivative{linear.Differentiate(s.Experiment.System.H, 0)})
		for level, want := range []float64{1.75, 1, 0, 1, 1.75} {
			if got := real(weights.At(level, level) / weights.At(1, 1)); err != nil || !(math.Abs(got-want) < 1e-12) {
				t.Errorf("%s: level %d has %v (%v), want %v", h, level, got, err, want)
			}
		}
	}
}

func TestLevelsThatAreCutOffGetTheLargestWeight(t *testing.T) {
	s := descentSetup(spin(t, "model.H=u*(jp^2 + jm^2)"))
	weights, err := chooseWeights(s, []linear.Derivative{linear.Differentiate(s.Experiment.System.H, 0)})
	if err != nil || weights.At(1, 1) != weights.At(0, 0) || weights.At(0, 0) == 0 || !strings.Contains(s.Note, "from 2 of the 5 levels") {
		t.Errorf("got %v, %q, %v", weights, s.Note, err)
	}
}

// The terms must be the derivatives of V under the exact turn, also when that varies in time.
func TestTermsAreTheDerivativesOfTheExactTurn(t *testing.T) {
	const now, weights = 0.3, "jz^2 + jx"
	e := spin(t, "model.dt=0.5", "model.H=u*(jy + cos(2*t)*jx + t*jz)")
	d, err := newDescent(descentSetup(e, "weights", weights))
	if err != nil {
		t.Fatal(err)
	}
	lambda, _ := e.Operator(weights)
	projector, _ := e.Operator("|2> + 2*i*|1> - |-1>")
	rho, rows := linear.AtRest(projector, 0), e.System.H.At(now, 1)
	v := func(u float64) float64 {
		turn := matrix.FromFunction(5, func(i, j int) complex128 { return complex(0, -u*e.System.Dt) * rows[i][j] }).Exp()
		return real(linear.AtRest(lambda, 0).Mul(turn).Mul(rho).Mul(turn.Dagger()).Trace())
	}
	total := func(terms []term) (sum float64) {
		for _, term := range terms {
			sum += term.coef(now) * real(term.matrix.Mul(rho).Trace())
		}
		return sum
	}
	const h = 1e-4
	a, b := total(d.controls[0].slope), total(d.controls[0].curvature)
	if wantA, wantB := (v(h)-v(-h))/(2*h), (v(h)-2*v(0)+v(-h))/(h*h); !(math.Abs(a-wantA) < 1e-6 && math.Abs(b-wantB) < 1e-5) {
		t.Errorf("a = %v and b = %v, want %v and %v", a, b, wantA, wantB)
	}
}

// Under H = −u σy, V goes as 1 − cos(θ − 2u dt), whose parabola is least at u = tan θ/(2 dt).
func TestDescentOnAQubit(t *testing.T) {
	law := newLaw(t, load(t, "controller.law=descent", "model.dt=0.01", "model.L3=-u*sy"))
	for theta, want := range map[float64]float64{0: 0, 0.01: math.Tan(0.01) / 0.02, 1: 1, -2: -1, math.Pi: 1, -math.Pi: 1} {
		if got := law(onCircle(theta)); !(math.Abs(got-want) < 1e-9) {
			t.Errorf("at θ = %v: got %v, want %v", theta, got, want)
		}
	}
}

func TestQubitLawsAreTheSameOnAGeneralFile(t *testing.T) {
	for _, law := range []string{"switching", "greedy"} {
		settings := []string{"controller.law=" + law, "model.T1=20"}
		released, general := newLaw(t, load(t, settings...)), newLaw(t, load(t, append(settings, "model.collapse=['0*sm']")...))
		for theta := -3.1; theta < 3.1; theta += 0.001 {
			if state := (quantum.Bloch{X: 0.6 * math.Sin(theta), Y: 0.8 * math.Sin(theta), Z: math.Cos(theta)}); released(state) != general(state) {
				t.Fatalf("%s at %v: %v against %v", law, state, general(state), released(state))
			}
		}
	}
}

func TestRefusalsOnAnySystem(t *testing.T) {
	for says, s := range map[string]*sdk.Setup{
		"no control moves the state": descentSetup(spin(t, "model.H=u*jz")),
		"set cost.target, or":        descentSetup(vectors.Experiment(t, vectors.Path("speed", "spin.toml"))),
		"set cost.target instead":    descentSetup(spin(t), "target", []float64{1, 0, 0}),
		"for a lone qubit":           descentSetup(spin(t), "law", "greedy"),
		"weights belongs to":         descentSetup(spin(t), "law", "greedy", "weights", "jz"),
	} {
		if _, err := prepareVector(t.Context(), s); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %q", err, says)
		}
	}
}
