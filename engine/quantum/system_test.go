package quantum_test

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

func observe(e *experiment.Experiment, p *quantum.Paths) map[string]float64 {
	values, named := make([]float64, len(e.Observables)*p.Len()), map[string]float64{"purity": p.Purity(0)}
	p.Expect(e.Observed(), nil, values)
	for i, o := range e.Observables {
		named[o.Name] = values[i*p.Len()]
	}
	return named
}

func TestSystemVectors(t *testing.T) {
	for _, folder := range vectors.Cases(t, "systems") {
		e := vectors.Experiment(t, filepath.Join(folder, "experiment.toml"))
		record := vectors.Rows(t, filepath.Join(folder, "record.csv"))
		tolerance := must(strconv.ParseFloat(strings.TrimSpace(string(must(os.ReadFile(filepath.Join(folder, "tolerance"))))), 64))
		for file, tolerance := range map[string]float64{"expected.csv": tolerance, "master.csv": 1e-6} {
			filter, worst := must(quantum.NewPropagator(e.System, 1)), 0.0
			for _, want := range vectors.Rows(t, filepath.Join(folder, file)) {
				for filter.Clock < int64(want["step"]) {
					var u, samples []float64
					for _, name := range e.OutputNames() {
						u = append(u, record[filter.Clock][name])
					}
					for _, name := range e.InputNames() {
						samples = append(samples, record[filter.Clock][name])
					}
					if file == "master.csv" {
						samples = nothing(len(samples))
					}
					check(t, filter.Condition(u, samples))
					check(t, filter.Rejected(0))
				}
				got := observe(e, &filter.Paths)
				got["step"], got["loglik"] = float64(filter.Clock), filter.LogLik(0)
				for name, v := range want {
					worst = max(worst, math.Abs(got[name]-v))
				}
			}
			if !(worst <= tolerance) {
				t.Errorf("%s, %s: off by %.2g, beyond %g", filepath.Base(folder), file, worst, tolerance)
			}
			t.Logf("%s %s %.2g of %g", filepath.Base(folder), file, worst, tolerance)
		}
	}
}

func TestAQubitIsTheSameInEveryForm(t *testing.T) {
	const model = "[model]\ndt=0.01\ninitial=[0.6,0,0.8]\nH='u*sy + sz'\nT1=3\nT2=2\n"
	for kind, channel := range map[string]string{"analog": "[channel.dy]\nkind='analog'\nL='sm + sz/2'\nphase=0.3\nefficiency=0.7", "homodyne": "", "counting": ""} {
		paper := model + "L2='i*(sm + sz/2)'\n[detector]\nphase=0.3\nefficiency=0.7\nkind='" + kind + "'\n"
		released := parse(t, paper)
		forms := []*experiment.Experiment{parse(t, paper+"[observe]\nz='sz'")}
		if channel != "" {
			forms = append(forms, parse(t, model+channel))
		}
		for _, e := range forms {
			if released.Model == nil || e.Model != nil {
				t.Fatal("only the first should be a Model")
			}
			plant, fast, general := simulate(released.System, 1, 1), quantum.NewFilter(released.Model, released.Initial.State()), must(quantum.NewPropagator(e.System, 1))
			for step := range 500 {
				u := 5 * math.Sin(float64(step))
				dy := plant.step(t, u)
				check(t, fast.Update(u, dy[0]))
				check(t, general.Condition([]float64{u}, dy))
			}
			want := fromDensity(fast.State().Density())
			gap := stateOf(&general.Paths, 0, 2).plus(-1, want).size() + stateOf(&plant.Paths, 0, 2).plus(-1, want).size()
			if gap += math.Abs(general.LogLik(0) - fast.LogLik()); !(gap < 1e-5) || e.System.Exact && gap > 1e-10 {
				t.Errorf("%s: the forms differ by %g", kind, gap)
			}
		}
	}
}

