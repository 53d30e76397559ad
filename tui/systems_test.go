package tui

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

func shows(t *testing.T, m *model, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(m.View(), phrase) {
			t.Errorf("the screen lacks %q:\n%s", phrase, m.View())
		}
	}
}

func TestEveryPresetNamesAllItsTracesAt80By24(t *testing.T) {
	for _, name := range experiment.Presets() {
		run := newStill(t, 300, name)
		e, m := run.About().Experiment, open(t, Options{Source: run}, 80, 24)
		shows(t, m, slices.Concat(e.InputNames(), e.OutputNames(), e.Tracked)...)
		shows(t, m, e.ObservableNames()[0])
		if e.Objective != nil {
			shows(t, m, "cost")
		}
		for _, panel := range []string{"1", "2", "3", "4", "5"} {
			if m.keys(panel); !e.TargetProjector.IsZero() {
				shows(t, m, fmt.Sprintf("F %.3f", math.Abs(m.snapshot.Status.Observables["fidelity"])))
			}
		}
	}
}

func TestTabReachesEveryTraceOfACrowdedSystem(t *testing.T) {
	file := "[model]\ndt = 0.01\ninitial = 'ground'\n[observe]\n"
	for i := range 8 {
		file += fmt.Sprintf("level%d = '%d*sz'\n", i, 1<<(2*i)) // no two can share an axis
	}
	e, err := experiment.Parse("crowd", file)
	if err != nil {
		t.Fatal(err)
	}
	m := open(t, Options{Source: newStillShots(t, 50, 0, e)}, 80, 24)
	shows(t, m, "+4 more")
	for _, name := range e.ObservableNames() {
		m.keys("tab")
		shows(t, m, "▸"+name)
	}
}

func TestAHiddenTraceLeavesTheChartAndComesBack(t *testing.T) {
	m := open(t, Options{Source: newStill(t, 2000, "demo")}, 80, 24)
	before := m.View()
	m.keys("tab tab tab tab v")
	shows(t, m, "(dy)")
	if m.keys("esc"); strings.Contains(m.View(), "observation") {
		t.Errorf("the hidden trace keeps its room:\n%s", m.View())
	}
	if m.keys("tab tab tab tab v esc"); m.View() != before {
		t.Errorf("the screen is not as it was:\n%s", m.View())
	}
}

func TestASubsystemShowsItsReducedState(t *testing.T) {
	run := newStill(t, 1, vectors.Path("feedback", "two-atoms.toml"), "model.initial=|g,e> + i*|g,g>", "channel.second.efficiency=0", "model.dt=1e-6")
	m := open(t, Options{Source: run}, 80, 24)
	shows(t, m, "all 1/3", "ee", "gg")
	m.keys("n")
	shows(t, m, "q1 2/3", "y +0.000  purity 1.000", "z -1.000")
	m.keys("n")
	shows(t, m, "q2 3/3", "y +1.000  purity 1.000")
}

func TestASpinsVectorIsItsMeanAngularMomentum(t *testing.T) {
	e := vectors.Experiment(t, vectors.Path("feedback", "spin.toml"), "model.initial=|2> + (1+2*i)*|1> - i*|0> + 0.3*|-2>")
	got := spinVector(e.System.Initial)
	for name, component := range map[string]float64{"jx": got.X, "jy": got.Y, "jz": got.Z} {
		o, _ := e.Operator(name)
		rows := o.At(0)
		want := e.System.Initial.Dot(quantum.NewDensity(5, func(i, j int) complex128 { return rows[i][j] })) / 2
		if !(math.Abs(component-want) < 1e-12) {
			t.Errorf("⟨%s⟩/j is %g, want %g", name, component, want)
		}
	}
}

func TestTheSpectrumFindsMainsHumOnTheNoiseFloor(t *testing.T) {
	run := newStill(t, 20_000, "dispersive", "detector.kind=analog", "model.unit=s", "model.dt=0.001")
	quiet := open(t, Options{Source: run}, 120, 40)
	if quiet.keys("5"); strings.Contains(quiet.View(), "peak") {
		t.Errorf("white noise has a peak:\n%s", quiet.View())
	}
	s := quiet.spectra.of[quiet.traces[3]]
	if power, _ := s.innovations.Between(0.01, 0.5); math.Abs(power/s.floor-1) > 0.05 {
		t.Errorf("the innovations have %g of the floor's power", power/s.floor)
	}
	run.adjust = func(s *feed.Snapshot) {
		for _, samples := range s.Samples {
			for i := range samples {
				samples[i].Sample += float32(0.01 * math.Sin(2*math.Pi*50*0.001*float64(i)))
			}
		}
	}
	humming := open(t, Options{Source: run}, 120, 40)
	humming.keys("5")
	shows(t, humming, "peak at 49.8 Hz") // the nearest bin, of 2,048 a kilohertz
}

