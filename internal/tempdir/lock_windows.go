package tempdir

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"
)

// lock takes a folder's lock without waiting, until the result is closed.
func lock(path string) (*os.File, error) {
	file, err := openTransient(filepath.Join(path, ".lock"), windows.OPEN_ALWAYS)
	if errors.Is(err, windows.ERROR_SHARING_VIOLATION) {
		return nil, errLocked
	}
	return file, err
}

// owned leaves the question to the folder's access list: another user's cannot be locked.
func owned(info fs.FileInfo) bool { return info.IsDir() }
