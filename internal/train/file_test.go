package train

import (
	"math"
	"os"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

// The fixture stands for what users have stored. Never change it.
const fixture = "testdata/version1.json"

func TestAPolicyOfVersion1OpensAndMeansWhatTheManualSays(t *testing.T) {
	p := must(Load(fixture))
	if warning, err := p.Suits(vectors.Experiment(t, "dp-energy")); warning != "" || err != nil {
		t.Errorf("got %q and %v on its own experiment, whose fingerprint is %s", warning, err, fingerprint(vectors.Experiment(t, "dp-energy")))
	}
	const x, z, left = 0.6, -0.8, 0.25
	softsign := func(y float64) float64 { return y / (1 + math.Abs(y)) }
	first := softsign(0.1*(2*left-1) + 0.3*math.Exp(-10*left) + 4*x + 0.5)
	second := softsign(-0.2*(2*left-1) + x - 2*z)
	want := 10 * math.Tanh(0.7*first+0.05*second-0.25)

	u := make([]float64, 1)
	p.NewLaw(1).Controls(676, quantum.Bloch{X: x, Z: z}.State().Density(), u)
	if math.Abs(u[0]-want) > 1e-12 {
		t.Errorf("u = %v, want %v", u[0], want)
	}
	if again := must(parse(encoded(p))); string(encoded(again)) != string(encoded(p)) {
		t.Error("writing and reading changes it")
	}
}

func TestAPolicyKnowsItsProblem(t *testing.T) {
	p := must(Load(fixture))
	for _, other := range []string{
		"params.g=1.001", "model.dt=0.003", "model.initial=mixed", "model.T1=9", "model.L3=-u*sx", "detector.efficiency=0.9",
		"detector.kind=analog", "control.max=9", "control.delay=1", "cost.steps=901", "cost.terminal=0", "cost.running=u*u",
	} {
		if warning, err := p.Suits(vectors.Experiment(t, "dp-energy", other)); !strings.Contains(warning, "another model") || err != nil {
			t.Errorf("%s: got %q and %v", other, warning, err)
		}
	}
	_, err := p.Suits(vectors.Experiment(t, vectors.Path("feedback", "two-atoms.toml")))
	if err == nil || !strings.Contains(err.Error(), "for 2 levels, 1 input and 1 control, and this experiment has 4 levels, 2 inputs") {
		t.Errorf("got %v", err)
	}
}

func TestDamagedPoliciesAreRefused(t *testing.T) {
	whole := string(must(os.ReadFile(fixture)))
	for _, c := range [][3]string{
		{whole, "", "no policy"},
		{whole, "[1]", "no policy"},
		{`"layers"`, `"lay`, "cut short"},
		{"qconsole-policy", "other", "no policy"},
		{`"version": 1`, `"version": 2`, "upgrade"},
		{`"steps": 900`, `"steps": 0`, "steps must be"},
		{`"steps": 900`, `"steps": "many"`, "damaged"},
		{`"outputs": 1`, `"outputs": 2`, "an output for each"},
		{`"max": 10`, `"max": -11`, "min is above"},
		{`"index": [2]`, `"index": [4]`, "feature 1"},
		{`"weight": [1, -1]`, `"weight": [1]`, "feature 2"},
		{"[0.3, 0], ", "", "layer 1 needs 4 rows of 2"},
		{"[0.7]", "[0.7, 1]", "layer 2 needs 2 rows of 1"},
		{"[0.7]", "[1e300]", "none above"},
		{"[0.7]", "[null]", "null"},
		{"[-0.25]", "[]", "a bias for each control"},
	} {
		if _, err := parse([]byte(strings.Replace(whole, c[0], c[1], 1))); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("with %q: got %v, want %q", c[1], err, c[2])
		}
	}
}

func TestARunOfAnyLengthHasItsPlaceInTheHorizon(t *testing.T) {
	for _, c := range []struct {
		name                      string
		timed                     bool
		step, elapsed, last, want int64
	}{
		{"the horizon, early", false, 3, 3, 100, 3},
		{"the horizon, late", false, 97, 97, 100, 97},
		{"open-ended, early", false, 3, 3, 0, 3},
		{"open-ended, later", false, 5000, 5000, 0, 50},
		{"just swapped in", false, 5000, 2, 0, 2},
		{"a long run, early", false, 3, 3, 1000, 3},
		{"a long run, midway", false, 700, 700, 1000, 50},
		{"a long run, late", false, 990, 990, 1000, 90},
		{"a delay past the end", false, 1002, 1002, 1000, 100},
		{"a short run", false, 1, 1, 10, 91},
		{"a model with a clock", true, 70, 2, 0, 70},
		{"past its horizon", true, 700, 700, 0, 100},
	} {
		p := &Policy{header: header{Steps: 100, Timed: c.timed}}
		if got := p.Place(c.step, c.elapsed, c.last); got != c.want {
			t.Errorf("%s: got step %d, want %d", c.name, got, c.want)
		}
	}
}
