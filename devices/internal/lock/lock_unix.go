//go:build unix

package lock

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// sharedFolder is the same for every user, which $TMPDIR need not be.
const sharedFolder = "/tmp"

// openShared opens a lock file that every user may write. As anyone could have
// put it there, it refuses a link to some other file.
func openShared(path string) (*os.File, error) {
	const flags = os.O_RDWR | unix.O_NOFOLLOW | unix.O_NONBLOCK
	for {
		file, err := os.OpenFile(path, flags|os.O_CREATE|os.O_EXCL, 0o666)
		if err == nil {
			_ = file.Chmod(0o666) // despite the umask
			return file, nil
		}
		if !errors.Is(err, fs.ErrExist) {
			return nil, err
		}
		file, err = os.OpenFile(path, flags, 0)
		if errors.Is(err, fs.ErrNotExist) {
			continue // removed between the two calls
		}
		if err != nil {
			return nil, err
		}
		if info, err := file.Stat(); err != nil || !info.Mode().IsRegular() || info.Sys().(*syscall.Stat_t).Nlink > 1 {
			_ = file.Close()
			return nil, fmt.Errorf("%s is not a plain file", path)
		}
		return file, nil
	}
}

// TryLock takes an advisory lock on a file or a port, or returns [ErrBusy].
func TryLock(file *os.File) error {
	err := control(file, func(fd int) error { return unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB) })
	if errors.Is(err, unix.EWOULDBLOCK) {
		return ErrBusy
	}
	return err
}

// Unlock frees the lock at once. Closing the file would not, while a child
// process that is starting shares its descriptor.
func Unlock(file *os.File) {
	_ = control(file, func(fd int) error { return unix.Flock(fd, unix.LOCK_UN) })
}

// SetExclusive makes the system refuse, or allow again, any further opening of a
// serial port, even by programs that take no lock. Root is exempt.
func SetExclusive(port *os.File, exclusive bool) error {
	request := uint(unix.TIOCNXCL)
	if exclusive {
		request = unix.TIOCEXCL
	}
	return control(port, func(fd int) error { return unix.IoctlSetInt(fd, request, 0) })
}

// control avoids File.Fd, which would turn the file's deadlines off.
func control(file *os.File, call func(fd int) error) error {
	raw, err := file.SyscallConn()
	if err != nil {
		return err
	}
	var result error
	if err := raw.Control(func(fd uintptr) { result = call(int(fd)) }); err != nil {
		return err
	}
	return result
}
