package montecarlo_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/montecarlo"
	"github.com/qconsole/qconsole/devices/sim"
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/internal/fault"
)

// A session and its simulated plant keep their own delay lines, filter and
// score, so this checks all of those in the ensemble.
func TestPathZeroIsTheRunOfASession(t *testing.T) {
	for _, overrides := range [][]string{
		{"control.delay=0"},
		{"control.delay=7", "control.safe=0.5", "control.max=3", "plant.params.g=2"},
		{"control.delay=1", "control.predict=false", "plant.model.initial=mixed"},
		{"control.delay=2", "detector.kind=analog", "plant.detector.efficiency=0.3"},
		{"detector.kind=counting", "model.L2=3*sm", "model.L3=u*sy/9", "plant.detector.dark_rate=20"},
		{"control.delay=4", "controller.name=openloop", "controller.u=20*sin(5*t)", "plant.model.T1=1"},
	} {
		t.Run(strings.Join(overrides, " "), func(t *testing.T) {
			s := newStudy(t, 1, 200, "demo", append([]string{"controller.name=echo"}, overrides...)...)
			plant := sim.New(s.Experiment, s.Seed)
			session, err := engine.New(engine.Config{Experiment: s.Experiment, Device: plant, Launch: s.Host.Launch, Steps: s.Steps, Timeout: s.Timeout})
			if err != nil {
				t.Fatal(err)
			}
			if err := session.Run(t.Context()); err != nil {
				t.Fatal(err)
			}
			got, truth, status := run(t, s), plant.State().Bloch(), session.Status()
			near(t, "x", got.X.Mean, truth.X, 1e-12)
			near(t, "z", got.Z.Mean, truth.Z, 1e-12)
			near(t, "cost", got.Cost.Mean, *status.Cost, 1e-11)
			near(t, "rejected", float64(got.Rejected), float64(status.Counts.Rejected), 0)
			if got.Clicks != nil {
				near(t, "clicks", got.Clicks.Mean, float64(status.Counts.Clicks), 0)
			}
		})
	}
}

func TestAStatefulControllerStartsAfreshOnEachPath(t *testing.T) {
	for _, noLane := range []bool{false, true} {
		s := newStudy(t, 2100, 20, "controlled", "controller.name=counter")
		s.Workers, s.Host.NoLane = 2, noLane
		for _, p := range run(t, s).Path {
			if p.U != float64(p.Step)/8 || p.USD != 0 {
				t.Fatalf("no lane %v: at step %d, u = %g ± %g", noLane, p.Step, p.U, p.USD)
			}
		}
	}
}

func TestWorkersAndTransportLeaveResultsAlone(t *testing.T) {
	s := newStudy(t, 1300, 40, "demo", "model.initial=[0,0,1]", "control.delay=2")
	s.Workers = 1
	want := run(t, s)
	s.Workers, s.Host.NoLane = 3, true
	if got := run(t, s); !reflect.DeepEqual(got.Result, want.Result) || got.Path[40].USD == 0 {
		t.Errorf("cost %+v, want %+v", *got.Cost, *want.Cost)
	}
}

func TestLyapunovKnownAnswers(t *testing.T) {
	if testing.Short() {
		t.Skip("it needs many paths")
	}
	r := run(t, newStudy(t, 10_000, 900, "lyapunov"))
	if r.Controller.Note != "delta = 5.5679194e-06" {
		t.Error(r.Controller.Note)
	}
	near(t, "z", r.Z.Mean, 0.790, 4*math.Hypot(r.Z.StdErr, 0.002))
	near(t, "cost", r.Cost.Mean, 14.33, 4*math.Hypot(r.Cost.StdErr, 0.03))
	for step := 100; step <= 900; step += 100 {
		if before, now := r.Path[step-100].Mean.Z, r.Path[step].Mean.Z; now <= before {
			t.Errorf("1 − z is no supermartingale: z fell from %g to %g by step %d", before, now, step)
		}
	}

	late := run(t, newStudy(t, 200, 9000, "lyapunov"))
	near(t, "z in the end", late.Z.Mean, 1, 1e-4)

	switching, greedy := run(t, newStudy(t, 200, 900, "lyapunov")), run(t, newStudy(t, 200, 900, "lyapunov", "controller.law=greedy"))
	near(t, "the greedy law's z on the circle", greedy.Z.Mean, switching.Z.Mean, 1e-6)
}