func TestHeterodyneDecayHasItsSteadyState(t *testing.T) {
	e := parse(t, "[model]\ndt=0.01\nH='sx'\n[channel.out]\nkind='heterodyne'\nL='sm'")
	const paths = 2048
	plant := simulate(e.System, paths, 2)
	for range 1200 {
		plant.step(t, 0)
	}
	values := make([]float64, 3*paths)
	plant.Expect(e.Observed(), nil, values)
	for k, want := range []float64{0, 4. / 9, -1. / 9} {
		mean := 0.0
		for _, v := range values[k*paths:][:paths] {
			mean += v / paths
		}
		if math.Abs(mean-want) > 4*0.6/math.Sqrt(paths) {
			t.Errorf("%s = %.3f, want %.3f", e.Observables[k].Name, mean, want)
		}
	}
}

// With L = √k x, the covariances of a Gaussian state obey, whatever the record,
//
//	Vx' = 2C − 4ηk Vx²,   Vp' = −2C + k − 4ηk C²,   C' = Vp − Vx − 4ηk Vx C.
func TestAMonitoredOscillatorFollowsTheRiccatiEquation(t *testing.T) {
	e := parse(t, `system.m = {kind = "mode", levels = 40}
model = {dt = 0.005, initial = "thermal(1)", H = "n"}
channel.probe = {kind = "analog", L = "sqrt(0.3)*x", efficiency = 0.6}
observe = {x = "x", p = "p", xx = "x^2", pp = "p^2", xp = "(x*p + p*x)/2"}`)
	const k, gain, parts = 0.3, 4 * 0.6 * 0.3, 100
	plant, vx, vp, c := simulate(e.System, 1, 3), 1.5, 1.5, 0.0
	for step := range 600 {
		plant.step(t, 0)
		for h, i := e.System.Dt/parts, 0; i < parts; i++ {
			vx, vp, c = vx+h*(2*c-gain*vx*vx), vp+h*(-2*c+k-gain*c*c), c+h*(vp-vx-gain*vx*c)
		}
		m := observe(e, &plant.Paths)
		if gap := math.Abs(m["xx"]-m["x"]*m["x"]-vx) + math.Abs(m["pp"]-m["p"]*m["p"]-vp) + math.Abs(m["xp"]-m["x"]*m["p"]-c); gap > 0.005 {
			t.Fatalf("step %d: off by %g", step, gap)
		}
	}
}

func TestAMillionStepsStayAState(t *testing.T) {
	e := vectors.Experiment(t, vectors.Path("feedback", "spin.toml"), "channel.probe.efficiency=1")
	plant, filter := simulate(e.System, 1, 4), must(quantum.NewPropagator(e.System, 1))
	for step := range 1_000_000 {
		u := []float64{float64(step / 200_000 % 2)} // long collapses, and long drives
		check(t, filter.Condition(u, plant.step(t, u...)))
	}
	rho := stateOf(&filter.Paths, 0, 5)
	if !rho.isPositive(1e-8) || math.IsNaN(filter.LogLik(0)+rho.size()) || filter.Rejected(0) != nil {
		t.Errorf("the state is %v, with log likelihood %v", rho, filter.LogLik(0))
	}
}

func TestWildSamplesLeaveAState(t *testing.T) {
	for _, name := range []string{"oscillator", "parity", "fluorescence", "qutrit-readout", "atom-in-cavity"} {
		s := vectors.Experiment(t, vectors.Path("systems", name, "experiment.toml")).System
		shape, filter := s.Shape(), must(quantum.NewPropagator(s, 2))
		calm := must(quantum.NewPropagator(s, 1))
		for _, deviations := range []float64{1000, -1000, 1, 1e9, math.Inf(1), -1} {
			u, samples := make([]float64, shape.Outputs), make([]float64, 2*shape.Inputs)
			samples[0] = deviations * math.Sqrt(s.Dt)
			check(t, filter.Condition(u, samples))
			check(t, calm.Condition(u, make([]float64, shape.Inputs)))
			rho := stateOf(&filter.Paths, 0, shape.Levels)
			if !rho.isPositive(1e-9) || math.IsNaN(filter.LogLik(0)) || (filter.Rejected(0) != nil) != (deviations > 1000) {
				t.Fatalf("%s: %g deviations give %v (%v)", name, deviations, rho, filter.Rejected(0))
			}
			if stateOf(&filter.Paths, 1, shape.Levels).plus(-1, stateOf(&calm.Paths, 0, shape.Levels)).size() != 0 || filter.LogLik(1) != calm.LogLik(0) {
				t.Fatalf("%s: a wild sample changed the path beside it", name)
			}
		}
	}
}

