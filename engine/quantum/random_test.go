package quantum_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/stream"
)

var models = flag.Int("models", 36, "how many random models to try")

// randomSystem returns an experiment file with every feature in some of its seeds.
func randomSystem(seed uint64) string {
	r := rand.New(rand.NewPCG(seed, 14))
	pick := func(from ...string) string { return from[r.IntN(len(from))] }
	system := []struct {
		tables, initial string
		hermitian, any  []string
	}{
		{"", "|e> + i*|g>", []string{"sx", "sy", "sz"}, []string{"sm", "sz", "sx"}},
		{"[system.s]\nkind='spin'\nj=1.5", "|0.5> + 2*|-1.5>", []string{"jx/2", "jy/2", "jz^2/2"}, []string{"jm/2", "jz/2", "jx/2"}},
		{"[system.c]\nkind='mode'\nlevels=11", "coherent(1 + i/2)", []string{"n/3", "x/2", "p/2"}, []string{"a/2", "x/3", "n/8"}},
		{
			"[system.c]\nkind='mode'\nlevels=3\n[system.q]\nkind='qubit'", "|1,e> - |0,g>",
			[]string{"c.a*q.sp + dag(c.a)*q.sm", "q.sy", "c.n*q.sz"}, []string{"c.a", "q.sm", "q.sz"},
		},
	}[seed%4]
	h := func() string { return fmt.Sprintf("%.3f*(%s)", r.Float64()*2, pick(system.hermitian...)) }
	l := func() string {
		return fmt.Sprintf("%.3f*(%s)*%s", 0.2+r.Float64(), pick(system.any...), pick("1", "1", "1", "i", "exp(i*u1)", "cos(t)"))
	}
	pure, dt := r.IntN(4) == 0, pick("1e-5", "0.002", "0.002", "0.01", "0.03", "0.4")
	eta := func() string {
		if pure {
			return "1"
		}
		return pick("1", "0.3", "0.8")
	}
	var file strings.Builder
	fmt.Fprintf(&file, "%s\n[control]\nmin=-2\nmax=2\n[control.u1]\n[control.u2]\n[model]\ndt=%s\ninitial=%q\nH='%s + u1*%s + %s*%s'\n",
		system.tables, dt, system.initial, h(), h(), pick("0", "u2", "sin(3*t)", "u1*u2", "40"), h())
	if r.IntN(3) == 0 {
		fmt.Fprintf(&file, "kick='u2*sqrt(%s)*%s'\n", dt, h())
	}
	if !pure {
		fmt.Fprintf(&file, "collapse=['%s/2']\n", l())
	}
	if r.IntN(6) == 0 {
		fmt.Fprintf(&file, "L1='%s/9'\nL2='%s'\n[detector]\nkind=%q\nefficiency=%s\nphase=1\n", h(), l(), pick("homodyne", "counting"), eta())
		return file.String()
	}
	for i := range 1 + r.IntN(3) {
		kind := pick("analog", "analog", "heterodyne", "counting", "outcomes")
		fmt.Fprintf(&file, "[channel.m%d]\nkind=%q\n", i, kind)
		switch angle := fmt.Sprintf("(%s*%s*sqrt(%s) + 0.7)", pick("1", "u2"), h(), dt); kind {
		case "outcomes":
			fmt.Fprintf(&file, "kraus=['cos%s', 'i*sin%[1]s']\n", angle)
			if !pure {
				file.WriteString("confusion=[[0.7, 0.1], [0.2, 0.5], [0.1, 0.4]]\n")
			}
		case "counting":
			fmt.Fprintf(&file, "L='%s + %s'\nefficiency=%s\n", l(), pick("0", "0", "u2/4"), eta())
			if !pure {
				file.WriteString("dark_rate=0.3\n")
			}
		default:
			fmt.Fprintf(&file, "L='%s'\nefficiency=%s\nphase=%.2f\n", l(), eta(), r.Float64())
		}
	}
	return file.String()
}

