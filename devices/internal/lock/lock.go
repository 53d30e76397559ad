// Package lock keeps two consoles on one computer off the same instrument. The
// operating system frees a lock when its process dies.
package lock

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"os/user"
	"strconv"

	"github.com/qconsole/qconsole/internal/text"
)

// ErrBusy means that another process has the lock.
var ErrBusy = errors.New("in use")

const unknownHolder = "another process on this computer"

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
// taken, the error says by whom, as far as that is known.
func Acquire(name string) (release func(), err error) {
	sum := sha256.Sum256([]byte(name))
	return acquire(fmt.Sprintf("qconsole-instrument-%x", sum[:8]))
}
