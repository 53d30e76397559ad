package hdf5

import (
	"io"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// OpenUnchecked takes all checksums of metadata to be right, so that damage reaches the parsers.
func OpenUnchecked(r io.ReaderAt, size int64) (*variable.File, error) {
	return (&file{unchecked: true}).load(r, size)
}
