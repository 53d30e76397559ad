package host_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/ensemble"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
	"github.com/qconsole/qconsole/plugins/host"
	"github.com/qconsole/qconsole/plugins/sdk"
)

// echo has only a law for any system. Its answer holds all that it was told, and how
// many steps it remembers. testdata/echo.py is the same law.
func echo() sdk.Plugin {
	return sdk.Plugin{
		Name:   "echo",
		Params: []sdk.Param{sdk.Operator("own", ""), sdk.Text("watch", "", "").Optional(), sdk.Bool("lazy", false, "")},
		PrepareVector: func(_ context.Context, s *sdk.Setup) (sdk.VectorFactory, error) {
			e, lazy := s.Experiment, s.Bool("lazy")
			own, err := s.Operator("own")
			if err != nil {
				return nil, err
			}
			mean := s.Expect(own)
			watched, err := s.Observable(s.Text("watch"))
			if err != nil {
				return nil, sdk.Blame("watch", err)
			}
			s.WantState()
			return sdk.EachPath(func() sdk.PathLaw {
				calls := 0.0
				return func(p sdk.Path, u []float64) {
					calls++
					for k := range u {
						if !lazy {
							u[k] = digest(calls, p.Time, p.ModelTime(), p.Mean(mean), p.Mean(watched), imag(p.State().At(0, 1)), p.Sample(len(e.Inputs)-1), p.U(k))
						}
					}
				}
			}), nil
		},
	}
}

func digest(values ...float64) (sum float64) {
	for i, v := range values {
		sum += float64(i+1) * v
	}
	return sum
}

// follower is the cheapest law that closes the loop: a new u at each step, from one observable.
func follower() sdk.Plugin {
	return sdk.Plugin{
		Shapes: []sdk.Shape{{Levels: 5, Outputs: 1}},
		PrepareVector: func(_ context.Context, s *sdk.Setup) (sdk.VectorFactory, error) {
			watched, err := s.Observable(s.Experiment.Observables[0].Name)
			return sdk.EveryPath(func(p sdk.Path, u []float64) { u[0] = -p.Mean(watched) }), err
		},
	}
}

func loadVector(t testing.TB, file, controller string, settings ...string) *experiment.Experiment {
	return vectors.Experiment(t, vectors.Path(file), append([]string{fmt.Sprintf("controller.name=%q", controller)}, settings...)...)
}

func randomState(random *rand.Rand, levels int) quantum.Density {
	ket, norm := make([]complex128, levels), 0.0
	for i := range ket {
		re, im := random.NormFloat64(), random.NormFloat64()
		ket[i], norm = complex(re, im), norm+re*re+im*im
	}
	return quantum.NewDensity(levels, func(i, j int) complex128 {
		return ket[i] * complex(real(ket[j])/norm, -imag(ket[j])/norm)
	})
}

func meanOf(o quantum.Operator, state quantum.Density) float64 {
	rows := o.At(0)
	return quantum.NewDensity(len(rows), func(i, j int) complex128 { return rows[i][j] }).Dot(state)
}

// checkEcho holds an echo to dense arithmetic on random inputs, through two fresh starts.
func checkEcho(t *testing.T, h host.Host, e *experiment.Experiment, paths int) {
	t.Helper()
	law, err := start(t, h, e).OpenFeedback(paths, patient)
	must(t, err)
	defer law.Close()
	filter, err := quantum.NewPropagator(e.System, paths)
	must(t, err)
	own, err := e.Operator(e.Controller.Params["own"].(string))
	must(t, err)
	watched := e.Observables[slices.Index(e.ObservableNames(), e.Controller.Params["watch"].(string))].Operator
	shape, dt, random := e.System.Shape(), e.System.Dt, rand.New(rand.NewPCG(1, 2))
	numbers := func(each int) []float64 {
		values := make([]float64, each*paths)
		for i := range values {
			values[i] = random.Float64()
		}
		return values
	}
	for _, step := range []int64{1, 2, 3, 1, 2} {
		in := engine.VectorInput{Step: step, State: &filter.Paths, Samples: numbers(shape.Inputs), U: numbers(shape.Outputs)}
		filter.Clock = random.Int64N(9)
		states, got := make([]quantum.Density, paths), numbers(shape.Outputs)
		for i := range states {
			states[i] = randomState(random, shape.Levels)
			filter.SetStates(i, states[i])
		}
		must(t, law.Step(t.Context(), &in, got))
		for j := range got {
			state := states[j%paths]
			want := digest(float64(step), float64(step-1)*dt, (float64(filter.Clock)+0.5)*dt, meanOf(own, state), meanOf(watched, state),
				imag(state.At(0, 1)), in.Samples[(shape.Inputs-1)*paths+j%paths], in.U[j])
			if !(math.Abs(got[j]-want) < 1e-10) {
				t.Fatalf("step %d, answer %d: got %v, want %v", step, j, got[j], want)
			}
		}
	}
}

// checkEchoes tries several controls and channels, a released qubit, and a batch past gRPC's usual 4 MiB.
func checkEchoes(t *testing.T, h host.Host, plugin string) {
	checkEcho(t, h, loadVector(t, "feedback/bit-flip.toml", plugin, "controller.own=q1.sy*q3.sx + 2*q2.sz", "controller.watch=s23"), 11)
	checkEcho(t, h, load(t, plugin, "controller.own=sx - sy", "controller.watch=y"), 3)
	checkEcho(t, h, loadVector(t, "speed/mode64.toml", plugin, "controller.own=p", "controller.watch=watched"), 130)
}

func TestALawForAnySystemSeesWhatTheHostHas(t *testing.T) {
	onBothTransports(t, func(t *testing.T, h host.Host) { checkEchoes(t, h, "echo") })
}

