//go:build unix

package frontend

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"
	"time"

	"go.bug.st/serial"

	"github.com/qconsole/qconsole/devices/internal/driver"
	"github.com/qconsole/qconsole/devices/internal/lock"
)

const serialForm = "serial:///dev/ttyACM0?baud=500000"

// busyWait is how long a port may stay busy after its last user was killed.
const busyWait = 500 * time.Millisecond

// exclusivePort is a serial port that nobody else can open.
//
// The descriptor is our own, not the serial library's: that one has no write
// deadline, and every plugin started later would inherit it, and with it the
// actuator.
type exclusivePort struct{ *os.File }

// Close allows others in again, which a pseudo-terminal would not do by itself.
func (p exclusivePort) Close() error {
	_ = lock.SetExclusive(p.File, false) // fails if the board was unplugged
	lock.Unlock(p.File)
	return p.File.Close()
}

func openPort(path string, baud int) (driver.Conn, error) {
	file, err := openLocked(path)
	for start := time.Now(); errors.Is(err, lock.ErrBusy) && time.Since(start) < busyWait; {
		time.Sleep(busyWait / 20)
		file, err = openLocked(path)
	}
	switch {
	case errors.Is(err, lock.ErrBusy):
		return nil, fmt.Errorf("%s is %w: close the other console or program", path, err)
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%w: plug the board in; `qconsole device list` shows the ports", err)
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("%w: join the group that owns the port, usually dialout", err)
	case err != nil:
		return nil, err
	}
	// In this order, since the library clears the exclusive flag when it closes.
	port := exclusivePort{file}
	if err = setMode(path, baud); err == nil {
		err = lock.SetExclusive(file, true)
	}
	if err != nil {
		return nil, errors.Join(err, port.Close())
	}
	return port, nil
}

func openLocked(path string) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_RDWR|syscall.O_NOCTTY|syscall.O_NONBLOCK, 0)
	if errors.Is(err, syscall.EBUSY) {
		return nil, lock.ErrBusy
	}
	if err != nil {
		return nil, err
	}
	if err := lock.TryLock(file); err != nil {
		_ = file.Close()
		return nil, err
	}
	return file, nil
}

// setMode has the library set the port to raw 8N1, which lasts for as long as
// anyone has it open. No process can start while the library's descriptor exists.
func setMode(path string, baud int) error {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	port, err := serial.Open(path, &serial.Mode{BaudRate: baud})
	if err != nil {
		return fmt.Errorf("%s cannot be set to %d baud (%w): `qconsole device list` shows the serial ports", path, baud, err)
	}
	return errors.Join(port.ResetInputBuffer(), port.Close())
}
