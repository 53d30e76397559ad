package formula_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine/param"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
	"github.com/qconsole/qconsole/plugins/formula"
	"github.com/qconsole/qconsole/plugins/sdk"
)

const dt = 0.25

var nan = math.NaN()

// prepare readies the plugin on a preset with steps of dt and a safe output of −1.
func prepare(t testing.TB, preset string, u any, overrides ...string) (sdk.VectorFactory, *sdk.Setup, error) {
	t.Helper()
	plugin := formula.Plugin()
	e := vectors.Experiment(t, preset, append([]string{"model.dt=0.25", "control.safe=-1", "params.k=3", "controller.u=k*x"}, overrides...)...)
	values, err := param.Resolve(plugin.Params, map[string]any{"u": u}, e.Constants())
	if err != nil {
		t.Fatal(err)
	}
	setup := &sdk.Setup{Experiment: e, Values: values}
	factory, err := plugin.PrepareVector(t.Context(), setup)
	return factory, setup, err
}

func mustPrepare(t testing.TB, preset string, u any, overrides ...string) sdk.VectorFactory {
	t.Helper()
	factory, _, err := prepare(t, preset, u, overrides...)
	if err != nil {
		t.Fatal(err)
	}
	return factory
}

// answer asks a law of one path and one control.
func answer(law sdk.VectorLaw, step int64, dy float64, expectations ...float64) float64 {
	u := []float64{nan}
	law(&sdk.VectorInput{Step: step, Time: float64(step-1) * dt, Paths: 1, Samples: []float64{dy}, Expectations: expectations}, u)
	return u[0]
}

func TestMemoriesHaveTheirClosedForms(t *testing.T) {
	for source, want := range map[string]func(since float64) float64{
		"integral(k)":                            func(s float64) float64 { return 3 * s },
		"lowpass(k, 2)":                          func(s float64) float64 { return 3 * (1 - math.Exp(-s/2)) },
		"lowpass(k, 0)":                          func(float64) float64 { return 3 },
		"abs(integral(i))":                       func(s float64) float64 { return s },
		"abs(lowpass(3 + 4*i, 1)) + integral(0)": func(s float64) float64 { return 5 * (1 - math.Exp(-s)) },
	} {
		factory := mustPrepare(t, "controlled", source)
		for range 2 { // a new law remembers nothing
			law := factory(1)
			for _, step := range []int64{11, 12, 13, 17, 40} { // it takes over late, and misses steps
				if got, want := answer(law, step, 0), want(float64(step-11)*dt); !(math.Abs(got-want) < 1e-13) {
					t.Errorf("%s at step %d is %g, want %g", source, step, got, want)
				}
			}
		}
	}
}

// The plain loop here shares nothing with the compiled one.
func TestManyPathsAgreeWithAPlainLoop(t *testing.T) {
	factory := mustPrepare(t, "fluorescence", []any{
		"k*z - tanh(x)*sin(t) + integral(lowpass(out_i/dt, 0.7) - z)",
		"lowpass(out_q*out_i, 2) + max(out_q, 0)",
	}, "params.lifetime=40")
	random := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{1, 3, 5, 70} {
		law, u := factory(n), make([]float64, 2*n)
		inner, outer, product := make([]float64, n), make([]float64, n), make([]float64, n)
		for step := int64(1); step <= 30; step++ {
			in := sdk.VectorInput{Step: step, Time: float64(step-1) * dt, Paths: n}
			for range 2 * n {
				sample := random.NormFloat64()
				if step == 1 || random.IntN(5) == 0 {
					sample = nan
				}
				in.Samples, in.Expectations = append(in.Samples, sample), append(in.Expectations, random.NormFloat64())
			}
			law(&in, u)
			for p := range n {
				z, x, i, q := in.Expectations[p], in.Expectations[n+p], in.Samples[p], in.Samples[n+p]
				if !math.IsNaN(i) {
					inner[p] = i/dt + (inner[p]-i/dt)*math.Exp(-dt/0.7)
				}
				if step > 1 {
					outer[p] += (inner[p] - z) * dt
				}
				if !math.IsNaN(i * q) {
					product[p] = i*q + (product[p]-i*q)*math.Exp(-dt/2)
				}
				first, second := 3*z-math.Tanh(x)*math.Sin(in.Time)+outer[p], product[p]
				if q > 0 {
					second += q
				}
				if !(math.Abs(u[p]-first)+math.Abs(u[n+p]-second) < 1e-12) {
					t.Fatalf("step %d, path %d of %d: %g and %g, want %g and %g", step, p, n, u[p], u[n+p], first, second)
				}
			}
		}
	}
}

