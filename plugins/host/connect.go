package host

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"
	"github.com/hashicorp/go-plugin/runner"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/internal/tempdir"
	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/plugins/internal/wire"
)

// startTimeout leaves Python time to import its libraries on a small board.
const startTimeout = 10 * time.Second

// connection is a started plugin that has described itself.
type connection struct {
	*process
	client      *plugin.Client
	rpc         wire.ControllerClient
	description Description
	secret      secret
	described   *wire.Description // as it came
}

// connect starts a plugin. If ctx ends first, the plugin is stopped.
func connect(ctx context.Context, p Plugin) (*connection, error) {
	if err := p.runnable(); err != nil {
		return nil, err
	}
	c := &connection{process: newProcess(p), secret: newSecret()}
	socketDir, err := tempdir.New(shortTempDir())
	if err != nil {
		return nil, fmt.Errorf("cannot make a folder for its socket: %w; set TMPDIR to a folder that is yours and has room", err)
	}
	defer socketDir.Remove() // the connection outlives the socket's name
	ctx, cancel := context.WithTimeoutCause(ctx, startTimeout, fmt.Errorf("it did not finish its handshake within %v: is it a qconsole plugin?", startTimeout))
	defer cancel()
	stopWatching := func() bool { return false }
	watch := func() { stopWatching = context.AfterFunc(ctx, func() { c.abort(context.Cause(ctx)) }) }

	c.client = plugin.NewClient(&plugin.ClientConfig{
		HandshakeConfig:  wire.Handshake,
		Plugins:          wire.Plugins(nil),
		AllowedProtocols: []plugin.Protocol{plugin.ProtocolGRPC},
		Logger:           hclog.NewNullLogger(),
		StartTimeout:     2 * startTimeout, // ours comes first, and says more
		SkipHostEnv:      true,
		UnixSocketConfig: &plugin.UnixSocketConfig{TempDir: socketDir.Path},
		GRPCDialOptions:  c.secret.dialOptions(),
		SyncStdout:       &c.log,
		SyncStderr:       &c.log,
		RunnerFunc: func(_ hclog.Logger, spec *exec.Cmd, _ string) (runner.Runner, error) {
			// go-plugin offers a folder within ours, which would make the socket's path too long.
			c.cmd.Env = slices.Concat(environment(), spec.Env, c.secret.environment(), []string{plugin.EnvUnixSocketDir + "=" + socketDir.Path})
			return watched{c.process, watch}, nil
		},
	})
	err = c.handshake(ctx)
	if !stopWatching() && err == nil {
		err = context.Cause(ctx)
	}
	if errors.Is(ctx.Err(), context.Canceled) {
		err = ctx.Err() // not the plugin's fault, whatever came of it
	}
	if err != nil {
		return nil, c.abandon(err)
	}
	return c, nil
}

// watched is a process that reports when it has started.
type watched struct {
	*process
	started func()
}

func (w watched) Start(ctx context.Context) error {
	err := w.process.Start(ctx)
	if err == nil {
		w.started()
	}
	return err
}

func (c *connection) handshake(ctx context.Context) error {
	protocol, err := c.client.Client()
	if err != nil {
		return c.explainHandshake(err)
	}
	service, err := protocol.Dispense(wire.Service)
	if err != nil {
		return err
	}
	c.rpc, _ = service.(wire.ControllerClient)
	described, err := c.rpc.Describe(ctx, &wire.DescribeRequest{Revision: wire.Revision})
	if err != nil {
		return c.explain(err)
	}
	if err := c.secret.checkRequired(ctx, c.rpc); err != nil {
		return err
	}
	c.described = described
	c.description, err = newDescription(described)
	return err
}

func (c *connection) explainHandshake(err error) error {
	if c.cmd.Process == nil {
		return err
	}
	c.abort(nil)
	<-c.gone
	fields, ours := strings.Split(c.firstLine, "|"), strconv.Itoa(int(wire.Handshake.ProtocolVersion))
	switch cause := context.Cause(c.life); {
	case c.firstLine == "" && (errors.Is(cause, context.Canceled) || errors.Is(cause, errEnded)):
		return fmt.Errorf("%w before the handshake (%v): is it a qconsole plugin?", errEnded, c.cmd.ProcessState)
	case c.firstLine == "":
		return cause
	case len(fields) < 5:
		return garbageError(c.firstLine)
	case fields[1] != ours:
		return fmt.Errorf("it speaks protocol version %q, and this qconsole speaks %s: rebuild it with this version's SDK", text.Shorten(fields[1], 10), ours)
	}
	return errors.New(oneLine(err.Error()))
}

// explain prefers what became of the process to gRPC's account of it. After a
// lost connection it waits for the process, which closes its socket before its
// exit status is known.
func (c *connection) explain(err error) error {
	if c.life.Err() == nil && status.Code(err) == codes.Unavailable {
		if killed := c.awaitExit(); killed {
			return fmt.Errorf("it closed the connection, and %w", c.ended())
		}
	}
	if cause := context.Cause(c.life); cause != nil {
		return cause
	}
	return errors.New(oneLine(status.Convert(err).Message()))
}

func oneLine(s string) string { return text.Line(text.Shorten(s, 500)) }

// abandon stops a plugin that failed to start, and adds its log to the error.
func (c *connection) abandon(err error) error {
	c.close()
	return &engine.LaunchError{Err: err, Log: c.log.lines()}
}

func (c *connection) close() {
	c.stop()
	c.client.Kill() // only tidies up: on a live but frozen plugin it would hang
}

// environment is ours, less any go-plugin settings meant for another program.
func environment() []string {
	return slices.DeleteFunc(os.Environ(), func(setting string) bool { return strings.HasPrefix(setting, "PLUGIN_") })
}

// shortTempDir keeps the socket's path under the limit of 104 bytes.
func shortTempDir() string {
	if dir := os.TempDir(); len(dir) <= 50 || overTCP {
		return dir
	}
	return "/tmp"
}
