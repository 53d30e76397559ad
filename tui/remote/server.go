// Package remote serves one running session over SSH: the full screen to
// clients with a terminal, and commands to scripts.
//
// Nothing that a client does, or fails to do, reaches the loop except as a
// command, and every command passes the same guard on its way there.
package remote

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"strconv"
	"sync"
	"time"

	"golang.org/x/crypto/ssh"

	"github.com/qconsole/qconsole/engine/feed"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/plugins/host"
)

// Config says where a server listens, and whom it lets in.
type Config struct {
	Address        string       // HOST:PORT
	AuthorizedKeys string       // a file in OpenSSH's format
	HostKey        string       // a file, which is made if it is missing
	Log            *slog.Logger // may block: clients never wait for it
}

// Lab is what a server offers.
type Lab struct {
	Console feed.Console
	Plugins host.Host
	Rate    float64 // steps a second, to choose a screen's first zoom
	ASCII   bool    // for every screen

	// Library holds the recordings that clients may list and replay. If it is
	// nil, there are none.
	Library feed.Library
	// Export writes steps from to to, inclusive, of the named recording as CSV.
	// The name comes from a client: refuse any that is outside the Library. If
	// Export is nil, the export command is refused.
	Export func(ctx context.Context, w io.Writer, name string, from, to int64) (warnings []string, err error)
}

// Server is a listening SSH server.
type Server struct {
	listener net.Listener
	hostKey  ssh.Signer
	keys     *keyring
	logQueue logQueue
	log      *slog.Logger
	limits   limits

	// Serve sets these.
	lab       Lab
	catalogue catalogue
	roster    roster

	schedule            drawSchedule
	handshakes          handshakes
	operators, watchers quotas // apart, so that watchers cannot keep an operator out
}

// Listen checks the keys and opens the port, so that a mistake in either shows
// before an experiment starts. Clients wait until Serve is called.
func Listen(c Config) (*Server, error) {
	s := &Server{limits: defaultLimits}
	s.logQueue.root = cmp.Or(c.Log, slog.Default()).Handler()
	s.log = s.logQueue.logger()
	if !isHostPort(c.Address) {
		return nil, fault.Inputf("cannot listen on %q: give HOST:PORT, as in 127.0.0.1:2222", c.Address)
	}
	defer s.logQueue.flush(s.limits.shutdown)
	lines, err := keyFile(c.AuthorizedKeys).check(s.log)
	if err != nil {
		return nil, err
	}
	s.keys = newKeyring(keyFile(c.AuthorizedKeys), lines)
	if s.hostKey, err = loadHostKey(c.HostKey); err != nil {
		return nil, err
	}
	if s.listener, err = net.Listen("tcp", c.Address); err != nil {
		return nil, fmt.Errorf("%w: choose another address with --listen", err)
	}
	return s, nil
}

func isHostPort(address string) bool {
	_, port, _ := net.SplitHostPort(address)
	_, err := strconv.ParseUint(port, 10, 16)
	return err == nil
}

// Addr returns the address that the server listens on.
func (s *Server) Addr() *net.TCPAddr { return s.listener.Addr().(*net.TCPAddr) }

// Fingerprint returns the host key's, as ssh shows it on a first connection.
func (s *Server) Fingerprint() string { return ssh.FingerprintSHA256(s.hostKey.PublicKey()) }

// Close stops listening. It is for a server that will not Serve after all.
func (s *Server) Close() error { return s.listener.Close() }

// ErrRunFailed in the cause that ends [Server.Serve] makes those who were
// waiting on the run exit 1.
var ErrRunFailed = errors.New("the run has ended with an error")

// Serve lets clients in until ctx ends, tells them its cause, and returns when
// they have all gone. End ctx once the run is over and its recording closed:
// that is what the stop command waits for.
func (s *Server) Serve(ctx context.Context, lab Lab) {
	s.lab = lab
	s.catalogue.describe = func() []host.Entry { return lab.Plugins.Catalogue(ctx) }
	s.roster.console, s.roster.log = lab.Console, s.log
	defer s.logQueue.flush(s.limits.shutdown)
	defer context.AfterFunc(ctx, func() { _ = s.Close() })()

	var all sync.WaitGroup
	defer all.Wait()
	goSafely(&all, s.log, func() { logEvents(ctx, s.log, lab.Console) })
	for {
		conn, err := s.listener.Accept()
		switch {
		case err == nil:
			all.Go(func() { s.serveConnection(ctx, conn) })
		case errors.Is(err, net.ErrClosed):
			return
		default: // such as a lack of descriptors, which must not end the run
			s.log.Error("cannot accept a connection", "error", err)
			sleep(ctx, time.Second)
		}
	}
}

// sleep reports whether the whole time passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
