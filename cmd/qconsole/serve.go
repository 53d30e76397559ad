package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"path/filepath"
	"sync"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/qconsole/qconsole/cmd/qconsole/internal/bundled"
	"github.com/qconsole/qconsole/cmd/qconsole/internal/export"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/xdg"
	"github.com/qconsole/qconsole/recordings"
	"github.com/qconsole/qconsole/tui/remote"
)

// underNohup is noted before main, whose handling of signals would hide it.
var underNohup = signal.Ignored(syscall.SIGHUP)

func newServeCommand() *cobra.Command {
	var flags sessionFlags
	var screen screenFlags
	var config remote.Config
	var asJSON, headless bool
	cmd := &cobra.Command{
		Use:   "serve [EXP]",
		Short: "Run an experiment for terminals and scripts that attach over SSH",
		Example: `  qconsole serve
  qconsole serve lab.toml --listen 0.0.0.0:2222 --authorized-keys group.keys
  ssh -p 2222 localhost
  ssh -p 2222 localhost status --json`,
		Args:              arguments(0, 1),
		ValidArgsFunction: completeExperiment,
		RunE: func(cmd *cobra.Command, args []string) error {
			if underNohup {
				signal.Ignore(syscall.SIGHUP)
			}
			config.Log = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
			config.AuthorizedKeys = cmp.Or(config.AuthorizedKeys, filepath.Join(xdg.Config(), "authorized_keys"))
			config.HostKey = cmp.Or(config.HostKey, filepath.Join(xdg.Config(), "host_key"))
			server, err := remote.Listen(config)
			if err != nil {
				return err
			}
			defer server.Close()
			lab, err := flags.open(cmd, args, headless)
			if err != nil {
				return err
			}
			offer := remote.Lab{
				Console: lab.live, Plugins: bundled.Host(), Rate: flags.rate, ASCII: screen.ascii,
				Library: library(), Export: exportFromLibrary,
			}
			return lab.serve(cmd, server, offer, asJSON)
		},
	}
	flags.add(cmd)
	screen.add(cmd)
	cmd.Flags().StringVar(&config.Address, "listen", "127.0.0.1:2222", "listen on `HOST:PORT`; the default admits only this computer")
	cmd.Flags().StringVar(&config.AuthorizedKeys, "authorized-keys", "",
		"the public keys to let in, as an OpenSSH `file` (default: authorized_keys in the config folder)")
	cmd.Flags().StringVar(&config.HostKey, "host-key", "",
		"the server's private key, a `file` that is made if missing (default: host_key in the config folder)")
	cmd.Flags().BoolVar(&headless, "headless", false, "run a simulation flat out unless --rate is given")
	cmd.Flags().BoolVar(&asJSON, "json", false, "end with a summary as one JSON object")
	return cmd
}

// exportFromLibrary is the export command of SSH clients, who can read nothing
// outside the recordings folder.
func exportFromLibrary(ctx context.Context, w io.Writer, name string, from, to int64) (warnings []string, err error) {
	path, err := library().Path(name)
	if err != nil {
		return nil, err
	}
	recording, err := recordings.Open(path)
	if err != nil {
		return nil, err
	}
	defer recording.Close()
	report, err := export.Write(ctx, w, recording, export.Request{Format: "csv", From: from, To: to})
	if err == nil && report.Damaged {
		err = errors.New("the recording is damaged; all the rest of it was exported")
	}
	return report.Problems, err
}

// reachableName returns what to type after ssh to reach a listener.
func reachableName(ip net.IP) string {
	if name, err := os.Hostname(); err == nil && ip.IsUnspecified() {
		return name
	}
	return ip.String()
}

// serve runs the session. The server outlasts it, so that by the time clients
// hear of the end, the output is safe and the recording closed.
func (l *lab) serve(cmd *cobra.Command, server *remote.Server, offer remote.Lab, asJSON bool) error {
	ctx, dismiss := context.WithCancelCause(context.WithoutCancel(cmd.Context()))
	defer dismiss(nil)
	running, stop := context.WithCancel(cmd.Context())
	defer stop()
	var serving sync.WaitGroup
	var panicked error
	serving.Go(func() {
		defer stop() // without the server, nobody could disarm
		panicked = fault.Catch(func() { server.Serve(ctx, offer) })
	})
	l.onClosed = func(err error) {
		dismiss(endMessage(err, cmd.Context().Err() != nil))
		serving.Wait()
	}
	err := l.run(running, cmd, func(func(), <-chan struct{}) error {
		say(cmd, "serving %s on %s", l.experiment.Name, server.Addr())
		say(cmd, "host key %s", server.Fingerprint())
		say(cmd, "attach with: ssh -p %d %s", server.Addr().Port, reachableName(server.Addr().IP))
		return nil
	})
	return l.finish(cmd, errors.Join(err, panicked), asJSON)
}

// endMessage is what clients are told of a run that ended with err.
func endMessage(err error, signalled bool) error {
	switch {
	case err != nil:
		return fmt.Errorf("%w: %s", remote.ErrRunFailed, err.Error())
	case signalled:
		return errors.New("the server was shut down, so the run has ended; the output is at its safe level")
	}
	return errors.New("the run has ended; the output is at its safe level")
}
