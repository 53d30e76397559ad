package remote

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"sync"

	"golang.org/x/crypto/ssh"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/tui"
)

// session is one SSH channel: a screen or a command.
type session struct {
	*client
	channel        ssh.Channel
	stdout, stderr io.Writer
	console        guard
	limit          string // the one that it is over, if any; it may then only disarm

	// These are fixed before the screen or the command starts.
	terminal bool
	environ  map[string]string

	sizes chan tui.Size // holds the latest, if it is not yet taken
}

func newSession(c *client, channel ssh.Channel) *session {
	return &session{
		client: c, channel: channel, stdout: channel, stderr: channel.Stderr(),
		console: guard{c.lab.Console, c.lab.Plugins, c.log},
		environ: map[string]string{}, sizes: make(chan tui.Size, 1),
	}
}

// serve answers the channel's requests (RFC 4254, section 6) until it closes.
// What is not named here is refused: subsystems, agents and X11 among it.
func (s *session) serve(ctx context.Context, requests <-chan *ssh.Request) {
	var running sync.WaitGroup
	defer running.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	started := false
	for request := range requests {
		var command struct{ Line string }
		granted, starting := false, false
		switch {
		case request.Type == "window-change":
			granted = s.resize(request.Payload)
		case started:
		case request.Type == "pty-req":
			granted = s.openTerminal(request.Payload)
		case request.Type == "env":
			var variable struct{ Name, Value string }
			granted = ssh.Unmarshal(request.Payload, &variable) == nil && s.setenv(variable.Name, variable.Value)
		case request.Type == "shell":
			starting = true
		case request.Type == "exec":
			starting = ssh.Unmarshal(request.Payload, &command) == nil
		}
		_ = request.Reply(granted || starting, nil) // fails only if the client has gone
		if starting {
			started = true
			goSafely(&running, s.log, func() { s.run(ctx, command.Line) })
		}
	}
}

func (s *session) openTerminal(payload []byte) bool {
	var request struct {
		Term   string
		Window []byte `ssh:"rest"`
	}
	if s.terminal || ssh.Unmarshal(payload, &request) != nil || !s.resize(request.Window) {
		return false
	}
	s.setenv("TERM", request.Term)
	// A terminal has one stream. Clients keep no order between two, so a last
	// message could land on the screen that is about to be cleared.
	s.terminal, s.stdout, s.stderr = true, crlf{s.channel}, crlf{s.channel}
	return true
}

func (s *session) resize(payload []byte) bool {
	var window struct {
		Columns, Rows uint32
		Rest          []byte `ssh:"rest"`
	}
	if ssh.Unmarshal(payload, &window) != nil {
		return false
	}
	replace(s.sizes, windowSize(window.Columns, window.Rows))
	return true
}

// replace overwrites the value in a channel of capacity 1. The caller must be
// the only sender.
func replace[T any](latest chan T, value T) {
	select {
	case <-latest:
	default:
	}
	latest <- value
}

// plainWord keeps paths out of $TERM, which is looked up as a file's name.
var plainWord = regexp.MustCompile(`^\w[\w.+-]{0,63}$`)

// setenv takes the variables that choose a screen's colours.
func (s *session) setenv(name, value string) bool {
	accepted := (name == "TERM" || name == "COLORTERM" || name == "NO_COLOR") && plainWord.MatchString(value)
	if accepted {
		s.environ[name] = value
	}
	return accepted
}

var errPanic = errors.New("this session met a fault in qconsole, which the server has logged; the run goes on")

// run carries out a command line, and closes the channel with its exit code.
func (s *session) run(ctx context.Context, line string) {
	err := errPanic
	defer func() {
		if err != nil {
			s.report(ctx, err)
		}
		// These fail only if the client has gone.
		_ = s.channel.CloseWrite()
		_, _ = s.channel.SendRequest("exit-status", false, ssh.Marshal(struct{ Code uint32 }{uint32(fault.ExitCode(err))}))
		_ = s.channel.Close()
	}()
	defer logPanic(s.log)
	err = s.dispatch(ctx, line)
}

func (s *session) report(ctx context.Context, err error) {
	if errors.Is(err, context.Canceled) {
		err = context.Cause(ctx)
	}
	s.say("qconsole: %s", text.Lines(err.Error()))
	if failed := new(engine.LaunchError); errors.As(err, &failed) {
		for _, line := range failed.Log {
			s.say("  │ %s", text.Line(line))
		}
	}
}

// say prints a line on the client's standard error.
func (s *session) say(format string, args ...any) { fmt.Fprintf(s.stderr, format+"\n", args...) }

// crlf ends lines as a terminal's driver would, since there is none.
type crlf struct{ io.Writer }

func (w crlf) Write(p []byte) (int, error) {
	if _, err := w.Writer.Write(bytes.ReplaceAll(p, []byte("\n"), []byte("\r\n"))); err != nil {
		return 0, err
	}
	return len(p), nil
}
