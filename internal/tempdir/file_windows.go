package tempdir

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/windows"
)

func createTransient() (*os.File, error) {
	return openTransient(filepath.Join(os.TempDir(), "qconsole-"+rand.Text()), windows.CREATE_NEW)
}

// openTransient opens a file that nobody else can, and that Windows deletes when
// it is closed, however the process ends.
func openTransient(path string, disposition uint32) (*os.File, error) {
	name, err := windows.UTF16PtrFromString(path)
	if err != nil {
		return nil, err
	}
	const unshared = 0
	const flags = windows.FILE_ATTRIBUTE_TEMPORARY | windows.FILE_FLAG_DELETE_ON_CLOSE | windows.FILE_FLAG_OPEN_REPARSE_POINT
	handle, err := windows.CreateFile(name, windows.GENERIC_READ|windows.GENERIC_WRITE, unshared, nil, disposition, flags, 0)
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: path, Err: err}
	}
	return os.NewFile(uintptr(handle), path), nil
}

// scanTime is how long a virus scanner or an indexer may keep a new file open.
const scanTime = 2 * time.Second

// Rename moves a finished draft to path, in place of any file there. Windows
// refuses while either is open.
func Rename(draft, path string) error {
	for start := time.Now(); time.Since(start) < scanTime; time.Sleep(scanTime / 100) {
		err := os.Rename(draft, path)
		if !errors.Is(err, windows.ERROR_ACCESS_DENIED) && !errors.Is(err, windows.ERROR_SHARING_VIOLATION) {
			return err
		}
	}
	return fmt.Errorf("%s %w", path, ErrOpen)
}
