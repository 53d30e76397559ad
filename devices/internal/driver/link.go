package driver

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync/atomic"
	"time"
)

// ErrLost means that one reply was missing or damaged.
var ErrLost = errors.New("no valid reply")

const (
	// Attempts is how many replies in a row may be lost before the link is.
	Attempts = 3
	// SetupTimeout is the least time allowed for an exchange while setting up.
	SetupTimeout = 3 * time.Second
	// hurriedTimeout lets a sound link finish its exchange, and leaves half of
	// 100 ms for the safe level to go out.
	hurriedTimeout = 50 * time.Millisecond
)

// Retry repeats an exchange, which must be harmless to repeat, while its reply
// is lost.
func Retry(exchange func() error) (err error) {
	for range Attempts {
		if err = exchange(); !errors.Is(err, ErrLost) {
			break
		}
	}
	return err
}

// Conn is a socket or a serial port.
type Conn interface {
	io.ReadWriteCloser
	SetDeadline(time.Time) error
}

// Link exchanges messages with an instrument, under deadlines and without
// allocating.
type Link struct {
	conn    Conn
	replies *scanner
	timeout time.Duration
	hurried atomic.Bool
}

// NewLink returns a link on which a request and its reply may take timeout.
func NewLink(conn Conn, cut Cut, timeout time.Duration) *Link {
	return &Link{conn: conn, replies: newScanner(conn, cut), timeout: timeout}
}

// Send sends a request, and starts the time allowed for its reply.
func (l *Link) Send(request []byte) error {
	if err := l.conn.SetDeadline(time.Now().Add(l.timeout)); err != nil {
		return err
	}
	if l.hurried.Load() { // checked second, as Hurry may come at any moment
		l.shortenDeadline()
	}
	_, err := l.conn.Write(request)
	return err
}

// Hurry cuts short the wait for replies while it is on, the one under way
// included. Any goroutine may call it.
func (l *Link) Hurry(on bool) {
	if was := l.hurried.Swap(on); on && !was {
		l.shortenDeadline()
	}
}

func (l *Link) shortenDeadline() {
	_ = l.conn.SetDeadline(time.Now().Add(hurriedTimeout)) // fails only once closed
}

// Receive returns the next message, which is valid until the next call.
func (l *Link) Receive() ([]byte, error) {
	message, err := l.replies.next()
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return nil, fmt.Errorf("%w within %v", ErrLost, l.timeout)
	case errors.Is(err, io.EOF):
		return nil, errors.New("the instrument closed the connection")
	}
	return message, err
}

// Unread reports whether more has arrived than Receive has returned.
func (l *Link) Unread() bool { return l.replies.start < l.replies.end }

// ExtendTimeout allows each exchange at least [SetupTimeout], until restore is called.
func (l *Link) ExtendTimeout() (restore func()) {
	usual := l.timeout
	l.timeout = max(usual, SetupTimeout)
	return func() { l.timeout = usual }
}

// Close closes the connection.
func (l *Link) Close() error { return l.conn.Close() }

// Handshake runs the first exchanges on a link. If they fail, or ctx ends first, it
// closes the link.
func (l *Link) Handshake(ctx context.Context, exchanges func() error) error {
	stop := context.AfterFunc(ctx, func() { _ = l.Close() })
	err := exchanges()
	if !stop() {
		return ctx.Err()
	}
	if err != nil {
		_ = l.Close() // the failure to report is err
	}
	return err
}

// DialTCP connects to host:port. The hint says what to check if that fails.
func DialTCP(ctx context.Context, hostPort, hint string) (*net.TCPConn, error) {
	conn, err := (&net.Dialer{Timeout: SetupTimeout}).DialContext(ctx, "tcp", hostPort)
	if err != nil {
		return nil, fmt.Errorf("%w: %s", err, hint)
	}
	return conn.(*net.TCPConn), nil
}
