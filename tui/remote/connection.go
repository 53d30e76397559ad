package remote

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"time"

	"golang.org/x/crypto/ssh"
)

// client is a connection that has logged in.
type client struct {
	*Server
	conn    *ssh.ServerConn
	key     ssh.PublicKey
	user    user
	log     *slog.Logger
	dismiss context.CancelCauseFunc // ends its sessions, and then the connection
}

// serveConnection takes a connection from its handshake to its end.
func (s *Server) serveConnection(ctx context.Context, conn net.Conn) {
	log := s.log.With("from", conn.RemoteAddr().String())
	defer contain(log)
	defer conn.Close()

	address, _, _ := net.SplitHostPort(conn.RemoteAddr().String())
	endHandshake := s.handshakes.take(address, s.limits.share)
	if endHandshake == nil {
		log.Warn("connection refused", "reason", "too many handshakes at once")
		return
	}
	defer endHandshake()
	_ = conn.SetDeadline(time.Now().Add(s.limits.handshake)) // if it is closed, the handshake says so
	ctx, dismiss := context.WithCancelCause(ctx)
	defer dismiss(nil)
	defer context.AfterFunc(ctx, func() { time.AfterFunc(s.limits.farewell, func() { _ = conn.Close() }) })()

	silence := time.AfterFunc(s.limits.handshake+s.limits.patience, func() {
		log.Warn("client dropped", "reason", "it fell silent")
		_ = conn.Close()
	})
	defer silence.Stop()
	c, channels, err := s.logIn(heeded{conn, func() { silence.Reset(s.limits.patience) }}, log)
	if err != nil {
		log.Warn("login refused", "reason", err)
		return
	}
	logOut := s.logins.take(c.user.fingerprint, s.limits.share)
	if logOut == nil {
		c.rejectAll(channels, "too many connections: close some, and try again") // until the handshake's deadline
		return
	}
	defer logOut()
	_ = conn.SetDeadline(time.Time{})
	endHandshake()

	c.dismiss = dismiss
	c.log.Info("logged in", "watch", c.user.watch)
	defer c.log.Info("logged out")
	c.serve(ctx, channels)
}

// logIn runs the handshake. The callback also sees keys that the client never
// proves to own, so its finding travels only in the permissions that it returns.
func (s *Server) logIn(conn net.Conn, log *slog.Logger) (*client, <-chan ssh.NewChannel, error) {
	type clientKey struct{}
	config := &ssh.ServerConfig{
		ServerVersion: "SSH-2.0-qconsole",
		MaxAuthTries:  20, // an agent offers every key that it holds
		PublicKeyCallback: func(_ ssh.ConnMetadata, key ssh.PublicKey) (*ssh.Permissions, error) {
			user, err := s.keys.find(key)
			if errors.Is(err, errUnenforced) {
				return nil, &ssh.BannerError{Err: err, Message: fmt.Sprintf("Your key is refused because of %v.\r\n", err)}
			} else if err != nil {
				return nil, fmt.Errorf("%s: %w", ssh.FingerprintSHA256(key), err)
			}
			c := &client{Server: s, key: key, user: user, log: log.With("user", user.comment, "key", user.fingerprint)}
			return &ssh.Permissions{ExtraData: map[any]any{clientKey{}: c}}, nil
		},
	}
	config.AddHostKey(s.hostKey)
	secured, channels, requests, err := ssh.NewServerConn(conn, config)
	if err != nil {
		return nil, nil, err
	}
	go ssh.DiscardRequests(requests) // which refuses remote forwarding
	c := secured.Permissions.ExtraData[clientKey{}].(*client)
	c.conn = secured
	return c, channels, nil
}

// serve opens sessions until the client leaves or ctx ends, and lets them finish.
func (c *client) serve(ctx context.Context, channels <-chan ssh.NewChannel) {
	var sessions, minders sync.WaitGroup
	defer minders.Wait()
	defer c.conn.Close()
	connected, disconnect := context.WithCancel(ctx)
	defer disconnect()
	minders.Go(func() { c.keepAlive(connected) })
	minders.Go(func() { c.watchKey(connected) })
	defer sessions.Wait()
	for {
		select {
		case request, open := <-channels:
			if !open {
				return
			}
			c.openSession(ctx, request, &sessions)
		case <-ctx.Done():
			minders.Go(func() { c.rejectAll(channels, context.Cause(ctx).Error()) })
			return
		}
	}
}

func (c *client) openSession(ctx context.Context, request ssh.NewChannel, sessions *sync.WaitGroup) {
	if request.ChannelType() != "session" {
		c.reject(request, ssh.Prohibited, "qconsole forwards nothing")
		return
	}
	if !c.stillAuthorised() { // one connection can carry sessions for days
		c.reject(request, ssh.Prohibited, errRevoked.Error())
		return
	}
	release := c.sessions.take(c.user.fingerprint, c.limits.share)
	if release == nil {
		c.reject(request, ssh.ResourceShortage, "too many sessions: close some, and try again")
		return
	}
	sessions.Go(func() {
		defer release()
		defer contain(c.log)
		if channel, requests, err := request.Accept(); err == nil {
			newSession(c, channel).serve(ctx, requests)
		}
	})
}

func (c *client) reject(request ssh.NewChannel, code ssh.RejectionReason, reason string) {
	c.log.Warn("channel refused", "type", request.ChannelType(), "reason", reason)
	_ = request.Reject(code, reason) // fails only if the client has gone
}

// rejectAll turns every request down, until the connection closes.
func (c *client) rejectAll(channels <-chan ssh.NewChannel, reason string) {
	for request := range channels {
		c.reject(request, ssh.ResourceShortage, reason)
	}
}