func parse(t testing.TB, source string, overrides ...string) *experiment.Experiment {
	t.Helper()
	e, err := experiment.Parse("test", source, overrides...)
	if err != nil {
		t.Fatalf("%v\n%s", err, source)
	}
	return e
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// simulation is a plant with its random streams.
type simulation struct {
	*quantum.Plant
	random  *stream.Block
	samples []float64
}

func simulate(s *quantum.System, paths int, seed uint64) *simulation {
	sim := &simulation{Plant: must(quantum.NewPlant(s, paths, nil)), random: stream.NewBlock(seed, 0, paths)}
	sim.samples = make([]float64, paths*s.Shape().Inputs)
	return sim
}

func (s *simulation) step(t testing.TB, u ...float64) []float64 {
	if err := s.Draw(u, s.random.Next(), s.samples); err != nil {
		t.Fatal(err)
	}
	return s.samples
}

func stateOf(p *quantum.Paths, path, levels int) dense {
	rho := make(quantum.Density, levels*levels)
	p.States(path, rho)
	return fromDensity(rho)
}

func ofPath(values []float64, path, paths int) (own []float64) {
	for i := path; i < len(values); i += paths {
		own = append(own, values[i])
	}
	return own
}

func TestTheFastStepIsTheExactOne(t *testing.T) {
	for seed := range uint64(*models) {
		source := randomSystem(seed)
		s, r := parse(t, source).System, rand.New(rand.NewPCG(seed, 1))
		levels, paths, steps := s.Shape().Levels, []int{1, 5, 35}[seed%3], int64(25)
		watched := r.IntN(paths)
		plant, filter, rho := simulate(s, paths, seed), must(quantum.NewPropagator(s, paths)), fromDensity(s.Initial)
		loglik, worst, blinded := 0.0, 0.0, false
		var us, records [][]float64
		for step := range steps {
			u := make([]float64, 2*paths)
			for i := range u {
				u[i] = 4*r.Float64() - 2
				if r.IntN(20*paths) == 0 {
					u[i] *= 3 // beyond the limits that were prepared for
				}
			}
			samples := append([]float64(nil), plant.step(t, u...)...)
			for i := range samples {
				if step > steps/2 && r.IntN(6) == 0 {
					samples[i], blinded = math.NaN(), true
				}
			}
			check(t, filter.Condition(u, samples))
			check(t, filter.Rejected(watched))
			us, records = append(us, u), append(records, samples)
			rho = exactStep(s, rho, step, ofPath(u, watched, paths), ofPath(samples, watched, paths))
			loglik, rho = loglik+math.Log(rho.trace()), rho.scaled(complex(1/rho.trace(), 0))
			got := stateOf(&filter.Paths, watched, levels)
			worst = max(worst, got.plus(-1, rho).size(), math.Abs(filter.LogLik(watched)-loglik))
			if !got.isPositive(1e-11) || math.Abs(got.trace()-1) > 1e-12 {
				t.Fatalf("seed %d: step %d left no state: %v", seed, step, got)
			}
			if gap := stateOf(&plant.Paths, watched, levels).plus(-1, got).size(); !blinded && gap > 1e-5 {
				t.Fatalf("seed %d: after step %d the plant is %g from its filter\n%s", seed, step, gap, source)
			}
		}
		tolerance := 1e-10
		if !s.Exact && (strings.Count(source, "[channel") > strings.Count(source, "outcomes")) {
			tolerance += 0.25 * s.Dt * min(1, 10*math.Sqrt(s.Dt)) // well under what summing a current over a step loses
		}
		if !(worst <= tolerance) {
			t.Errorf("seed %d: off by %.2g, beyond %.2g\n%s", seed, worst, tolerance, source)
		}

		// Tr(Φ†(I) ρ₀) is the likelihood of the whole record.
		effects := must(quantum.NewAdjoint(s, paths))
		for effects.Clock = steps; effects.Clock > 0; {
			check(t, effects.Back(us[effects.Clock-1], records[effects.Clock-1]))
		}
		back := math.Log(stateOf(&effects.Paths, watched, levels).times(fromDensity(s.Initial)).trace()) + effects.LogScale(watched)
		if gap := math.Abs(back - filter.LogLik(watched)); !(gap < 1e-8+tolerance/100) {
			t.Errorf("seed %d: the adjoint's likelihood is off by %g\n%s", seed, gap, source)
		}
	}
}

// The mean of the plant's paths is the master equation, and the filter's
// innovations are white, with the variance that it predicts.
func TestRandomPlantsFollowTheirMasterEquation(t *testing.T) {
	for seed := range uint64(*models / 3) {
		source := randomSystem(seed)
		s, u := parse(t, source, "model.dt=0.02").System, []float64{0.7, -1.1}
		const paths, steps = 400, 20
		shape := s.Shape()
		plant, filter, master := simulate(s, paths, seed), must(quantum.NewPropagator(s, paths)), fromDensity(s.Initial)
		means, variances := filter.Predictions()
		type sums struct{ e, v, excess, excessSquares, lagged, laggedSquares float64 }
		columns, last := make([]sums, shape.Inputs), make([]float64, len(means))
		for step := range int64(steps) {
			samples := plant.step(t, u...)
			check(t, filter.Condition(u, samples))
			master = exactStep(s, master, step, u, nothing(shape.Inputs))
			for i, sample := range samples {
				c, e := &columns[i/paths], sample-means[i]
				excess, lagged := e*e-variances[i], e*last[i]
				*c = sums{c.e + e, c.v + variances[i], c.excess + excess, c.excessSquares + excess*excess, c.lagged + lagged, c.laggedSquares + lagged*lagged}
				last[i] = e
			}
		}
		for i, c := range columns {
			if math.Abs(c.e) > 4.5*math.Sqrt(c.v)+1 || math.Abs(c.excess) > 4.5*math.Sqrt(c.excessSquares)+1 || math.Abs(c.lagged) > 4.5*math.Sqrt(c.laggedSquares)+1 {
				t.Errorf("seed %d: the innovations of column %d are not white: %+v\n%s", seed, i, c, source)
			}
		}
		mean, spread := eye(shape.Levels, 0), 0.0
		for path := range paths {
			rho := stateOf(&plant.Paths, path, shape.Levels)
			mean, spread = mean.plus(1./paths, rho), spread+math.Pow(rho.plus(-1, master).size(), 2)/paths
		}
		if gap := mean.plus(-1, master).size(); gap > 3.5*math.Sqrt(spread/paths)+0.01 {
			t.Errorf("seed %d: the mean is %.3g from the master equation, with a standard error of %.3g\n%s", seed, gap, math.Sqrt(spread/paths), source)
		}
	}
}

func nothing(columns int) []float64 {
	samples := make([]float64, columns)
	for i := range samples {
		samples[i] = math.NaN()
	}
	return samples
}