func TestAFaultIsAFailureWithThePluginsLog(t *testing.T) {
	for name, want := range map[string]string{"nan": "step 3: it answered NaN on path 0", "panic": "step 3: ", "hang": "raise --timeout"} {
		s := newStudy(t, 1, 10, "demo")
		var err error
		if s.Variants, err = montecarlo.Variants(t.Context(), s.Host, s.Experiment, []string{"off", name}, nil); err != nil {
			t.Fatal(err)
		}
		if name == "hang" {
			s.Timeout = time.Second
		}
		_, err = s.Run(t.Context())
		failed := new(engine.LaunchError)
		if !errors.As(err, &failed) || fault.ExitCode(err) != 1 || !strings.HasPrefix(err.Error(), "controller "+name+" failed") || !strings.Contains(err.Error(), want) {
			t.Fatalf("%s: %v", name, err)
		}
		// On a crowded machine, even a good step can outlast the hang's short timeout.
		if strings.Contains(err.Error(), "step 3") && !strings.Contains(fmt.Sprint(failed.Log), "last words") {
			t.Errorf("%s: the log is %q", name, failed.Log)
		}
	}
}

func TestAnInterruptDoesNotWaitForAHungPlugin(t *testing.T) {
	s := newStudy(t, 1, 10, "demo", "controller.name=hang")
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	s.Timeout = time.Hour
	if _, err := s.Run(ctx); !errors.Is(err, context.DeadlineExceeded) {
		t.Error(err)
	}
}

func TestEachControllerGetsItsOwnParameters(t *testing.T) {
	s := newStudy(t, 1, 1, "demo")
	shared, parameters := montecarlo.SplitOverrides("demo", []string{"controller.u=g*k*t", "params.k=3", "params.g=2", "controller.law=greedy"})
	variants, err := montecarlo.Variants(t.Context(), s.Host, s.Experiment, []string{"openloop", "off", "lyapunov"}, parameters)
	if err != nil {
		t.Fatal(err)
	}
	got := fmt.Sprint(shared, variants[0].Controller, variants[1].Controller, variants[2].Controller)
	if want := "[params.g=2] {openloop map[u:g*k*t]} {off map[]} {lyapunov map[gain:2 law:greedy]}"; got != want || variants[0].Params["k"] != 3 {
		t.Errorf("got %s, want %s", got, want)
	}
	_, err = montecarlo.Variants(t.Context(), s.Host, s.Experiment, []string{"off", "lyapunov"}, []string{"controller.gian=3"})
	if !fault.IsInput(err) || !strings.Contains(err.Error(), "gain") {
		t.Errorf("for a mistyped parameter: %v", err)
	}
}

func TestThePapersLawAsAFormula(t *testing.T) {
	r := run(t, newStudy(t, 2000, 900, "lyapunov", "controller.name=formula", "params.delta=5.5679194e-6",
		"controller.u=(1 - step(z - (1 - delta)))*(2*step(x) - 1)"))
	near(t, "z", r.Z.Mean, 0.790, 4*math.Hypot(r.Z.StdErr, 0.002))
	near(t, "cost", r.Cost.Mean, 14.33, 4*math.Hypot(r.Cost.StdErr, 0.03))
	near(t, "the cost, against the bundled law's", r.Cost.Mean, run(t, newStudy(t, 2000, 900, "lyapunov")).Cost.Mean, 1e-3)
}

func TestEachPresetsFeedbackBeatsNone(t *testing.T) {
	for preset, steps := range map[string]int64{
		"photon-box": 500, "spin": 600, "bell": 300, "bit-flip": 900,
		"cooling": 300, "fluorescence": 1000, "rabi-lock": 1500, "magnetometer": 900,
	} {
		paths := int64(32)
		if preset == "magnetometer" {
			paths = 12 // each has a filter at every point of the grid
		}
		s := newStudy(t, paths, steps, preset)
		off, err := s.Experiment.With("controller.name=off")
		if err != nil {
			t.Fatal(err)
		}
		s.Variants, s.Every = append(s.Variants, off), 0
		report, err := s.Run(t.Context())
		if err != nil {
			t.Fatalf("%s: %v", preset, err)
		}
		if lost := report.Entries[1].ExtraCost; lost.Mean < 2.5*lost.StdErr || report.Entries[0].Rejected > 0 {
			t.Errorf("%s: having no feedback costs %+v more", preset, *lost)
		}
	}
}

// Feedback of the whole heterodyne signal holds an excited population of 1/(2 − η), and
// the linear, quadratic, Gaussian problem has the cost that its Riccati equations give.
func TestFormulaPresetsHaveTheirKnownResults(t *testing.T) {
	held := run(t, newStudy(t, 200, 2000, "fluorescence", "params.gain=100")).Final[3]
	near(t, "the excited population", held.Mean, 1/(2-0.35), 0.004+4*held.StdErr)
	cooled := run(t, newStudy(t, 128, 450, "cooling")).Cost
	near(t, "the cost of cooling", cooled.Mean, 6.205, 0.05+4*cooled.StdErr)
}