func TestAFastOscillationInSecondsIsResolved(t *testing.T) {
	run := newStill(t, 3000, "dispersive", "model.unit=s", "model.dt=2e-9", "params.g=1e4", "model.initial=excited", "model.L3=pi*3e6*sx")
	m := open(t, Options{Source: run}, 80, 24)
	shows(t, m, "t 6.00 µs")
	period := 1 / (3e6 * 2e-9) / m.window.perDot
	if smoothing := m.smoothing(&lane{traces: m.traces[3:4]}); period < leastPeriod || period > float64(m.window.width)/2 || float64(smoothing) > period/2 {
		t.Errorf("a period takes %.1f of %d dots, and is smoothed over %d", period, m.window.width, smoothing)
	}
}

func TestAnAxisGrowsAtOnceAndShrinksLater(t *testing.T) {
	var a axis
	for _, c := range []struct{ second, needs, want float64 }{{0, 2, 2}, {1, 8, 8}, {2, 2, 8}, {3, 6, 8}, {5, 2, 8}, {6.5, 2, 2}} {
		if _, high := a.follow(-c.needs, c.needs, noon.Add(time.Duration(c.second*1e9))); high != c.want {
			t.Errorf("at %g s it reaches %g, want %g", c.second, high, c.want)
		}
	}
}

func TestAControlsAxisFitsItAndShowsALimitThatIsNear(t *testing.T) {
	for _, c := range [][6]float64{
		{-2, 2, -10, 10, -2, 2}, {0, 0.25, -10, 10, -0.3, 0.3}, {-1, 7, -10, 10, -10, 10},
		{0, 0, -10, 10, -1, 1}, {0, 0, 0, 10, 0, 0.5}, {4.1, 4.9, 0, 10, 4, 5}, {5, 9, 0, 10, 5, 10},
	} {
		if low, high := controlRange(c[0], c[1], c[2], c[3]); math.Abs(low-c[4])+math.Abs(high-c[5]) > 1e-9 {
			t.Errorf("%v within %v gets %g to %g, want %v", c[:2], c[2:4], low, high, c[4:])
		}
	}
}

func TestLongNumbersAreRoundedButNotChanged(t *testing.T) {
	run := newStill(t, 10, "demo")
	run.adjust = func(s *feed.Snapshot) {
		s.Status.ControllerInfo = &engine.ControllerInfo{Name: "lyapunov", Declared: declared(), Params: map[string]any{"gain": 6 * math.Pi}}
		s.Events = []engine.Event{{Kind: engine.ControllerEvent, Controller: s.Status.ControllerInfo, Text: fmt.Sprint("gain=", 6*math.Pi)}}
	}
	m := open(t, Options{Source: run}, 120, 40)
	for _, keys := range []string{"", "c", "p"} {
		if m.keys(keys); strings.Contains(m.View(), "18.849") || !strings.Contains(m.View(), "18.85") {
			t.Errorf("after %q:\n%s", keys, m.View())
		}
	}
	if m.keys("enter enter"); len(run.commands) != 1 || run.commands[0].Controller.Params["gain"] != 6*math.Pi {
		t.Errorf("sent %+v", run.commands)
	}
}

// smoothingTape smooths z to a constant, unless it is told to fail.
type smoothingTape struct {
	stillTape
	err   error
	calls int
}

func (t *smoothingTape) Smooth(context.Context, func(float64)) error {
	t.calls++
	return t.err
}

func TestAKeyOverlaysTheSmoothedTrace(t *testing.T) {
	run := newStill(t, 500, "demo")
	z := feed.SeriesOf(run.About().Experiment).Index(feed.Smoothed, 2)
	run.adjust = func(s *feed.Snapshot) {
		for _, column := range s.Columns {
			column[z].Add(0.25)
		}
	}
	tape := &smoothingTape{stillTape: stillTape{run: run, length: 500}, err: errors.New("the disk is full")}
	m := open(t, Options{Source: tape}, 120, 40)
	plain := m.View()
	m.keys("s")
	shows(t, m, "the disk is full")
	tape.err = nil
	m.keys("s")
	shows(t, m, "smoothed z +0.250")
	if m.keys("s s s"); m.View() != plain || tape.calls != 2 {
		t.Errorf("after %d calls:\n%s", tape.calls, m.View())
	}
}
