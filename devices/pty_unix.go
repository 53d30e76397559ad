//go:build unix

package devices

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"

	"github.com/qconsole/qconsole/devices/internal/lock"
	"github.com/qconsole/qconsole/internal/fault"
)

// listenSerial makes a pseudo-terminal, and a link to it at path.
func listenSerial(path string) (port, error) {
	if !strings.Contains(path, "/") {
		return port{}, fault.Inputf("a serial emulator listens on a path, not on %s: give one such as /tmp/qconsole-uno", path)
	}
	path, err := filepath.Abs(path)
	if err != nil {
		return port{}, err
	}
	if target, err := os.Readlink(path); err == nil && strings.HasPrefix(target, "/dev/") {
		if _, err := os.Stat(path); errors.Is(err, os.ErrNotExist) {
			_ = os.Remove(path) // left by an emulator that was killed; Symlink reports a failure
		}
	}
	// near is the emulator's end and far the console's. Holding far open
	// keeps the terminal alive between clients.
	near, far, err := pty.Open()
	if err != nil {
		return port{}, fmt.Errorf("making a pseudo-terminal: %w", err)
	}
	if _, err = term.MakeRaw(int(far.Fd())); err == nil {
		near, err = interruptible(near)
	}
	if err == nil {
		err = os.Symlink(far.Name(), path)
	}
	if err != nil {
		return port{}, errors.Join(fmt.Errorf("%w: choose another path with --listen", err), near.Close(), far.Close())
	}
	return port{url.URL{Path: path}, func(ctx context.Context, client func(io.ReadWriter) error) error {
		defer os.Remove(path)
		defer far.Close()
		defer near.Close()
		defer context.AfterFunc(ctx, func() { _ = near.Close() })()
		serving, stop := context.WithCancel(ctx)
		var clearing sync.WaitGroup
		defer clearing.Wait()
		defer stop()
		clearing.Go(func() { clearStaleExclusive(serving, far) })
		return ignoreIfCancelled(ctx, catch(func() error { return client(near) }))
	}}, nil
}

// clearStaleExclusive makes a pseudo-terminal act as a real port, which stops
// being exclusive when its user is killed.
func clearStaleExclusive(ctx context.Context, port *os.File) {
	ticker := time.NewTicker(50 * time.Millisecond)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		if lock.TryLock(port) == nil {
			_ = lock.SetExclusive(port, false) // tried again at the next tick
			lock.Unlock(port)
		}
	}
}

// interruptible swaps a blocking file for one whose reads end when it is closed.
func interruptible(file *os.File) (*os.File, error) {
	fd, err := unix.FcntlInt(file.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return file, err
	}
	err = errors.Join(unix.SetNonblock(fd, true), file.Close())
	return os.NewFile(uintptr(fd), file.Name()), err
}
