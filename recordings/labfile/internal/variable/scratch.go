package variable

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/qconsole/qconsole/internal/tempdir"
)

// Scratch is a temporary file for unpacked data that are too large to keep in memory.
// It is made when it is first needed.
type Scratch struct {
	file *os.File
	size int64
}

// Add copies all of r to the file, and returns where it can be read.
func (s *Scratch) Add(r io.Reader) (*io.SectionReader, error) {
	if s.file == nil {
		file, err := tempdir.File()
		if err != nil {
			return nil, fmt.Errorf("unpacking the data: %w", err)
		}
		s.file = file
	}
	start := s.size
	n, err := io.Copy(io.NewOffsetWriter(s.file, start), r)
	if failed, ok := errors.AsType[*os.PathError](err); ok && failed.Op == "write" {
		return nil, fmt.Errorf("unpacking the data: %w: set TMPDIR to a folder with room", err)
	}
	if err != nil {
		return nil, err
	}
	s.size += n
	return io.NewSectionReader(s.file, start, n), nil
}

func (s *Scratch) close() error {
	if s.file == nil {
		return nil
	}
	err := s.file.Close()
	*s = Scratch{}
	return err
}
