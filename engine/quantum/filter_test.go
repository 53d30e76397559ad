package quantum_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

var kinds = []quantum.Kind{quantum.Homodyne, quantum.Counting, quantum.Analog}

func stepOf(t testing.TB, m *quantum.Model, u float64) *quantum.Step {
	t.Helper()
	step, err := m.Step(u)
	if err != nil {
		t.Fatal(err)
	}
	return step
}

func presetFilter(t testing.TB, preset string, overrides ...string) *quantum.Filter {
	e := vectors.Experiment(t, preset, overrides...)
	return quantum.NewFilter(e.Model, e.Initial.State())
}

func TestAMillionStepsStayPhysicalAndTheFiltersAgree(t *testing.T) {
	for _, kind := range kinds {
		for _, ideal := range []bool{true, false} {
			r := rand.New(rand.NewPCG(3, 4))
			m := randomModel(r, kind, 0.01)
			if !ideal {
				m.Detector.Efficiency, m.T1 = 0.6, 7
			}
			start := quantum.Bloch{X: 0.6, Z: 0.8}.State()
			filter, linear := quantum.NewFilter(m, start), quantum.NewLinear(m, start)
			steps := []*quantum.Step{stepOf(t, m, 0), stepOf(t, m, 1)}
			for l := range 1_000_000 {
				u := l / 100 % 2
				dy, _ := steps[u].Draw(filter.State(), r.Uint64())
				if err := errors.Join(filter.Update(float64(u), dy), linear.Update(float64(u), dy)); err != nil {
					t.Fatal(err)
				}
				rho := filter.State()
				length := rho.Bloch().Length()
				if !(math.Abs(rho.Trace()-1) < 1e-14 && rho.EE >= 0 && rho.GG >= 0 && length < 1+1e-11) || ideal && length < 1-1e-9 {
					t.Fatalf("%s, ideal %v, step %d: state %+v, length %.17g", kind, ideal, l, rho, length)
				}
			}
			unnormalised, _ := linear.State()
			nearBloch(t, unnormalised.Normalised().Bloch(), filter.State().Bloch(), 1e-9)
			near(t, "linear loglik", linear.LogLik(), filter.LogLik(), 1e-6)
		}
	}
}

func TestControlledStepHasThePapersClosedForm(t *testing.T) {
	m := vectors.Experiment(t, "controlled", "detector.kind=counting").Model
	for _, u := range []float64{0, 1, -10, 400} {
		lambda := math.Sqrt(m.Dt)
		w := math.Hypot(1, lambda*u)
		cos, sin := complex(math.Cos(lambda*w), 0), complex(math.Sin(lambda*w)/w, 0)
		turn := complex(lambda*u, 0) * sin
		want := [2]quantum.Map{quantum.Sandwich(quantum.Op{A: cos, B: turn, C: -turn, D: cos}), quantum.Sandwich(quantum.Op{A: sin, D: -sin})}
		got := stepOf(t, m, u).Outcome
		for n := range 32 {
			near(t, "map entry", got[n/16][n/4%4][n%4], want[n/16][n/4%4][n%4], 1e-14)
		}
	}
}

func TestACollapsedFilterCanChangeItsMind(t *testing.T) {
	filter := presetFilter(t, "dispersive")
	lambda := math.Sqrt(1. / 300)
	for range 100_000 { // far past the point where 1−z would underflow
		update(t, filter, 0, lambda)
	}
	near(t, "z", filter.State().Bloch().Z, 1, 0)
	for range 100_000 {
		update(t, filter, 0, -lambda)
	}
	near(t, "z", filter.State().Bloch().Z, -1, 0)
}

