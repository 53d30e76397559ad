// Package lock keeps two consoles on one computer off the same instrument. The
// operating system frees a lock when its process dies.
package lock

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/qconsole/qconsole/internal/text"
)

// ErrBusy means that another process has the lock.
var ErrBusy = errors.New("in use")

// InUse returns the error for an instrument that another console holds.
func InUse(holder string) error {
	return fmt.Errorf("the instrument is %w by %s: stop that console first", ErrBusy, text.Line(holder))
}

// Holder describes this process to whoever is refused.
func Holder() string {
	name := "user " + strconv.Itoa(os.Getuid())
	if u, err := user.Current(); err == nil {
		name = u.Username
	}
	host, _ := os.Hostname()
	return fmt.Sprintf("process %d of %s@%s", os.Getpid(), name, host)
}

// Acquire takes the lock of this name, for all users of the computer. If it is
// taken, the error says by whom.
func Acquire(name string) (release func(), err error) {
	sum := sha256.Sum256([]byte(name))
	for _, folder := range []string{sharedFolder, os.TempDir()} {
		release, err = acquireFile(filepath.Join(folder, fmt.Sprintf("qconsole-instrument-%x.lock", sum[:8])))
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
	return cmp.Or(strings.TrimSpace(string(written)), "another process on this computer")
}

func stillAt(file *os.File, path string) bool {
	opened, err := file.Stat()
	if err != nil {
		return false
	}
	named, err := os.Lstat(path)
	return err == nil && os.SameFile(opened, named)
}
