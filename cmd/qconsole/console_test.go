package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/qconsole/qconsole/internal/testkit/terminal"
	"github.com/qconsole/qconsole/recordings"
)

// console is the real binary in a real pty.
type console struct {
	*terminal.Terminal
	t testing.TB
}

func (u *user) console(width, height int, args ...string) console {
	u.t.Helper()
	return u.inTerminal(u.command(args...), width, height)
}

func (u *user) inTerminal(cmd *exec.Cmd, width, height int) console {
	u.t.Helper()
	cmd.Env = append(cmd.Env, "TERM=xterm-256color", "CI=")
	term, err := terminal.Start(cmd, width, height)
	if err != nil {
		u.t.Fatal(err)
	}
	u.t.Cleanup(term.Close)
	return console{term, u.t}
}

// press types keys, and waits until the screen shows each phrase.
func (c console) press(keys string, phrases ...string) {
	c.t.Helper()
	c.Type(keys)
	for _, phrase := range phrases {
		if err := c.Await(phrase); err != nil {
			c.t.Fatal(err)
		}
	}
}

var stepInHeader = regexp.MustCompile(`step ([\d,]+)  t `)

func (c console) step() (step int64) {
	eventually(c.t, "the header shows a step", func() bool {
		match := stepInHeader.FindStringSubmatch(c.Text())
		if match != nil {
			step, _ = strconv.ParseInt(strings.ReplaceAll(match[1], ",", ""), 10, 64)
		}
		return match != nil
	})
	return step
}

func (c console) awaitMovement() {
	from := c.step()
	eventually(c.t, "the screen moves", func() bool { return c.step() > from+20 })
}

func (c console) ends() {
	c.t.Helper()
	if code, err := c.Wait(); code != 0 || err != nil {
		c.t.Fatalf("exit %d, %v\n%s", code, err, c.Text())
	}
	eventually(c.t, "the terminal is restored", c.Restored)
}

// childrenOf reads /proc where there is one, since a bare Linux may lack ps.
func childrenOf(t testing.TB, parent int) (children []int) {
	var pids []string
	statuses, _ := filepath.Glob("/proc/[0-9]*/status")
	for _, path := range statuses {
		if status, _ := os.ReadFile(path); strings.Contains(string(status), fmt.Sprintf("\nPPid:\t%d\n", parent)) {
			pids = append(pids, filepath.Base(filepath.Dir(path)))
		}
	}
	if statuses == nil {
		listed, err := exec.Command("pgrep", "-P", strconv.Itoa(parent)).Output()
		if err != nil {
			t.Fatal(err)
		}
		pids = strings.Fields(string(listed))
	}
	for _, pid := range pids {
		child, _ := strconv.Atoi(pid)
		children = append(children, child)
	}
	return children
}

func TestEveryWayOfLeavingTheConsoleIsClean(t *testing.T) {
	signal := func(s syscall.Signal) func(console) { return func(c console) { _ = c.Cmd.Process.Signal(s) } }
	for name, leave := range map[string]func(console){
		"q": func(c console) { c.Type("q") }, "ctrl-c": func(c console) { c.Type("\x03") },
		"SIGINT": signal(syscall.SIGINT), "SIGTERM": signal(syscall.SIGTERM), "SIGHUP": signal(syscall.SIGHUP),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			u := newUser(t)
			c := u.console(100, 30, "--timeout", "1m")
			c.press("", "LIVE", "REC", "lyapunov", "state", "filter", "observation", "control", "health", "q quit")
			c.awaitMovement()
			plugins, seen := childrenOf(t, c.Cmd.Process.Pid), c.step()
			leave(c)
			c.ends()
			c.press("", "recorded in ")

			if len(plugins) != 1 || syscall.Kill(plugins[0], 0) == nil {
				t.Errorf("there should have been one plugin process, now gone: %v", plugins)
			}
			// Waiting for the answer would have stalled the start.
			if strings.Contains(c.Raw(), "\x1b]11;?") {
				t.Error("the terminal was asked for its background colour")
			}
			files, _ := filepath.Glob(u.dir + "/data/qconsole/recordings/*")
			if len(files) != 1 || !strings.Contains(c.Raw(), files[0]) {
				t.Fatalf("the recordings are %v, and the screen says\n%s", files, c.Text())
			}
			r, err := recordings.Open(files[0])
			if err != nil {
				t.Fatal(err)
			}
			defer r.Close()
			if !r.Finished() || r.Length() < seen {
				t.Errorf("the recording has %d steps of at least %d; finished: %v", r.Length(), seen, r.Finished())
			}
			u.run("verify", files[0])
		})
	}
}

func TestKeysActAndTheRunReplays(t *testing.T) {
	t.Parallel()
	u := newUser(t)
	c := u.console(120, 40, "--record", "run.qrec", "--timeout", "1m")
	c.awaitMovement()
	c.press(" ", "PAUSED")
	paused := c.step()
	c.press("sss")
	eventually(t, "three single steps are taken", func() bool { return c.step() == paused+3 })
	c.press("r", "state re-prepared", "z -1.000")
	c.press("m", "A note for")
	c.press("q&a\r", "◆ q&a")
	c.press("p", "lyapunov and the filter")
	c.press("\t\x157\r", "gain=7")
	c.press("c", "openloop")
	c.press("js", "openloop, not applied")
	c.press("P", "lyapunov → openloop")
	c.press("?", "single step, when paused")
	c.press("q ", "LIVE")
	c.awaitMovement()
	for _, size := range []struct {
		width, height int
		shows         string
	}{{40, 10, "too small"}, {80, 24, "observation"}} {
		if err := c.Resize(size.width, size.height); err != nil {
			t.Fatal(err)
		}
		c.press("", size.shows)
	}
	c.press("q")
	c.ends()

	c = u.console(120, 40, "replay", "run.qrec")
	c.press("", "REPLAY 1×", "state", "filter", "observation", "control", "health")
	c.press(">", "REPLAY 2×")
	c.press("g", "A step, such as")
	c.press(strconv.FormatInt(paused+3, 10)+"\r", "REPLAY PAUSED")
	c.press("e", "◆ q&a")
	c.press("q,")
	eventually(t, "it has stepped back", func() bool { return c.step() == paused+2 })
	c.press("q")
	c.ends()
}