func TestRefusedObservationsLeaveTheFilterAlone(t *testing.T) {
	for _, c := range []struct {
		overrides []string
		dy        float64
		want      error
	}{
		{[]string{"model.initial=ground"}, 1, quantum.ErrImpossible},
		{[]string{"model.initial=[-1,0,0]", "model.L2=sz-i*sy"}, 2, quantum.ErrUnsuited},
		{[]string{"model.initial=[0.6,0,0.8]", "model.L2=id-0.6*sx-0.8*sz"}, 1, quantum.ErrImpossible},
		{[]string{"detector.kind=homodyne"}, 0.3, quantum.ErrUnsuited},
		{[]string{"detector.kind=analog"}, 1e300, quantum.ErrUnsuited},
		{[]string{"detector.kind=analog"}, math.Inf(1), quantum.ErrUnsuited},
	} {
		filter := presetFilter(t, "emission", c.overrides...)
		before := filter.State()
		if err := filter.Update(0, c.dy); !errors.Is(err, c.want) || filter.State() != before || filter.LogLik() != 0 {
			t.Errorf("%v, dy = %g: error %v, state %v", c.overrides, c.dy, err, filter.State())
		}
	}
}

func TestCountingKnownAnswers(t *testing.T) {
	e := vectors.Experiment(t, "emission", "model.L3=sx", "model.dt=1e-4")
	filter := quantum.NewFilter(e.Model, e.Initial.State())
	for range 300_000 {
		update(t, filter, 0, math.NaN())
	}
	clicks, _, _ := filter.Predict(0)
	near(t, "steady click rate", clicks/e.Model.Dt, 4./9, 1e-4)

	filter = presetFilter(t, "emission", "detector.efficiency=0.5", "model.dt=1e-4")
	for range 10_000 {
		update(t, filter, 0, 0)
	}
	near(t, "excited population", filter.State().EE, 0.5379, 5e-5)

	filter = presetFilter(t, "dispersive", "detector.kind=counting", "model.initial=[0.6,0,0.8]")
	for _, dy := range []float64{0, 1, 1, 0, 1} {
		update(t, filter, 0, dy)
		near(t, "z, which counting tells nothing about", filter.State().Bloch().Z, 0.8, 1e-14)
	}
}

func TestCacheForgetsWithoutMixingStepsUp(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	m := randomModel(r, quantum.Homodyne, 0.01)
	cache := quantum.NewCache(m)
	for range 5000 {
		u := float64(r.IntN(900)) / 100
		got, err := cache.Step(u)
		if err != nil {
			t.Fatal(err)
		}
		if want := stepOf(t, m, u); got.Master != want.Master || got.Outcome != want.Outcome || got.DY != want.DY {
			t.Fatalf("u = %g: the cached step differs", u)
		}
	}
}

func TestUpdateDoesNotAllocate(t *testing.T) {
	for _, kind := range kinds {
		e := vectors.Experiment(t, "demo", "detector.kind="+string(kind))
		filter, cache, u := quantum.NewFilter(e.Model, e.Initial.State()), quantum.NewCache(e.Model), 0.0
		allocs := testing.AllocsPerRun(2000, func() {
			u += 0.001
			step, _ := cache.Step(u)
			dy, _ := step.Draw(filter.State(), math.Float64bits(u)<<20)
			_ = filter.Update(u, dy)
		})
		if allocs != 0 {
			t.Errorf("%s: %g allocations a step", kind, allocs)
		}
	}
}

func BenchmarkFilterUpdate(b *testing.B) {
	for _, kind := range kinds {
		e := vectors.Experiment(b, "demo", "detector.kind="+string(kind))
		r := rand.New(rand.NewPCG(7, 8))
		var record [4096]float64
		step, rho := stepOf(b, e.Model, 2), e.Initial.State()
		for i := range record {
			record[i], rho = step.Draw(rho, r.Uint64())
		}
		for _, c := range []struct {
			name     string
			controls int
		}{{"same-u", 1}, {"256-recent-u", 256}, {"new-u", 1 << 20}} {
			b.Run(string(kind)+"/"+c.name, func(b *testing.B) {
				filter, spacing := quantum.NewFilter(e.Model, e.Initial.State()), 8/float64(c.controls)
				b.ReportAllocs()
				for i := 0; b.Loop(); i++ {
					if err := filter.Update(2+spacing*float64(i&(c.controls-1)), record[i%len(record)]); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
