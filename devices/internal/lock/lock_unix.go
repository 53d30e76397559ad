//go:build unix

package lock

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// sharedFolder is the same for every user, which $TMPDIR need not be.
const sharedFolder = "/tmp"

func acquire(id string) (release func(), err error) {
	for _, folder := range []string{sharedFolder, os.TempDir()} {
		release, err = acquireFile(filepath.Join(folder, id+".lock"))
		if err == nil || errors.Is(err, ErrBusy) {
			return release, err
		}
	}
	return nil, fmt.Errorf("cannot lock the instrument (%w): set $TMPDIR to a folder that you can write", err)
}

func acquireFile(path string) (release func(), err error) {
	for {
		file, err := openShared(path)
		if err != nil {
			return nil, err
		}
		if err := TryLock(file); err != nil {
			defer file.Close()
			if errors.Is(err, ErrBusy) {
				return nil, InUse(readHolder(file))
			}
			return nil, err
		}
		if !stillAt(file, path) { // its holder removed it after we had opened it
			_ = file.Close()
			continue
		}
		// The lock works without the text, as it must on a full disk.
		_ = file.Truncate(0)
		_, _ = fmt.Fprintf(file, "%s, since %s\n", Holder(), time.Now().Format(time.DateTime))
		return func() {
			_ = os.Remove(path) // another user's file stays, and is used again
			Unlock(file)
			_ = file.Close()
		}, nil
	}
}

func readHolder(file *os.File) string {
	written, _ := io.ReadAll(io.LimitReader(file, 200))
	return cmp.Or(strings.TrimSpace(string(written)), unknownHolder)
}

func stillAt(file *os.File, path string) bool {
	opened, err := file.Stat()
	if err != nil {
		return false
	}
	named, err := os.Lstat(path)
	return err == nil && os.SameFile(opened, named)
}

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
