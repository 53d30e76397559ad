package frontend

import (
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"time"

	"go.bug.st/serial"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/devices/internal/lock"
)

const serialForm = "serial://COM3?baud=500000"

// pollInterval is how often a read that has nothing looks at its deadline.
// Bytes that arrive end the wait at once.
const pollInterval = 5 * time.Millisecond

// comPort gives a serial port deadlines. Windows lets only one program open it,
// and plugins do not inherit it.
type comPort struct {
	serial.Port
	deadline atomic.Pointer[time.Time]
}

func openPort(name string, baud int) (driver.Conn, error) {
	port, err := serial.Open(name, &serial.Mode{BaudRate: baud})
	if err != nil {
		return nil, explainOpen(err, name, baud)
	}
	if err := errors.Join(port.SetReadTimeout(pollInterval), port.ResetInputBuffer()); err != nil {
		return nil, errors.Join(err, port.Close())
	}
	p := &comPort{Port: port}
	return p, p.SetDeadline(time.Now().Add(driver.SetupTimeout))
}

func explainOpen(err error, name string, baud int) error {
	switch failed, _ := errors.AsType[*serial.PortError](err); {
	case failed != nil && failed.Code() == serial.PortBusy:
		return fmt.Errorf("%s is %w: close the other console or program", name, lock.ErrBusy)
	case failed != nil && failed.Code() == serial.PortNotFound:
		return fmt.Errorf("there is no port %s: plug the board in; `qconsole device list` shows the ports", name)
	}
	return fmt.Errorf("%s cannot be set to %d baud (%w): `qconsole device list` shows the serial ports", name, baud, err)
}

func (p *comPort) SetDeadline(deadline time.Time) error {
	p.deadline.Store(&deadline)
	return nil
}

func (p *comPort) timeLeft() time.Duration { return time.Until(*p.deadline.Load()) }

// Read takes a byte at a time, since some drivers, such as Wine's, would wait until
// b is full. Replies are short, so that costs little beside their time on the wire.
func (p *comPort) Read(b []byte) (int, error) {
	for {
		if n, err := p.Port.Read(b[:min(len(b), 1)]); n > 0 || err != nil {
			return n, err
		}
		if p.timeLeft() <= 0 {
			return 0, os.ErrDeadlineExceeded
		}
	}
}

// Write aborts at the deadline, since a USB board that has hung takes no bytes.
func (p *comPort) Write(b []byte) (int, error) {
	abort := time.AfterFunc(p.timeLeft(), func() { _ = p.ResetOutputBuffer() })
	n, err := p.Port.Write(b)
	if !abort.Stop() && n < len(b) {
		return n, os.ErrDeadlineExceeded
	}
	return n, err
}
