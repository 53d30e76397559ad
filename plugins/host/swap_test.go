package host_test

import (
	"context"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/plugins/host"
)

func openFiles(t *testing.T) int {
	files, err := os.ReadDir("/dev/fd")
	must(t, err)
	return len(files)
}

// This is not parallel, since it counts what the whole process holds.
func TestTwoHundredSwapsLoseNoStepAndLeakNothing(t *testing.T) {
	swaps := 200
	if testing.Short() {
		swaps = 20
	}
	must(t, start(t, laneHost, load(t, "rogue")).Close()) // the runtime keeps what it opens for the first child
	sockets, err := os.MkdirTemp("", "swap")              // t.TempDir is too long for a socket
	must(t, err)
	t.Setenv("TMPDIR", sockets)
	files, goroutines := openFiles(t), goleak.IgnoreCurrent()

	var launches atomic.Int64
	r := run(t, laneHost, load(t, "rogue"), func(c *engine.Config) {
		c.Launch = func(ctx context.Context, l engine.Launch) (engine.Controller, error) {
			return []host.Host{laneHost, streamHost}[launches.Add(1)%2].Launch(ctx, l)
		}
	})
	r.advance(1)
	for i := range swaps {
		must(t, r.do(engine.Swap, "rogue", params{"u": 2 + float64(i)/32}))
		r.advance(1)
	}
	r.checkOutputs()

	changes := append(r.said("off → rogue"), r.said("controller reloaded")...)
	if len(changes) != swaps+1 || len(r.Status().Alarms) != 0 {
		t.Fatalf("%d changes, and the alarms %v", len(changes), r.Status().Alarms)
	}
	for _, change := range changes {
		if !gone(change.Controller.Note) || r.steps[change.Step].Flags != engine.Fresh {
			t.Errorf("process %s is still there, or did not start afresh at step %d", change.Controller.Note, change.Step+1)
		}
	}
	eventually(t, "every descriptor is closed", func() bool { return openFiles(t) <= files })
	goleak.VerifyNone(t, goroutines)
	if maps, _ := os.ReadFile("/proc/self/maps"); strings.Contains(string(maps), "qconsole-lane") {
		t.Error("a lane is still mapped")
	}
	if err := os.Remove(sockets); err != nil {
		t.Errorf("a socket was left behind: %v", err)
	}
}

func TestOldControllerKeepsControlWhileTheNewOnePrepares(t *testing.T) {
	t.Parallel()
	gate, open := newGate(t)
	r := run(t, laneHost, load(t, "rogue"))
	r.advance(1)
	swap := r.later(engine.Swap, "rogue", params{"u": 2.0, "preparing": "waits", "gate": gate})
	r.preparing()
	if s := r.advance(20); int(s.U) != 1 {
		t.Errorf("u = %v while the new one prepares", s.U)
	}
	open()
	must(t, <-swap)
	if s := r.advance(2); int(s.U) != 2 || s.Preparing != nil {
		t.Errorf("after the swap, u = %v and %v is preparing", s.U, s.Preparing)
	}
	must(t, r.do(engine.Swap, "off", nil))
	r.advance(2)
	r.checkOutputs()
}

func TestCancelledOrSupersededPreparationIsStopped(t *testing.T) {
	t.Parallel()
	gate, _ := newGate(t)
	r := run(t, laneHost, load(t, "rogue"))
	r.advance(1)
	for _, c := range []struct {
		verb engine.Verb
		says string
	}{{engine.Cancel, "cancelled"}, {engine.Tune, "in the meantime"}, {engine.Stop, "has ended"}} {
		swap := r.later(engine.Swap, "rogue", params{"u": 2.0, "preparing": "waits", "gate": gate})
		pid := r.preparing()
		must(t, r.do(c.verb, "", nil))
		wantError(t, <-swap, c.says)
		eventually(t, "its process is gone", func() bool { return gone(pid) })
	}
	r.checkOutputs()
	if s := r.Status(); len(r.said("u=2")) != 0 || len(s.Alarms) != 0 {
		t.Errorf("it took over, or raised an alarm: %v", r.said(""))
	}
}

