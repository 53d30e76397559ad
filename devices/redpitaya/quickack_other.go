//go:build !linux

package redpitaya

import (
	"net"

	"github.com/qconsole/qconsole/devices/internal/driver"
)

// Only Linux lets one socket turn delayed acknowledgements off.
func withQuickAck(conn *net.TCPConn) driver.Conn { return conn }
