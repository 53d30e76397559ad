package host_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
)

// beHost is the argument that turns this test binary into a host.
const beHost = "be-a-host"

// hostTimeout is how long that host waits for an answer.
const hostTimeout = 2 * time.Second

// runHost starts a rogue and prints its process id. For each line of input it
// then asks for a step, and prints how that went.
func runHost(setting string) {
	e, _ := experiment.Load("controlled", strings.Fields("controller.name=rogue "+setting)...)
	c, err := streamHost.Start(context.Background(), launchOf(e))
	if err != nil {
		panic(err)
	}
	fmt.Println(c.Info().Note)
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		time.AfterFunc(100*time.Millisecond, func() { fmt.Println("waiting") })
		_, err := c.Step(engine.Input{Step: 1, Fresh: true}, hostTimeout)
		fmt.Println("error:", err)
	}
	os.Exit(0)
}

type hostProcess struct {
	*exec.Cmd
	input  io.Writer
	output *bufio.Scanner
}

func startHost(t *testing.T, setting string) hostProcess {
	cmd := exec.CommandContext(t.Context(), os.Args[0], beHost, setting)
	input, _ := cmd.StdinPipe()
	output, _ := cmd.StdoutPipe()
	must(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	return hostProcess{cmd, input, bufio.NewScanner(output)}
}

func (h hostProcess) line() string {
	h.output.Scan()
	return h.output.Text()
}

func TestNoPluginOutlivesAKilledHost(t *testing.T) {
	t.Parallel()
	for _, frozen := range []bool{false, runtime.GOOS == "linux"} {
		h := startHost(t, "")
		pid := h.line()
		id, err := strconv.Atoi(pid)
		must(t, err)
		if frozen {
			must(t, syscall.Kill(id, syscall.SIGSTOP))
			eventually(t, "it is frozen", func() bool {
				stat, _ := os.ReadFile("/proc/" + pid + "/stat")
				return strings.Contains(string(stat), ") T ")
			})
		}
		must(t, h.Process.Kill())
		eventually(t, "the plugin is gone", func() bool { return gone(pid) })
	}
}

func TestALaterStartClearsTheFolderOfAKilledHost(t *testing.T) {
	temporary, err := os.MkdirTemp("/tmp", "host") // t.TempDir is too long for a socket
	must(t, err)
	defer os.RemoveAll(temporary)
	t.Setenv("TMPDIR", temporary)
	folders := func() int {
		entries, _ := os.ReadDir(temporary)
		return len(entries)
	}
	h := startHost(t, "controller.name=mute")
	eventually(t, "it waits for the handshake", func() bool {
		inner, _ := filepath.Glob(temporary + "/*/*")
		return len(inner) > 0
	})
	must(t, h.Process.Signal(syscall.SIGSTOP)) // so that it never gives up
	start(t, laneHost, load(t, "rogue"))
	if folders() != 1 {
		t.Fatalf("%d folders while the other host lives", folders())
	}
	must(t, h.Process.Kill())
	eventually(t, "a start has cleared its folder", func() bool {
		must(t, start(t, laneHost, load(t, "rogue")).Close())
		return folders() == 0
	})
}

func TestSuspendedHostDoesNotBlameThePlugin(t *testing.T) {
	t.Parallel()
	gate, open := newGate(t)
	h := startHost(t, "controller.fault=wait controller.gate="+gate)
	h.line()
	fmt.Fprintln(h.input)
	h.line()
	must(t, h.Process.Signal(syscall.SIGSTOP))
	open()
	time.Sleep(hostTimeout + 200*time.Millisecond) // the suspension itself
	must(t, h.Process.Signal(syscall.SIGCONT))
	if outcome := h.line(); outcome != "error: <nil>" {
		t.Errorf("the step ended with %q", outcome)
	}
}

func TestClosingEndsWhatThePluginStarted(t *testing.T) {
	t.Parallel()
	c := start(t, laneHost, load(t, "rogue", "controller.preparing=forks"))
	child := c.Info().Note
	if gone(child) {
		t.Fatal("it started no child")
	}
	must(t, c.Close())
	eventually(t, "its child is gone", func() bool { return gone(child) })
}

func TestSilentStartCanBeCancelled(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(t.Context())
	time.AfterFunc(50*time.Millisecond, cancel)
	if _, err := laneHost.Start(ctx, launchOf(load(t, "mute"))); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want a cancellation", err)
	}
}
