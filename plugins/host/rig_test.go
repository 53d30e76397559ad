package host_test

import (
	"context"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/qconsole/qconsole/devices/sim"
	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/plugins/host"
)

// safe is not zero, so that it cannot be mistaken for a value that was never set.
const safe = -0.25

// patient is a timeout that only a broken test reaches.
const patient = time.Minute

var (
	laneHost   = host.Host{Bundled: slices.Collect(maps.Keys(programs))}
	streamHost = host.Host{Bundled: laneHost.Bundled, NoLane: true}
)

func onBothTransports(t *testing.T, test func(*testing.T, host.Host)) {
	t.Parallel()
	for name, h := range map[string]host.Host{"lane": laneHost, "stream": streamHost} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, h)
		})
	}
}

func needLane(t testing.TB) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux has the lane")
	}
}

// load returns the controlled atom with a controller and its settings.
func load(t testing.TB, controller string, settings ...string) *experiment.Experiment {
	t.Helper()
	e, err := experiment.Load("controlled", append(settings, fmt.Sprint("control.safe=", safe), "controller.name="+strconv.Quote(controller))...)
	must(t, err)
	return e
}

func launchOf(e *experiment.Experiment) engine.Launch {
	return engine.Launch{Controller: e.Controller, Experiment: e, State: e.Initial.State()}
}

func start(t testing.TB, h host.Host, e *experiment.Experiment) *host.Controller {
	t.Helper()
	c, err := h.Start(t.Context(), launchOf(e))
	must(t, err)
	t.Cleanup(func() { _ = c.Close() })
	return c
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err error, phrase string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), phrase) {
		t.Fatalf("got the error %v, want one with %q", err, phrase)
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patient); !holds(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// gone reports whether a process has ended. An orphan may linger as a zombie.
func gone(pid string) bool {
	id, _ := strconv.Atoi(pid)
	stat, _ := os.ReadFile("/proc/" + pid + "/stat")
	return syscall.Kill(id, 0) == syscall.ESRCH || strings.Contains(string(stat), ") Z ")
}

// newGate returns the path that a rogue waits for, and the way to end its wait.
func newGate(t *testing.T) (path string, open func()) {
	path = filepath.Join(t.TempDir(), "gate")
	return path, func() { must(t, os.WriteFile(path, nil, 0o600)) }
}

// rig is a running session, and the sink of all that it does. Read steps only
// after end.
type rig struct {
	*engine.Session
	t     *testing.T
	end   func()
	steps []engine.Step

	shadowed atomic.Int64 // steps that have a shadow's answer

	mu     sync.Mutex
	events []engine.Event
}

// run starts a session, by default on a simulation that is paced and patient.
func run(t *testing.T, h host.Host, e *experiment.Experiment, adjust ...func(*engine.Config)) *rig {
	r := &rig{t: t}
	config := engine.Config{Experiment: e, Device: sim.New(e, 7), Launch: h.Launch, Sinks: []engine.Sink{r}, Rate: 400, Timeout: patient}
	for _, f := range adjust {
		f(&config)
	}
	var err error
	r.Session, err = engine.New(config)
	must(t, err)
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error, 1)
	go func() { ended <- r.Run(ctx) }()
	r.end = sync.OnceFunc(func() {
		cancel()
		if err := <-ended; err != nil {
			t.Errorf("the run failed: %v", err)
		}
		for i, step := range r.steps {
			if step.N != int64(i+1) {
				t.Errorf("step %d is numbered %d", i+1, step.N)
				return
			}
		}
	})
	t.Cleanup(r.end)
	return r
}

func (r *rig) Step(s *engine.Step) error {
	r.steps = append(r.steps, *s)
	if !math.IsNaN(s.Shadow) {
		r.shadowed.Add(1)
	}
	return nil
}

func (r *rig) Event(e engine.Event) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.events = append(r.events, e)
}

// said returns the events so far whose text holds a phrase.
func (r *rig) said(phrase string) []engine.Event {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(r.events), func(e engine.Event) bool { return !strings.Contains(e.Text, phrase) })
}

type params = map[string]any

func (r *rig) do(verb engine.Verb, name string, p params) error {
	return r.Do(r.t.Context(), engine.Command{Verb: verb, Controller: experiment.Controller{Name: name, Params: p}})
}

// later gives a command that will take a while.
func (r *rig) later(verb engine.Verb, name string, p params) <-chan error {
	result := make(chan error, 1)
	go func() { result <- r.do(verb, name, p) }()
	return result
}

// until waits for a status, and returns it.
func (r *rig) until(what string, holds func(engine.Status) bool) (s engine.Status) {
	r.t.Helper()
	eventually(r.t, what, func() bool {
		s = r.Status()
		return holds(s)
	})
	return s
}

// advance waits for some more steps.
func (r *rig) advance(steps int64) engine.Status {
	r.t.Helper()
	goal := r.Status().Step + steps
	return r.until("the run has gone on", func(s engine.Status) bool { return s.Step >= goal })
}

// preparing waits for progress from a rogue that waits, and returns its process id.
func (r *rig) preparing() (pid string) {
	r.t.Helper()
	return r.until("it reports progress", func(s engine.Status) bool { return s.Preparing != nil && s.Preparing.Fraction == 0.5 }).Preparing.Doing
}

// checkOutputs ends the run, and holds every step to the controller that the
// events say was in charge: a rogue's answer for that very step, or else safe.
func (r *rig) checkOutputs() {
	r.t.Helper()
	r.end()
	var inCharge params
	changes := slices.DeleteFunc(r.said(""), func(e engine.Event) bool { return e.Kind != engine.ControllerEvent })
	for _, step := range r.steps {
		for ; len(changes) > 0 && changes[0].Step < step.N; changes = changes[1:] {
			inCharge = changes[0].Controller.Params
		}
		want, driven := inCharge["u"].(float64)
		if want += float64(step.N) * stamp; !driven {
			want = safe
		}
		if step.U != want || driven == (step.Flags&engine.Safe != 0) {
			r.t.Fatalf("step %d has u = %v and the flags %q, want u = %v", step.N, step.U, step.Flags, want)
		}
	}
}
