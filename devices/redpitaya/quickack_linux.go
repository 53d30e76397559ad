package redpitaya

import (
	"net"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/qconsole/qconsole/devices/internal/driver"
)

// withQuickAck removes a stall of 40 ms from every query. The server writes a
// reply in pieces, and holds each back until the one before is acknowledged,
// which Linux puts off in the hope of having data to send with it.
func withQuickAck(conn *net.TCPConn) driver.Conn {
	raw, err := conn.SyscallConn()
	if err != nil {
		return conn // it is closed, as its first use will report
	}
	return &quickAckConn{TCPConn: conn, raw: raw}
}

type quickAckConn struct {
	*net.TCPConn
	raw     syscall.RawConn
	partial bool // the last read ended in the middle of a line
}

// Read sends the pending acknowledgement before it waits for the rest of a
// line. A reply that comes whole costs nothing extra.
func (c *quickAckConn) Read(p []byte) (int, error) {
	if c.partial {
		// If this fails, the reply is only slower.
		_ = c.raw.Control(quickAck)
	}
	n, err := c.TCPConn.Read(p)
	c.partial = n > 0 && p[n-1] != '\n'
	return n, err
}

func quickAck(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_QUICKACK, 1) }
