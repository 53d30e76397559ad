package remote

import (
	"context"
	"errors"
	"io/fs"
	"net"
)

// keepAliveRequest is one that every client answers, if only to refuse it.
const keepAliveRequest = "keepalive@openssh.com"

// heeded is a connection that reports every sign of life. Any data counts, as
// the answer to a keep-alive may be held up behind a long export.
type heeded struct {
	net.Conn
	heard func()
}

func (h heeded) Read(p []byte) (int, error) {
	n, err := h.Conn.Read(p)
	if n > 0 {
		h.heard()
	}
	return n, err
}

// keepAlive gives a client that is still there something to answer.
func (c *client) keepAlive(ctx context.Context) {
	for sleep(ctx, c.limits.keepAlive) {
		if _, _, err := c.conn.SendRequest(keepAliveRequest, true, nil); err != nil {
			return
		}
	}
}

func (c *client) watchKey(ctx context.Context) {
	for sleep(ctx, c.limits.keepAlive) && c.stillAuthorised() {
	}
}

var errRevoked = errors.New("your key has been removed or restricted on the server")

// stillAuthorised drops the client if its key has been revoked or demoted. A
// passing failure to read the file must not cut the operator off, so it does not.
func (c *client) stillAuthorised() bool {
	now, err := c.keys.find(c.key)
	revoked := errors.Is(err, errUnknownKey) || errors.Is(err, errUnenforced) || errors.Is(err, fs.ErrNotExist)
	if revoked || now.watch && !c.user.watch {
		c.log.Warn("client dropped", "reason", "its key was revoked or restricted")
		c.dismiss(errRevoked) // which leaves its terminals time to be restored
		return false
	}
	return true
}

func (c *client) drop(reason string) {
	c.log.Warn("client dropped", "reason", reason)
	_ = c.conn.Close()
}
