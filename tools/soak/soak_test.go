package soak

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/qconsole/qconsole/internal/testkit/sshtest"
)

var (
	binary = flag.String("qconsole", "", "the program to soak")
	length = flag.Duration("length", 20*time.Minute, "how long to soak it")
)

const (
	stepsPerSecond = 5000
	rounds         = 20
	patience       = time.Minute // only ends a wait that has failed
)

// Each round abuses the server, brings it back to the same state of rest, and
// measures it there.
func TestSoak(t *testing.T) {
	if *binary == "" {
		t.Skip("make soak runs this")
	}
	l := startLab(t)
	abuser, start := newAbuser(l), time.Now()
	var samples []usage
	fmt.Printf("%8s%s\n", "time", usageHeading())
	for round := range rounds {
		abuser.runUntil(start.Add(*length * time.Duration(round+1) / rounds))
		l.comeToRest()
		samples = append(samples, l.measure())
		fmt.Printf("%8s%s\n", time.Since(start).Round(time.Second), samples[round])
	}
	early, late := earlyAndLate(samples)
	fmt.Printf("\n%8s%s\n%8s%s\n\n", "early", early, "late", late)
	for _, leak := range leaks(early, late) {
		t.Error(leak)
	}
	abuser.report()
	l.stopAndVerify()
}

// lab is the server, a script that operates it, and a screen that stays open
// from start to end.
type lab struct {
	*sshtest.Server
	t                 *testing.T
	dir               string
	operator, watcher sshtest.Key
	script            *sshtest.Client
	screen            *sshtest.Terminal
}

func startLab(t *testing.T) *lab {
	l := &lab{t: t, dir: t.TempDir(), operator: sshtest.NewKey(t, "operator"), watcher: sshtest.NewKey(t, "watcher")}
	resident := sshtest.NewKey(t, "resident")
	check(t, os.WriteFile(l.path("keys"), []byte(l.operator.Line()+"watch "+l.watcher.Line()+"watch "+resident.Line()), 0o600))
	check(t, os.Mkdir(l.path("tmp"), 0o700))
	l.Server = sshtest.Serve(t, l.qconsole("serve", "demo", "--authorized-keys", "keys", "--seed", "1", "--rate", strconv.Itoa(stepsPerSecond)))
	l.script = l.logIn(l.operator)
	l.screen = l.logIn(resident).Attach(120, 40, io.Discard)
	l.await("the first step", func(s sshtest.Status) bool { return s.Step > 0 })
	return l
}

func (l *lab) path(name string) string { return filepath.Join(l.dir, name) }

func (l *lab) qconsole(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(l.t.Context(), *binary, args...)
	cmd.Dir = l.dir
	cmd.Env = append(os.Environ(), "QCONSOLE_PLUGIN_PATH=", "TMPDIR="+l.path("tmp"),
		"XDG_DATA_HOME="+l.path("data"), "XDG_CACHE_HOME="+l.path("cache"), "XDG_CONFIG_HOME="+l.path("config"))
	return cmd
}

func (l *lab) logIn(key sshtest.Key) *sshtest.Client { return sshtest.LogIn(l.t, l.Address, key) }

func (l *lab) await(what string, holds func(sshtest.Status) bool) {
	l.t.Helper()
	for deadline := time.Now().Add(patience); !holds(l.script.Status()); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			l.t.Fatalf("gave up waiting for %s:\n%s", what, l.script.Exits(0, "status"))
		}
	}
}

// controllers returns the ids of the server's child processes.
func (l *lab) controllers() (pids []int) {
	listed, err := exec.Command("pgrep", "-P", strconv.Itoa(l.Pid)).Output()
	if exit := new(exec.ExitError); !errors.As(err, &exit) || exit.ExitCode() != 1 { // which is for none
		check(l.t, err)
	}
	for field := range strings.FieldsSeq(string(listed)) {
		pid, err := strconv.Atoi(field)
		check(l.t, err)
		pids = append(pids, pid)
	}
	return pids
}

func (l *lab) comeToRest() {
	l.script.Exits(0, "swap lyapunov")
	l.script.Exits(0, "acknowledge")
	l.await("one screen and one controller to be left", func(s sshtest.Status) bool {
		return len(s.Attached) == 1 && s.Attached[0] == "resident" && len(l.controllers()) == 1
	})
}

func (l *lab) stopAndVerify() {
	t, last := l.t, l.script.Status()
	fmt.Printf("%d steps at %.0f Hz, %.2f %% of them late; %d controller faults\n", last.Step,
		float64(last.Step)/time.Since(last.Started).Seconds(), 100*float64(last.Counts.LateSteps)/float64(last.Step), last.Counts.ControllerFaults)
	l.script.Exits(0, "stop")
	if err := l.screen.Wait(); err != nil {
		t.Errorf("the screen that stayed open ended with: %v", err)
	}
	if code := l.Wait(); code != 0 {
		t.Errorf("the server exited with %d", code)
	}
	for line := range strings.Lines(l.Log.String()) {
		if strings.Contains(line, "level=ERROR") {
			t.Error(line)
		}
	}

	verify := l.qconsole("verify", last.Recording, "--json")
	verify.Stderr = t.Output()
	printed, err := verify.Output()
	check(t, err)
	var verdict struct {
		OK, Finished   bool
		Steps, Checked int64
	}
	check(t, json.Unmarshal(printed, &verdict))
	if !verdict.OK || !verdict.Finished || verdict.Steps < last.Step || verdict.Checked != verdict.Steps {
		t.Fatalf("the recording is not whole: %s", printed)
	}
	file, err := os.Stat(l.path("data/qconsole/recordings/" + last.Recording))
	check(t, err)
	fmt.Printf("the recording, of %.1f MB, verifies at all of its %d steps\n", float64(file.Size())/1e6, verdict.Checked)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
