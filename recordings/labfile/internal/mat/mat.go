// Package mat reads MATLAB's MAT-files: versions 5 to 7 as MathWorks's "MAT-File Format"
// describes them, and version 7.3, which is HDF5. Package variable shows how to use what
// Open returns.
//
// Shapes and indices are MATLAB's in every version. Each array within a struct or a cell
// array is a variable of its own, with a path such as s.field, s(2).field or c{3}; the
// indices are linear and start at 1. A char array is text, one string for each row. Sparse
// matrices and objects are listed with an error that names them.
//
// In versions 5 to 7 a compressed variable can only be unpacked whole. That happens when it
// is first read: into memory if it is small, and otherwise into a scratch file.
package mat

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

const (
	headerSize = 128
	version5   = 0x0100
	version73  = 0x0200

	maxRank    = 32
	maxDepth   = 64      // of structs and cell arrays
	maxArrays  = 1 << 18 // counting those within others
	maxPath    = 1 << 10
	maxNames   = 1 << 20  // bytes of field names in one struct
	memoryRoom = 16 << 20 // for the unpacked variables of one file
)

var (
	errTooMany = fmt.Errorf("the file is over the limit of %d arrays, counting those in cells and structs: "+
		"join them into one with cat or cell2mat", maxArrays)
	errTooDeep = fmt.Errorf("its structs and cells are over the limit of %d levels, or %d bytes in a path: "+
		"save the array as a variable of its own", maxDepth, maxPath)
	errSparse = errors.New("a sparse matrix is not supported: save full(x) instead")
)

func damaged(format string, args ...any) error {
	return fmt.Errorf("the MAT file is damaged (%s): copy or save it again", fmt.Sprintf(format, args...))
}

func unsupportedClass(class string) error {
	return fmt.Errorf("the MATLAB class %.60q is not supported: save the numbers as a plain array", class)
}

// Detect reports whether r holds a MAT-file of version 5 or later.
func Detect(r io.ReaderAt, size int64) bool {
	version, _ := readHeader(r, size)
	return version != 0
}

// Open lists the variables of a file.
func Open(r io.ReaderAt, size int64) (*variable.File, error) {
	switch version, order := readHeader(r, size); version {
	case version5:
		return open5(r, size, order)
	case version73:
		return open73(r, size)
	}
	return nil, errors.New("this is not a MAT file of version 5 or later: save it with -v7 or -v7.3")
}

// readHeader returns the version, or 0 for another kind of file, and the byte order.
func readHeader(r io.ReaderAt, size int64) (version uint16, order binary.ByteOrder) {
	header := make([]byte, headerSize)
	if size < headerSize || variable.ReadFull(r, header, 0) != nil {
		return 0, nil
	}
	for _, b := range header[:4] { // the header starts with text
		if b < ' ' || b > '~' {
			return 0, nil
		}
	}
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		version := order.Uint16(header[124:])
		if order.Uint16(header[126:]) == 'M'<<8|'I' && (version == version5 || version == version73) {
			return version, order
		}
	}
	return 0, nil
}

// listing collects the variables of a file, within the limits.
type listing struct {
	out    *variable.File
	arrays int
}

// enter counts an array, before it is looked at.
func (l *listing) enter(path string, depth int) error {
	l.arrays++
	switch {
	case l.arrays > maxArrays:
		return errTooMany
	case depth > maxDepth || len(path) > maxPath:
		return errTooDeep
	}
	return nil
}

func (l *listing) add(v *variable.Variable) { l.out.Variables = append(l.out.Variables, v) }

func cellPath(path string, i int64) string { return fmt.Sprintf("%s{%d}", path, i+1) }

// fieldPath names a field of element i in a struct array of count elements.
func fieldPath(path string, i, count int64, field string) string {
	if count == 1 {
		return path + "." + field
	}
	return fmt.Sprintf("%s(%d).%s", path, i+1, field)
}
