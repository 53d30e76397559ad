//go:build !unix

package tempdir

import (
	"errors"
	"io/fs"
	"os"
)

// Without locks and owners nothing is known to be stale, so nothing is swept.

func lock(string) (*os.File, error) { return nil, errors.ErrUnsupported }
func owned(fs.FileInfo) bool        { return false }