func TestALawForAnySystemTakesAQubitByValue(t *testing.T) {
	c := start(t, laneHost, load(t, "echo", "controller.own=sx", "controller.watch=z", "model.dt=0.5"))
	got, err := c.Step(engine.Input{Step: 3, State: quantum.Bloch{X: 0.25, Y: 0.5, Z: -0.125}.State(), DY: 7, U: 9, Fresh: true}, patient)
	if want := digest(1, 1, 1.25, 0.25, -0.125, -0.25, 7, 9); err != nil || got != want {
		t.Errorf("got %v, %v, want %v", got, err, want)
	}
}

func TestALawIsToldATrackedParameter(t *testing.T) {
	e := load(t, "echo", "controller.watch=w_mean", "params.w=1", "model.L3=w*sz + u*sy", "track.w.min=2", "track.w.max=4", "track.w.points=5")
	filter, err := quantum.NewPropagator(e.System, 1)
	must(t, err)
	got := []float64{0}
	must(t, start(t, laneHost, e).StepAll(&engine.VectorInput{Step: 1, State: &filter.Paths, Samples: []float64{0}, U: []float64{0}}, got, patient))
	if want := digest(1, 0, e.System.Dt/2, 0, 3); math.Abs(got[0]-want) > 1e-12 {
		t.Errorf("got %v, want %v", got[0], want)
	}
}

func TestAControlThatIsLeftUnsetIsAFault(t *testing.T) {
	e := loadVector(t, "feedback/bell.toml", "echo", "controller.watch=fidelity", "controller.lazy=true")
	filter, err := quantum.NewPropagator(e.System, 1)
	must(t, err)
	in := engine.VectorInput{Step: 1, State: &filter.Paths, Samples: []float64{0}, U: []float64{0, 0}}
	wantError(t, engine.StepAll(start(t, laneHost, e), &in, make([]float64, 2), patient), "NaN")
}

func TestRefusalsOfAnySystemNameTheCause(t *testing.T) {
	for says, e := range map[string]*experiment.Experiment{
		"rogue takes only a qubit in the paper's form, and this experiment has 4 levels, 1 input, 2 controls": loadVector(t, "feedback/bell.toml", "rogue"),
		"this experiment goes beyond it":                          load(t, "rogue", "observe.up=|e>"),
		"follower takes only a system with 5 levels, 1 control, ": load(t, "follower"),
		`controller.watch: the experiment has no observable "w"`:  load(t, "echo", "controller.watch=w"),
		"controller.own: this is not Hermitian":                   load(t, "echo", "controller.own=sm"),
	} {
		_, err := laneHost.Start(t.Context(), launchOf(e))
		if wantError(t, err, says); !fault.IsInput(err) {
			t.Errorf("%v is not blamed on the input", err)
		}
	}
}

func TestAPluginOfTheFirstRevisionIsSentNothingNew(t *testing.T) {
	e := load(t, "first", "model.unit=us", "model.dt=10 ns", "model.H=2*π*1 MHz*sz + u*sy", "controller.wave=sin(t/2 us)")
	if told := start(t, laneHost, e).Info().Note; !strings.Contains(told, "sin(t/") || !strings.Contains(told, "L3") ||
		strings.Contains(told, "Hz") || strings.Contains(told, " ns") || strings.Contains(told, " us") || strings.Contains(told, "π") {
		t.Errorf("it was told %s", told)
	}
}

// spinBatch returns a step of many paths through a follower.
func spinBatch(t testing.TB, paths int) func() {
	needLane(t)
	e := loadVector(t, "speed/spin.toml", "follower")
	law, err := start(t, laneHost, e).OpenFeedback(paths, patient)
	must(t, err)
	t.Cleanup(law.Close)
	filter, err := quantum.NewPropagator(e.System, paths)
	must(t, err)
	in, u := engine.VectorInput{State: &filter.Paths, Samples: make([]float64, paths), U: make([]float64, paths)}, make([]float64, paths)
	ctx := t.Context()
	return func() {
		in.Step++
		if err := law.Step(ctx, &in, u); err != nil || u[paths-1] != 2 {
			t.Fatalf("got %v, %v", u[paths-1], err)
		}
	}
}

func TestABatchOnTheLaneAllocatesNothing(t *testing.T) {
	if allocations := testing.AllocsPerRun(200, spinBatch(t, 64)); allocations != 0 {
		t.Errorf("%v allocations a step", allocations)
	}
}

// BenchmarkBatch times the host, the lane and the SDK for a law that reads one observable.
func BenchmarkBatch(b *testing.B) {
	for _, paths := range []int{64, 256, 1024} {
		b.Run(fmt.Sprint(paths), func(b *testing.B) {
			step := spinBatch(b, paths)
			for b.Loop() {
				step()
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*paths), "ns/path")
		})
	}
}

func TestDescentReachesItsKnownFidelities(t *testing.T) {
	t.Parallel()
	for file, known := range map[string]float64{"spin": 0.961, "bell": 1, "bit-flip": 0.709, "photon-box": 0.5} {
		e := vectors.Experiment(t, vectors.Path("feedback", file+".toml"))
		c := start(t, laneHost, e)
		open := func(paths int) (ensemble.VectorFeedback, error) { return c.OpenFeedback(paths, patient) }
		config := ensemble.Config{Experiment: e, Paths: 64, Steps: int64(e.Steps), Seed: 1, Workers: 1}
		results, err := ensemble.Run(t.Context(), config, ensemble.Controller{OpenVector: open})
		must(t, err)
		if got := results[0].Final[len(e.Observables)-1]; !(got.Mean > known-3*got.StdErr-0.001) {
			t.Errorf("%s: the fidelity is %.3f ± %.3f, want %v", file, got.Mean, got.StdErr, known)
		}
	}
}
