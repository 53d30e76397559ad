package npz

import (
	"bufio"
	"fmt"
	"io"

	"github.com/qconsole/qconsole/internal/tempdir"
)

// Spool is an array on its way through a scratch file. An archive holds its arrays
// one after another, but steps and paths yield a piece of each at a time.
//
// Fill it either in order, with Write, Floats and Ints, or in any order with WriteAt.
type Spool struct {
	name   string
	item   Type
	shape  []int64
	start  int64
	file   io.WriterAt
	buffer *bufio.Writer
	stored bool // in the archive already
}

// Spool sets room aside for an array. What is never written is zero.
func (w *Writer) Spool(name string, t Type, shape ...int64) (*Spool, error) {
	if w.scratch == nil && w.err == nil {
		w.scratch, w.err = tempdir.File()
	}
	if w.err != nil {
		return nil, w.err
	}
	s := &Spool{name: name, item: t, shape: shape, start: w.spooled, file: w.scratch}
	s.buffer = bufio.NewWriterSize(io.NewOffsetWriter(s, 0), 32<<10)
	w.spools, w.spooled = append(w.spools, s), w.spooled+byteSize(t, shape)
	w.err = noRoom(w.scratch.Truncate(w.spooled))
	return s, w.err
}

// Write appends the bytes of some items.
func (s *Spool) Write(p []byte) (int, error) {
	if s.stored {
		return s.WriteAt(p, 0) // which says what is wrong
	}
	return s.buffer.Write(p)
}

// Floats appends some numbers, without allocating.
func (s *Spool) Floats(values ...float64) error {
	for _, v := range values {
		if _, err := s.Write(AppendFloats(s.buffer.AvailableBuffer(), v)); err != nil {
			return err
		}
	}
	return nil
}

// Ints appends some whole numbers, without allocating.
func (s *Spool) Ints(values ...int64) error {
	for _, v := range values {
		if _, err := s.Write(little.AppendUint64(s.buffer.AvailableBuffer(), uint64(v))); err != nil {
			return err
		}
	}
	return nil
}

// WriteAt stores bytes at an offset into the array. It is safe for concurrent use.
func (s *Spool) WriteAt(p []byte, offset int64) (int, error) {
	if s.stored {
		return 0, fmt.Errorf("the array %s is closed: fill every spool before adding another array", s.name)
	}
	if offset < 0 || offset+int64(len(p)) > byteSize(s.item, s.shape) {
		return 0, fmt.Errorf("the array %s got more than fits its shape %v", s.name, s.shape)
	}
	n, err := s.file.WriteAt(p, s.start+offset)
	return n, noRoom(err)
}

func noRoom(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w: set TMPDIR to a folder with more room", err)
}