func TestAMissingSampleSpoilsNothing(t *testing.T) {
	for source, want := range map[string][]float64{
		"2 + dy":             {2, 4, 2, -2},
		"integral(dy/dt)":    {0, 2, 2, -2},
		"dy/abs(dy)":         {-1, 1, -1, -1}, // safe where it would be 0/0
		"integral(1/dy)/dt":  {0, 0.5, 0.5, 0.25},
		"lowpass(dy, 1e-99)": {0, 2, 2, -4},
	} {
		law := mustPrepare(t, "controlled", source)(1)
		var got []float64
		for i, dy := range []float64{nan, 2, nan, -4} {
			got = append(got, answer(law, int64(i+1), dy))
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s gives %v, want %v", source, got, want)
		}
	}
}

func TestAValueThatIsNotRealIsAFault(t *testing.T) {
	for _, source := range []string{"sqrt(z)", "1/(1 + z)", "log(1 + z)"} {
		law := mustPrepare(t, "controlled", source)(1)
		if good, bad := answer(law, 1, 0, 1), answer(law, 2, 0, -1); math.IsNaN(good) || !math.IsNaN(bad) {
			t.Errorf("%s is %g at z = 1, and %g at z = −1", source, good, bad)
		}
	}
}

func TestItAsksOnlyForWhatItNames(t *testing.T) {
	_, setup, err := prepare(t, "controlled", "z + z*z + dy")
	if next, _ := setup.Observable("y"); err != nil || next != 1 {
		t.Errorf("it asked for %d observables (%v)", next, err)
	}
}

func TestAParameterHidesAnObservableWithANote(t *testing.T) {
	factory, setup, err := prepare(t, "controlled", "x", "params.x=7")
	if err != nil || answer(factory(1), 1, 0) != 7 || !strings.Contains(setup.Note, "x is the parameter") {
		t.Errorf("%q (%v)", setup.Note, err)
	}
}

func TestWithNoFormulaTheOutputIsSafe(t *testing.T) {
	if got := answer(mustPrepare(t, "controlled", nil)(1), 1, 0); got != -1 {
		t.Error(got)
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct {
		preset string
		u      any
		want   string
	}{
		{"controlled", "sz", "use an observable (x, y, z)"},
		{"controlled", "integral(sz)", "use an observable"},
		{"controlled", "u + 1", "u is a control"},
		{"controlled", "lowpas(x, 1)", `did you mean "lowpass"`},
		{"controlled", "lowpass(x)", "a value and a time constant"},
		{"controlled", "lowpass(x, -1)", "is negative"},
		{"controlled", "lowpass(x, z)", "must be a constant"},
		{"controlled", "integral(x, 1)", "one argument"},
		{"controlled", "i*x", "a control is real"},
		{"controlled", "1/0", "not finite"},
		{"controlled", strings.Repeat("integral(x)+", 257) + "0", "the limit is 256"},
		{"controlled", []any{"x", "y"}, "one expression for each control"},
		{"bell", "q1_z", "one expression for each control"},
		{"bell", []any{"q1_z", "q2.sz"}, "for u2: this is an operator"},
		{"bell", []any{"fidelty", 0.0}, `did you mean "fidelity"`},
	} {
		if _, _, err := prepare(t, c.preset, c.u); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.40v: %v, want %q", c.u, err, c.want)
		}
	}
}

func BenchmarkPhaseLock(b *testing.B) {
	const paths = 512
	law := mustPrepare(b, "controlled", "k*lowpass(sin(t)*dy/dt, 1) + x")(paths)
	in := sdk.VectorInput{Paths: paths, Samples: make([]float64, paths), Expectations: make([]float64, paths)}
	u := make([]float64, paths)
	b.ReportAllocs()
	for b.Loop() {
		in.Time += dt
		law(&in, u)
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*paths), "ns/path")
}
