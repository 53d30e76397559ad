package sshtest

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"
)

// patience only ends a wait that has failed.
const patience = time.Minute

// Server is a `qconsole serve` process.
type Server struct {
	*os.Process
	Address     string
	Stdout, Log Buffer

	t      testing.TB
	cmd    *exec.Cmd
	exited chan struct{}
}

var listening = regexp.MustCompile(`serving .* on (\S+)\n`)

// Serve starts a command that runs `qconsole serve`, on a free loopback port. The
// command must have the test's context, whose end shuts the server down.
func Serve(t testing.TB, cmd *exec.Cmd) *Server {
	t.Helper()
	s := &Server{t: t, cmd: cmd, exited: make(chan struct{})}
	cmd.Args = append(cmd.Args, "--listen", "127.0.0.1:0")
	cmd.Stdout, cmd.Stderr = &s.Stdout, &s.Log
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	check(t, cmd.Start())
	s.Process = cmd.Process
	go func() {
		_ = cmd.Wait() // Wait reports the exit code
		close(s.exited)
	}()
	t.Cleanup(func() { s.Wait() })
	s.AwaitLog("attach with", 1)
	s.Address = listening.FindStringSubmatch(s.Log.String())[1]
	return s
}

// AwaitLog waits until the log has a phrase so many times.
func (s *Server) AwaitLog(phrase string, times int) {
	s.t.Helper()
	for deadline := time.Now().Add(patience); strings.Count(s.Log.String(), phrase) < times; time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.t.Fatalf("the log never had %q %d times:\n%s", phrase, times, &s.Log)
		}
	}
}

// Wait waits for the server to end, and returns its exit code.
func (s *Server) Wait() int {
	s.t.Helper()
	select {
	case <-s.exited:
	case <-time.After(patience):
		_ = s.Kill()
		s.t.Fatalf("the server did not end:\n%s", &s.Log)
	}
	return s.cmd.ProcessState.ExitCode()
}
