package host

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/text"
)

const (
	// exitGrace is how long a plugin has to exit by itself before it is killed.
	exitGrace = 200 * time.Millisecond
	// pipeGrace bounds the wait for output from children that left the group.
	pipeGrace = 100 * time.Millisecond
)

// process is a plugin's process group. It is go-plugin's runner, written here
// so that it can own the pipes and kill without waiting on the plugin.
type process struct {
	cmd   *exec.Cmd
	group group // it and all that it starts
	log   logTail
	life  context.Context // ends, with the cause, at the plugin's first fault
	fail  context.CancelCauseFunc

	stdin     io.Closer // a plugin exits when this closes
	stdout    *io.PipeReader
	firstLine string        // the first line of its output; set before stdout yields it
	gone      chan struct{} // closed when it has exited and its output is read
}

func newProcess(p Plugin) *process {
	cmd := command(p.Path)
	if p.Bundled {
		cmd.Args = append(cmd.Args, BundledCommand, p.Name)
	}
	cmd.SysProcAttr, cmd.WaitDelay = isolation(), pipeGrace
	proc := &process{cmd: cmd, gone: make(chan struct{})}
	proc.life, proc.fail = context.WithCancelCause(context.Background())
	proc.log.onFlood = proc.abort
	return proc
}

// abort ends the plugin for a reason.
func (p *process) abort(why error) {
	p.fail(why)
	_ = p.Kill(context.Background())
}

// guard calls f, and ends the plugin rather than the host if f panics.
func (p *process) guard(f func()) {
	if err := fault.Catch(f); err != nil {
		p.abort(err)
	}
}

// Start implements go-plugin's runner, as do the other exported methods.
func (p *process) Start(context.Context) (err error) {
	p.stdin, err = p.cmd.StdinPipe()
	if err != nil {
		return err
	}
	output, stdout := io.Pipe()
	var relay *io.PipeWriter
	p.stdout, relay = io.Pipe()
	p.cmd.Stdout, p.cmd.Stderr = stdout, &p.log

	started := make(chan error)
	go func() {
		// The parent-death signal follows the thread that started the child,
		// so that thread must last as long as the child does.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := p.group.start(p.cmd)
		started <- err
		if err != nil {
			return
		}
		var reading sync.WaitGroup
		reading.Go(func() {
			p.guard(func() { p.watchStdout(output, relay) })
			_, _ = io.Copy(io.Discard, output)
		})
		_ = p.cmd.Wait()
		_ = p.group.kill() // its children
		_ = stdout.Close()
		reading.Wait()
		p.fail(p.ended())
		close(p.gone)
	}()
	return explainStart(<-started)
}

var errEnded = errors.New("its process ended")

func (p *process) ended() error { return fmt.Errorf("%w (%v)", errEnded, p.cmd.ProcessState) }

// watchStdout relays the handshake. Anything else on standard output is a fault.
func (p *process) watchStdout(output io.Reader, relay *io.PipeWriter) {
	lines := bufio.NewReader(output)
	first, _ := lines.ReadSlice('\n')
	p.firstLine = strings.TrimSpace(string(first))
	if p.firstLine == "" && len(first) > 0 {
		p.abort(garbageError(""))
	}
	_, _ = io.WriteString(relay, p.firstLine+"\n")
	_ = relay.Close()
	if _, err := lines.Peek(1); err == nil {
		garbage, _ := lines.Peek(lines.Buffered())
		p.abort(garbageError(string(garbage)))
	}
}

func garbageError(garbage string) error {
	return fmt.Errorf("it wrote %q to standard output, which is for the handshake alone: print to standard error instead",
		text.Shorten(strings.TrimSpace(garbage), 60))
}

// stop ends the plugin, by force if need be, and returns when it is gone.
func (p *process) stop() {
	if p.cmd.Process == nil {
		return
	}
	p.fail(errors.New("it was stopped"))
	_ = p.stdin.Close()
	p.awaitExit()
}

// awaitExit returns when the process is gone, and reports whether it outlasted
// exitGrace and had to be killed.
func (p *process) awaitExit() (killed bool) {
	select {
	case <-p.gone:
		return false
	case <-time.After(exitGrace):
		_ = p.Kill(context.Background())
		<-p.gone
		return !p.cmd.ProcessState.Exited()
	}
}

func (p *process) Kill(context.Context) error {
	select {
	case <-p.gone: // its id may be someone else's by now
		return nil
	default:
		_ = p.cmd.Process.Kill() // in case it has left its group
		return p.group.kill()
	}
}

func (p *process) Wait(context.Context) error {
	<-p.gone
	return nil
}

func (p *process) ID() string {
	if p.cmd.Process == nil {
		return ""
	}
	return strconv.Itoa(p.cmd.Process.Pid)
}

func (*process) PluginToHost(network, address string) (string, string, error) {
	return network, address, checkAddress(network, address)
}

func (*process) HostToPlugin(network, address string) (string, string, error) {
	return network, address, nil
}

func (p *process) Name() string                  { return p.cmd.Path }
func (p *process) Stdout() io.ReadCloser         { return p.stdout }
func (*process) Stderr() io.ReadCloser           { return io.NopCloser(strings.NewReader("")) }
func (*process) Diagnose(context.Context) string { return "" }
