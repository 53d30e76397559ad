package feed

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/qconsole/qconsole/devices/sim"
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/internal/testkit/vectors"
)

// keeper is a live feed that also keeps every frame.
type keeper struct {
	*Live
	frames []*engine.Frame
}

func (k *keeper) Frame(f *engine.Frame) error {
	k.frames = append(k.frames, f.Copy(nil))
	return k.Live.Frame(f)
}

func TestASnapshotAgreesWithTheFrames(t *testing.T) {
	const shotSteps, steps = 50, 1030
	e := vectors.Experiment(t, vectors.Path("feedback", "photon-box.toml"), "controller.name=off")
	k, series := &keeper{Live: NewLive(About{Experiment: e, ShotSteps: shotSteps})}, SeriesOf(e)
	session, err := engine.New(engine.Config{Experiment: e, Device: sim.New(e, 1), Steps: steps, ShotSteps: shotSteps, Sinks: []engine.Sink{k}})
	if err == nil {
		k.Attach(session)
		err = session.Run(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	var s Snapshot
	k.Snapshot(View{Zoom: 11, Columns: 5, State: true, Samples: true, Shots: true}, &s)

	counts, byStep := make([]float32, len(e.Inputs[0].Outcomes)), make([][]float64, shotSteps)
	for i, f := range k.frames {
		counts[int(f.Samples[0])]++
		byStep[i%shotSteps] = append(byStep[i%shotSteps], f.Observed[0])
		if want := (Innovation{float32(f.Samples[0]), float32(f.Samples[0] - f.Predicted[0])}); s.Samples[0][i] != want {
			t.Fatalf("sample %d is %v, want %v", i, s.Samples[0][i], want)
		}
	}
	for outcome, want := range counts {
		if got := s.Columns[0][series.Outcome(0, outcome)]; got.Sum != want || got.Count != steps {
			t.Errorf("outcome %d has %+v, want it %g times", outcome, got, want)
		}
	}
	for i, got := range s.Shots[series.Index(Observed, 0)] {
		mean, spread := stat.PopMeanStdDev(byStep[i], nil)
		if !(math.Abs(float64(got.Mean)-mean)+math.Abs(float64(got.Spread)-spread) < 1e-5) {
			t.Errorf("step %d of a shot has %+v, want %g ± %g", i+1, got, mean, spread)
		}
	}
	if fidelity := k.frames[steps-1].Observed[1]; s.StateStep != steps || math.Abs(s.State[3]-fidelity) > 1e-12 {
		t.Errorf("the state of step %d has %g in level 3, want %g", s.StateStep, s.State[3], fidelity)
	}
}

func TestARingUnwindsOldestFirst(t *testing.T) {
	ring := make([]int, 4)
	for n := range 11 {
		var want []int
		for v := max(n-len(ring), 0); v < n; v++ {
			want = append(want, v)
		}
		if got := unwind(nil, ring, n); !slices.Equal(got, want) {
			t.Errorf("after %d values: %v, want %v", n, got, want)
		}
		ring[n%len(ring)] = n
	}
}
