package offline

import (
	"encoding/binary"
	"fmt"
	"math"
	"os"

	"github.com/qconsole/qconsole/internal/npz"
	"github.com/qconsole/qconsole/internal/tempdir"
)

// rowFile keeps rows of numbers that may not fit in memory.
type rowFile struct {
	file  *os.File
	width int64
	count int64
	bytes []byte
}

const numberBytes = 8

func newRowFile(width int) (*rowFile, error) {
	file, err := tempdir.File()
	return &rowFile{file: file, width: int64(width)}, err
}

func (f *rowFile) close() { _ = f.file.Close() } // nothing in it is wanted

// clear forgets the rows.
func (f *rowFile) clear() { f.count = 0 }

func (f *rowFile) append(rows []float64) error {
	f.bytes = npz.AppendFloats(f.bytes[:0], rows...)
	if _, err := f.file.WriteAt(f.bytes, f.count*f.width*numberBytes); err != nil {
		return fmt.Errorf("%w: set TMPDIR to a folder with more room", err)
	}
	f.count += int64(len(rows)) / f.width
	return nil
}

// rowCursor reads a rowFile, quickly so long as it moves forwards.
type rowCursor struct {
	*rowFile
	first int64     // the row at which page starts
	page  []float64 // some rows
}

func (f *rowFile) cursor() *rowCursor { return &rowCursor{rowFile: f} }

// row returns one, which is valid until the next call.
func (c *rowCursor) row(i int64) ([]float64, error) {
	const pageNumbers = 1 << 13
	if i < c.first || (i-c.first)*c.width >= int64(len(c.page)) {
		size := min(max(pageNumbers/c.width, 1), c.count-i) * c.width * numberBytes
		c.bytes = append(c.bytes[:0], make([]byte, size)...)
		if _, err := c.file.ReadAt(c.bytes, i*c.width*numberBytes); err != nil {
			return nil, err
		}
		c.first, c.page = i, c.page[:0]
		for at := 0; at < len(c.bytes); at += numberBytes {
			c.page = append(c.page, math.Float64frombits(binary.LittleEndian.Uint64(c.bytes[at:])))
		}
	}
	return c.page[(i-c.first)*c.width:][:c.width], nil
}
