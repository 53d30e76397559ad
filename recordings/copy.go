package recordings

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/qconsole/qconsole/internal/tempdir"
)

// copyError is a failure to read a recording through a copy. It says nothing
// about the recording's contents.
type copyError struct{ error }

func (e copyError) Unwrap() error { return e.error }

func temporaryFolderError(err error) error {
	return copyError{fmt.Errorf("is unfinished and in a folder that cannot be written, so it is read through a copy, "+
		"which the temporary folder %s cannot take: %w; make room there, or set TMPDIR to another folder", os.TempDir(), err)}
}

// openCopy reads a killed run from a folder where SQLite cannot index its log.
func (s *store) openCopy() (err error) {
	_ = s.close() // it did not open
	s.scratch, err = tempdir.New(os.TempDir())
	if err != nil {
		return temporaryFolderError(err)
	}
	original := s.path
	s.path = filepath.Join(s.scratch.Path, "copy"+Extension)
	for _, suffix := range []string{"", logSuffix} {
		if err := copyFile(s.path+suffix, original+suffix); err != nil {
			return err
		}
	}
	err = s.open()
	if isDiskError(err) { // the copy fitted, and its index did not
		return temporaryFolderError(err)
	}
	return err
}

func copyFile(to, from string) error {
	source, err := os.Open(from)
	if err != nil {
		return copyError{fmt.Errorf("cannot be opened: %w", err)}
	}
	defer source.Close()
	target, err := os.Create(to)
	if err == nil {
		_, err = io.Copy(target, source)
		err = errors.Join(err, target.Close())
	}
	if err != nil {
		return temporaryFolderError(err)
	}
	return nil
}
