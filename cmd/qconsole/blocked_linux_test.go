package main

import (
	"net"
	"os"
	"syscall"
	"testing"

	"golang.org/x/crypto/ssh"
	"golang.org/x/sys/unix"

	"github.com/qconsole/qconsole/internal/testkit/sshtest"
	"github.com/qconsole/qconsole/recordings"
)

// fullPipe returns a pipe to which every write blocks.
func fullPipe(t *testing.T) *os.File {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = r.Close(), w.Close() })
	size, err := unix.FcntlInt(w.Fd(), unix.F_GETPIPE_SZ, 0)
	if err == nil {
		_, err = w.Write(make([]byte, size))
	}
	if err != nil {
		t.Fatal(err)
	}
	return w
}

// startBlocked starts qconsole with both of its outputs blocked.
func (u *user) startBlocked(t *testing.T, args ...string) *os.Process {
	cmd := u.command(args...)
	cmd.Stdout, cmd.Stderr = fullPipe(t), fullPipe(t)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} // as a shell starts a job
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() }) // the end of the test's context kills it
	eventually(t, "the first step makes the recording", func() bool {
		_, err := os.Stat(u.dir + "/run.qrec")
		return err == nil
	})
	return cmd.Process
}

func (u *user) awaitFinishedRecording() {
	u.t.Helper()
	eventually(u.t, "the recording is closed", func() bool {
		r, err := recordings.Open(u.dir + "/run.qrec")
		if err != nil {
			return false
		}
		defer r.Close()
		return r.Finished()
	})
}

func TestKeysStopTheOutputWhileTheTerminalIsBlocked(t *testing.T) {
	t.Parallel()
	u := newUser(t)
	args, volts := u.drivenLabJack()
	c := u.console(120, 40, append([]string{"run", "--timeout", "1m"}, args...)...)
	c.press("", "LIVE", "DISARMED")
	flow := func(action int) {
		if err := unix.IoctlSetInt(int(c.Cmd.Stdout.(*os.File).Fd()), unix.TCXONC, action); err != nil {
			t.Fatal(err)
		}
	}
	flow(unix.TCOOFF)
	for _, key := range []string{"d", "\x18", "d", "\x18", "\x03"} {
		c.Type("A")
		eventually(t, "the output is driven", func() bool { return volts() == servedDrivenVolts })
		c.Type(key)
		eventually(t, "the output is safe", func() bool { return volts() == servedSafeVolts })
	}
	u.awaitFinishedRecording()
	flow(unix.TCOON)
	c.ends()
	c.press("", "recorded in ")
}

func TestAHeadlessRunWaitsForNeitherOfItsOutputs(t *testing.T) {
	t.Parallel()
	u := newUser(t)
	args, volts := u.drivenLabJack()
	process := u.startBlocked(t, append([]string{"run", "--headless", "--arm", "--json", "--timeout", "1m"}, args...)...)
	eventually(t, "the output is driven", func() bool { return volts() == servedDrivenVolts })
	// Job control must not freeze it before it hears SIGTERM.
	for _, signal := range []syscall.Signal{syscall.SIGTSTP, syscall.SIGTTIN, syscall.SIGTTOU, syscall.SIGTERM} {
		_ = process.Signal(signal)
	}
	u.awaitFinishedRecording()
	if volts() != servedSafeVolts {
		t.Errorf("the output was left at %v V", volts())
	}
}

func TestServeWaitsForNeitherOfItsOutputs(t *testing.T) {
	t.Parallel()
	u, key := newUser(t), sshtest.NewKey(t, "operator")
	args, volts := u.drivenLabJack()
	// The blocked log cannot say which port it chose, so find a free one first.
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := free.Addr().String()
	_ = free.Close()
	u.startBlocked(t, append([]string{
		"serve", "--arm", "--json", "--timeout", "1m", "--listen", address, "--authorized-keys", u.write("keys", key.Line()),
	}, args...)...)
	eventually(t, "the output is driven", func() bool { return volts() == servedDrivenVolts })

	if _, err := sshtest.Dial(t, address, ssh.PublicKeys(sshtest.NewKey(t, "stranger"))); err == nil {
		t.Error("a stranger logged in")
	}
	client := sshtest.LogIn(t, address, key)
	if client.Exits(0, "disarm"); volts() != servedSafeVolts {
		t.Errorf("disarm returned with the output at %v V", volts())
	}
	client.Exits(0, "stop", "the run has ended")
	u.awaitFinishedRecording()
}
