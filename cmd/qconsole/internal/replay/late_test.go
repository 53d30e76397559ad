package replay

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/qconsole/qconsole/devices/sim"
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/internal/testkit/rehearsal"
	"github.com/qconsole/qconsole/plugins/host"
	"github.com/qconsole/qconsole/plugins/sdk"
	"github.com/qconsole/qconsole/recordings"
)

// TestMain lets a host start this binary as a plugin.
func TestMain(m *testing.M) {
	if len(os.Args) == 3 && os.Args[1] == host.BundledCommand {
		sdk.Serve(sdk.Plugin{Name: "counter", Prepare: func(context.Context, *sdk.Setup) (sdk.Factory, error) { return slowCounter, nil }})
	}
	os.Exit(m.Run())
}

// slowCounter answers with how many inputs it has had, so one more or fewer
// shows. Every tenth takes it several steps of 5 ms.
func slowCounter() sdk.Law {
	inputs := 0
	return func(sdk.Input) float64 {
		inputs++
		if inputs%10 == 0 {
			time.Sleep(25 * time.Millisecond)
		}
		return float64(inputs%1000) / 1000
	}
}

// recovery ends a run once a controller has answered after two late steps in a
// row, a few times over.
type recovery struct {
	end         func()
	late, times int
}

func (r *recovery) Event(engine.Event) {}

func (r *recovery) Step(step *engine.Step) error {
	switch {
	case step.Flags&engine.Late != 0:
		r.late++
	case step.Flags&(engine.Safe|engine.Held) == 0:
		if r.late >= 2 && step.Flags&engine.Fresh == 0 {
			r.times++
		}
		r.late = 0
	}
	if r.times == 3 {
		r.end()
	}
	return nil
}

func TestAPluginWithMemoryMatchesItsRecordingAfterLateAnswers(t *testing.T) {
	e := rehearsal.Load(t, "controlled", "model.unit=s", "model.dt=0.005", "controller.name=counter")
	for _, noLane := range []bool{false, true} {
		h, path := host.Host{Bundled: []string{"counter"}, NoLane: noLane}, filepath.Join(t.TempDir(), "run.qrec")
		w, err := recordings.Create(path, recordings.Run{Experiment: e, Hardware: true})
		must(t, err)
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		recovered := &recovery{end: cancel}
		hardware := struct{ engine.Device }{sim.New(e, 1)} // hides that it is simulated
		session, err := engine.New(engine.Config{
			Experiment: e, Device: hardware, Launch: h.Launch, Sinks: []engine.Sink{w, recovered}, Timeout: time.Minute, Arm: true,
		})
		must(t, err)
		must(t, errors.Join(session.Run(ctx), w.Close()))

		recording, err := recordings.Open(path)
		must(t, err)
		c, err := Compare(t.Context(), recording, Candidate{Name: "counter", NameOrPath: "counter"}, Bench{h.Launch, time.Minute, bench.Progress})
		must(t, errors.Join(err, recording.Close()))
		if c.Difference != nil || recovered.times < 3 {
			t.Errorf("without the lane %v: difference %+v, after %d recoveries", noLane, c.Difference, recovered.times)
		}
	}
}