func TestFailedSwapLeavesTheOldController(t *testing.T) {
	t.Parallel()
	r := run(t, laneHost, load(t, "rogue"))
	r.advance(1)
	for _, c := range []struct {
		name      string
		params    params
		says, log string // a log means an alarm; the rest are the operator's slips
	}{
		{"rouge", nil, `did you mean "rogue"?`, ""},
		{"./missing", nil, "does not exist", ""},
		{"rogue", params{"u": 101.0}, "a number from -100 to 100", ""},
		{"rogue", params{"at": 1.5}, "a whole number", ""},
		{"rogue", params{"gat": "x"}, `did you mean`, ""},
		{"rogue", params{"preparing": "refuses"}, "the model does not suit", ""},
		{"rogue", params{"preparing": "crashes"}, "its process ended", "panic: out of ideas"},
		{"rogue", params{"preparing": "misreads"}, "its process ended", `"faul" is read, but not declared: did you mean "fault"?`},
		{"rogue", params{"preparing": "mistypes"}, "its process ended", `"at" holds int64, but is read as float64`},
		{"quits", nil, "before the handshake", "no licence file"},
	} {
		err := r.do(engine.Swap, c.name, c.params)
		wantError(t, err, c.says)
		alarms := r.Status().Alarms
		if slip := c.log == ""; fault.IsInput(err) != slip || slip != (len(alarms) == 0) || !strings.Contains(fmt.Sprint(alarms), c.log) {
			t.Errorf("%v: the alarms are %v, want %q", err, alarms, c.log)
		}
		must(t, r.do(engine.Acknowledge, "", nil))
	}
	r.advance(2)
	r.checkOutputs()
	if n, faults := len(r.said("controller changed")), r.Status().Counts.ControllerFaults; n != 1 || faults != 0 {
		t.Errorf("%d changes and %d faults", n, faults)
	}
}

func TestFailedSwapResumesWhatItInterrupted(t *testing.T) {
	t.Parallel()
	t.Run("the first preparation", func(t *testing.T) {
		gate, open := newGate(t)
		r := run(t, laneHost, load(t, "rogue", "controller.preparing=waits", "controller.gate="+gate))
		r.preparing()
		wantError(t, r.do(engine.Swap, "typo", nil), "no controller is named")
		open()
		r.advance(1)
		r.end()
		if int(r.steps[0].U) != 1 {
			t.Errorf("step 1 did not wait for the controller: u = %v", r.steps[0].U)
		}
	})
	t.Run("a restart", func(t *testing.T) {
		r := run(t, laneHost, load(t, "rogue", "controller.fault=undefined"))
		r.until("it has failed", logged)
		wantError(t, r.do(engine.Swap, "typo", nil), "no controller is named")
		eventually(t, "its restarts have run their course", func() bool { return len(r.said("stays off")) > 0 })
	})
}

// install writes a plugin that runs one of the programs, and returns its hash.
// Tests that use it are not parallel: a child forked meanwhile would hold the
// file open for writing, and so keep it from starting.
func install(t *testing.T, path, program string) (hash string) {
	self, err := os.Executable()
	must(t, err)
	script := fmt.Appendf(nil, "#!/bin/sh\nexec '%s' %s %s\n", self, host.BundledCommand, program)
	must(t, os.MkdirAll(filepath.Dir(path), 0o755))
	must(t, os.WriteFile(path, script, 0o755))
	return fmt.Sprintf("%x", sha256.Sum256(script))
}

func TestPickingAgainLoadsTheRebuiltBinary(t *testing.T) {
	folder := t.TempDir()
	t.Setenv("QCONSOLE_PLUGIN_PATH", folder)
	r := run(t, host.Host{}, load(t, "off"))
	for program, parameter := range map[string]string{"rogue": "u", "lyapunov": "gain"} {
		hash := install(t, filepath.Join(folder, "qconsole-mine"), program)
		must(t, r.do(engine.Swap, "mine", params{parameter: 3.0}))
		changes := r.said("mine (")
		if info := changes[len(changes)-1].Controller; info.Hash != hash || info.Params[parameter] != 3.0 {
			t.Errorf("the event has %+v, want %s with the hash %s", info, program, hash)
		}
	}
}

func TestBinaryThatChangesWhileStartingIsRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "qconsole-mine")
	install(t, path+".next", "rogue")
	must(t, os.WriteFile(path, []byte("#!/bin/sh\nmv \"$0.next\" \"$0\" && exec \"$0\"\n"), 0o755))
	_, err := host.Host{}.Start(t.Context(), launchOf(load(t, path)))
	wantError(t, err, "changed while it was starting")
}
