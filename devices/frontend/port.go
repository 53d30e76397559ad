package frontend

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"

	"go.bug.st/serial"
)

// openPort opens a serial port for this process alone.
//
// The descriptor is our own, not the serial library's: that one has no write
// deadline, and every plugin started later would inherit it, and with it the
// actuator.
func openPort(path string, baud int) (*os.File, error) {
	port, err := os.OpenFile(path, os.O_RDWR|syscall.O_NOCTTY|syscall.O_NONBLOCK, 0)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%w: plug the board in; `qconsole device list` shows the ports", err)
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("%w: join the group that owns the port, usually dialout", err)
	case err != nil:
		return nil, err
	}
	if err = lock(port); err == nil {
		err = setMode(path, baud)
	}
	if err != nil {
		return nil, errors.Join(err, port.Close())
	}
	return port, nil
}

func lock(port *os.File) error {
	raw, err := port.SyscallConn()
	if err != nil {
		return err
	}
	var taken error
	err = raw.Control(func(fd uintptr) { taken = syscall.Flock(int(fd), syscall.LOCK_EX|syscall.LOCK_NB) })
	if errors.Is(taken, syscall.EWOULDBLOCK) {
		return fmt.Errorf("%s is in use: close the other console or program", port.Name())
	}
	return err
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
