//go:build unix

package remote

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// checkWriters refuses a key file that another user could change or replace.
func checkWriters(path string, info fs.FileInfo) error {
	if info.Mode().Perm()&0o022 != 0 {
		return fmt.Errorf("%w %s: run chmod go-w %s", errOthersMayWrite, path, shellQuote(path))
	}
	if stat, ok := info.Sys().(*syscall.Stat_t); ok && stat.Uid != 0 && int(stat.Uid) != os.Geteuid() {
		return fmt.Errorf("%w %s, which is not yours: run chown %d %s", errOthersMayWrite, path, os.Geteuid(), shellQuote(path))
	}
	folder := filepath.Dir(path)
	// In a sticky folder, such as /tmp, only a file's owner can replace it.
	if info, err := os.Stat(folder); err == nil && info.Mode()&(fs.ModeSticky|0o002) == 0o002 {
		return fmt.Errorf("%w the folder of %s: run chmod go-w %s", errOthersMayWrite, path, shellQuote(folder))
	}
	return nil
}

func worldAccessible(info fs.FileInfo) bool { return info.Mode().Perm()&0o007 != 0 }
