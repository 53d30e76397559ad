package remote

import (
	"context"
	"errors"
	"io/fs"
	"net"
)

// keepAliveRequest is one that every client answers, if only to refuse it.
const keepAliveRequest = "keepalive@openssh.com"

// activityConn reports whenever data arrives. Any data counts, as
// the answer to a keep-alive may be held up behind a long export.
type activityConn struct {
	net.Conn
	onRead func()
}

func (a activityConn) Read(p []byte) (int, error) {
	n, err := a.Conn.Read(p)
	if n > 0 {
		a.onRead()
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
	for sleep(ctx, c.limits.keepAlive) && c.stillAuthorised(c.keys.find(ctx, c.key)) {
	}
}

var errRevoked = errors.New("your key has been removed or restricted on the server")

// stillAuthorised takes the result of looking the client's key up again, and drops
// the client if the key has been revoked or demoted. A failure to read the file
// may be brief, so it does not cut the operator off.
func (c *client) stillAuthorised(now user, err error) bool {
	var refused *keyLineError
	revoked := errors.Is(err, errUnknownKey) || errors.As(err, &refused) || errors.Is(err, fs.ErrNotExist)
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
