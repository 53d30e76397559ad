package remote

import (
	"context"
	"errors"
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

	// Past the limits on logins and sessions, an operator can still disarm.
	overLimit      bool
	disarmSessions quota
}

// disarmShare is how many sessions a connection gets past the limits.
var disarmShare = share{each: 4, all: 4}

const (
	tooManyConnections = "too many connections: close some, and try again"
	tooManySessions    = "too many sessions: close some, and try again"
)

func (c *client) quotas() *quotas {
	if c.user.watch {
		return &c.watchers
	}
	return &c.operators
}

// serveConnection takes a connection from its handshake to its end.
func (s *Server) serveConnection(ctx context.Context, conn net.Conn) {
	log := s.log.With("from", conn.RemoteAddr().String())
	defer logPanic(log)
	defer conn.Close()

	_ = conn.SetDeadline(time.Now().Add(s.limits.handshake)) // if it is closed, the handshake says so
	ctx, dismiss := context.WithCancelCause(ctx)
	defer dismiss(nil)
	defer context.AfterFunc(ctx, func() { time.AfterFunc(s.limits.shutdown, func() { _ = conn.Close() }) })()
	drop := func(reason string) {
		log.Warn("client dropped", "reason", reason)
		_ = conn.Close()
		dismiss(errors.New(reason))
	}

	address, _, _ := net.SplitHostPort(conn.RemoteAddr().String())
	h := &handshake{address: address, evict: func() { drop("too many handshakes at once") }}
	s.handshakes.add(h, s.limits.handshakes)
	defer s.handshakes.remove(h)

	silence := time.AfterFunc(s.limits.handshake+s.limits.silence, func() { drop("it fell silent") })
	defer silence.Stop()
	c, channels, err := s.logIn(ctx, activityConn{conn, func() { silence.Reset(s.limits.silence) }}, h, log)
	if err != nil {
		log.Warn("login refused", "reason", err)
		return
	}
	if logOut := c.quotas().logins.take(c.user.fingerprint, s.limits.share); logOut != nil {
		defer logOut()
		_ = conn.SetDeadline(time.Time{})
		s.handshakes.remove(h)
	} else {
		c.overLimit = true // it still counts as a handshake, and ends at that deadline
	}

	c.dismiss = dismiss
	c.log.Info("logged in", "watch", c.user.watch)
	defer c.log.Info("logged out")
	c.serve(ctx, channels)
}

// serve opens sessions until the client leaves or ctx ends, and lets them finish.
func (c *client) serve(ctx context.Context, channels <-chan ssh.NewChannel) {
	var sessions, monitors sync.WaitGroup
	defer monitors.Wait()
	defer c.conn.Close()
	connected, disconnect := context.WithCancel(ctx)
	defer disconnect()
	goSafely(&monitors, c.log, func() { c.keepAlive(connected) })
	goSafely(&monitors, c.log, func() { c.watchKey(connected) })
	defer sessions.Wait()
	for {
		select {
		case request, open := <-channels:
			if !open {
				return
			}
			c.openSession(ctx, request, &sessions)
		case <-ctx.Done():
			goSafely(&monitors, c.log, func() { c.rejectAll(channels, context.Cause(ctx).Error()) })
			return
		}
	}
}

func (c *client) openSession(ctx context.Context, request ssh.NewChannel, sessions *sync.WaitGroup) {
	if request.ChannelType() != "session" {
		c.reject(request, ssh.Prohibited, "qconsole forwards nothing")
		return
	}
	// One connection can carry sessions for days.
	if !c.stillAuthorised(c.keys.findQuickly(ctx, c.key, c.limits.keyRead)) {
		c.reject(request, ssh.Prohibited, errRevoked.Error())
		return
	}
	release, limit := c.reserveSession()
	if release == nil {
		c.reject(request, ssh.ResourceShortage, limit)
		return
	}
	goSafely(sessions, c.log, func() {
		defer release()
		if channel, requests, err := request.Accept(); err == nil {
			s := newSession(c, channel)
			s.limit = limit
			s.serve(ctx, requests)
		}
	})
}

// reserveSession returns a nil release if there is no room. If a limit has been
// reached it says which, and the session may only disarm.
func (c *client) reserveSession() (release func(), limit string) {
	limit = tooManyConnections
	if !c.overLimit {
		if release := c.quotas().sessions.take(c.user.fingerprint, c.limits.share); release != nil {
			return release, ""
		}
		limit = tooManySessions
	}
	if c.user.watch {
		return nil, limit
	}
	return c.disarmSessions.take("", disarmShare), limit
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