func TestACollapsedStateCanBeTalkedOutOfIt(t *testing.T) {
	s := parse(t, "system.s={kind='spin', j=1}\nmodel={dt=0.01, initial='mixed'}\nchannel.m={kind='analog', L='jz'}").System
	filter := must(quantum.NewPropagator(s, 1))
	for _, dy := range slices.Concat(slices.Repeat([]float64{0.3}, 2000), slices.Repeat([]float64{-0.3}, 600)) {
		check(t, filter.Condition([]float64{0}, []float64{dy}))
	}
	if p := real(stateOf(&filter.Paths, 0, 3)[2][2]); p < 0.999 {
		t.Errorf("the lowest level has %g", p)
	}
}

func TestWhatCannotHappenIsRejected(t *testing.T) {
	s := vectors.Experiment(t, vectors.Path("systems", "shelving", "experiment.toml"),
		"model.H=0", "model.initial=|2>", "model.collapse=[]", "channel.clicks.dark_rate=0").System
	filter := must(quantum.NewPropagator(s, 3))
	check(t, filter.Condition([]float64{0}, []float64{1, 0, 2}))
	if got := []error{filter.Rejected(0), filter.Rejected(1), filter.Rejected(2)}; !slices.Equal(got, []error{quantum.ErrImpossible, nil, quantum.ErrUnsuited}) {
		t.Errorf("got %v", got)
	}
	if p := real(stateOf(&filter.Paths, 0, 3)[2][2]); p != 1 || filter.LogLik(0) != 0 {
		t.Errorf("the shelf holds %g, with log likelihood %g", p, filter.LogLik(0))
	}
}

func TestStepsDoNotAllocate(t *testing.T) {
	for _, folder := range vectors.Cases(t, "systems") {
		e := vectors.Experiment(t, filepath.Join(folder, "experiment.toml"))
		plant, filter := simulate(e.System, 1, 5), must(quantum.NewPropagator(e.System, 1))
		filter.Predictions()
		u, values := make([]float64, len(e.Outputs)), make([]float64, len(e.Observables))
		pending, none := [][]float64{u}, nothing(len(e.Inputs))
		allocations := testing.AllocsPerRun(50, func() {
			u[0] += 0.001
			_ = plant.Draw(u, plant.random.Next(), plant.samples)
			_, _ = filter.Condition(u, plant.samples), filter.Condition(u, none)
			ahead, _ := filter.Forecast(pending)
			ahead.Expect(e.Observed(), nil, values)
		})
		if allocations > 0 {
			t.Errorf("%s: %g allocations a step", filepath.Base(folder), allocations)
		}
	}
}

func TestReducedStates(t *testing.T) {
	e := parse(t, "system={a={kind='qubit'}, b={kind='mode', levels=3}, c={kind='qubit'}}\nmodel={dt=1, initial='|e,0,g> + i*|e,2,g> + 2*|g,1,g>'}")
	want := dense{{1. / 6, 0, -1i / 6}, {0, 4. / 6, 0}, {1i / 6, 0, 1. / 6}}
	if got := fromDensity(e.System.Initial.Reduced(nil, e.Dims(), 1)); got.plus(-1, want).size() > 1e-15 {
		t.Errorf("got %v", got)
	}
}

// BenchmarkPlant gives the time of one step of one path.
func BenchmarkPlant(b *testing.B) {
	for _, name := range []string{"qubit", "spin", "code", "mode24", "mode64"} {
		e := vectors.Experiment(b, vectors.Path("speed", name+".toml"))
		paths := min(max(8192/len(e.System.Initial)&^3, 4), 256)
		for _, controls := range []int{1, paths} {
			b.Run(name+map[bool]string{true: "/shared", false: "/own"}[controls == 1], func(b *testing.B) {
				plant, u := simulate(e.System, paths, 1), make([]float64, controls)
				plant.step(b, u...)
				for b.Loop() {
					for i := range controls &^ 1 {
						u[i] = 4 * plant.samples[i]
					}
					plant.step(b, u...)
					if plant.Clock == int64(e.Steps) {
						plant.Reset()
					}
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*paths), "ns/step")
			})
		}
	}
}
