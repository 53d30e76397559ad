package table

import (
	"fmt"
	"io"
	"os"

	"github.com/qconsole/qconsole/internal/tempdir"
)

// regular returns r as a file that can be read anywhere, if it is one.
func regular(r io.Reader) (*io.SectionReader, bool) {
	switch r := r.(type) {
	case *io.SectionReader:
		return r, true
	case *os.File:
		if info, err := r.Stat(); err == nil && info.Mode().IsRegular() {
			start, _ := r.Seek(0, io.SeekCurrent) // a script may have read some of standard input
			return io.NewSectionReader(r, start, max(info.Size()-start, 0)), true
		}
	}
	return nil, false
}

// rewound returns all of r, whose start has been read into buffered.
func rewound(r, buffered io.Reader) io.Reader {
	if file, ok := regular(r); ok {
		return io.NewSectionReader(file, 0, file.Size())
	}
	return buffered
}

// Spool returns r in a form that can be read out of order, or twice. Unless r
// is a file already, that takes a temporary copy, which release deletes.
func Spool(r io.Reader) (whole *io.SectionReader, release func() error, err error) {
	if file, ok := regular(r); ok {
		return file, func() error { return nil }, nil
	}
	file, err := tempdir.File()
	if err != nil {
		return nil, nil, err
	}
	size, err := io.CopyN(file, r, maxArrayBytes+1)
	if err == nil {
		err = fmt.Errorf("the data are over the limit of %d GiB: split them", maxArrayBytes>>30)
	}
	if err != io.EOF { //nolint:errorlint // CopyN returns it bare
		_ = file.Close()
		return nil, nil, err
	}
	return io.NewSectionReader(file, 0, size), file.Close, nil
}
