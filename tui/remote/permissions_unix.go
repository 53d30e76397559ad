//go:build unix

package remote

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/qconsole/qconsole/internal/shell"
)

// checkWriters refuses a key file that another user could change or replace.
func checkWriters(path string, info fs.FileInfo) error {
	if info.Mode().Perm()&0o022 != 0 {
		return fmt.Errorf("%w %s: run chmod go-w %s", errOthersMayWrite, path, shell.Quote(path))
	}
	if stat, ok := info.Sys().(*syscall.Stat_t); ok && stat.Uid != 0 && int(stat.Uid) != os.Geteuid() {
		return fmt.Errorf("%w %s, which is not yours: run chown %d %s", errOthersMayWrite, path, os.Geteuid(), shell.Quote(path))
	}
	folder := filepath.Dir(path)
	// In a sticky folder, such as /tmp, only a file's owner can replace it.
	if info, err := os.Stat(folder); err == nil && info.Mode()&(fs.ModeSticky|0o002) == 0o002 {
		return fmt.Errorf("%w the folder of %s: run chmod go-w %s", errOthersMayWrite, path, shell.Quote(folder))
	}
	return nil
}

// checkReaders refuses a private key that is open to every user.
func checkReaders(path string, info fs.FileInfo) error {
	if info.Mode().Perm()&0o007 != 0 {
		return fmt.Errorf("%w: run chmod 600 %s", errHostKeyExposed, shell.Quote(path))
	}
	return nil
}

// createPrivate makes a new file that only this user can open.
func createPrivate(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
}

// addKeyCommand returns what adds the user's own public key to a key file.
func addKeyCommand(path string) string {
	return fmt.Sprintf("mkdir -p %s && cat ~/.ssh/id_ed25519.pub >> %[2]s && chmod go-w %[2]s", shell.Quote(filepath.Dir(path)), shell.Quote(path))
}
