//go:build unix

package tempdir

import (
	"errors"
	"os"
)

func createTransient() (*os.File, error) {
	file, err := os.CreateTemp("", "qconsole-")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

// Rename moves a finished draft to path, in place of any file there.
func Rename(draft, path string) error { return os.Rename(draft, path) }
