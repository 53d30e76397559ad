// Package npz writes NumPy's archive of arrays. The libraries for it want each
// array in memory, and ours may not fit.
package npz

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/qconsole/qconsole/internal/text"
)

var little = binary.LittleEndian

// Type is the type of an array's items.
type Type struct {
	descr string // as NumPy names it
	size  int64  // in bytes
}

// The types of numbers. All are little-endian.
var (
	Float   = Type{"<f8", 8}
	Complex = Type{"<c16", 16} // the real part, then the imaginary one
	Int     = Type{"<i8", 8}
	Uint16  = Type{"<u2", 2}
)

// Writer writes an archive, whose arrays are in row-major order. An array with no
// shape is a scalar. The first error stops it, and Close returns that error.
// Arrays stand in the order of the calls: fill every spool before adding another kind.
type Writer struct {
	zip     *zip.Writer
	err     error
	scratch *os.File
	spools  []*Spool
	spooled int64 // bytes set aside in the scratch file
}

// NewWriter starts an archive. Always call Close or Discard.
func NewWriter(w io.Writer) *Writer { return &Writer{zip: zip.NewWriter(w)} }

// Floats adds an array of numbers.
func (w *Writer) Floats(name string, values []float64, shape ...int64) {
	w.add(name, Float, shape, bytes.NewReader(AppendFloats(nil, values...)))
}

// Ints adds an array of whole numbers.
func (w *Writer) Ints(name string, values []int64, shape ...int64) {
	data, _ := binary.Append(nil, little, values) // fails only for other types
	w.add(name, Int, shape, bytes.NewReader(data))
}

// Texts adds an array of strings at a fixed width, which NumPy loads without pickle.
func (w *Writer) Texts(name string, texts []string, shape ...int64) {
	width := 1
	for _, s := range texts {
		width = max(width, utf8.RuneCountInString(s))
	}
	var data []byte
	for _, s := range texts {
		runes := []rune(text.Lines(s))
		data, _ = binary.Append(data, little, slices.Concat(runes, make([]rune, width-len(runes))))
	}
	w.add(name, Type{fmt.Sprint("<U", width), 4 * int64(width)}, shape, bytes.NewReader(data))
}

// AppendFloats appends the bytes of some numbers, as a [Float] or a [Complex] array holds them.
func AppendFloats(dst []byte, values ...float64) []byte {
	for _, v := range values {
		dst = little.AppendUint64(dst, math.Float64bits(v))
	}
	return dst
}

func (w *Writer) add(name string, t Type, shape []int64, data io.Reader) {
	w.storeSpools()
	w.store(name, t, shape, data)
}

func (w *Writer) storeSpools() {
	for _, s := range w.spools {
		if w.err == nil {
			w.err = s.buffer.Flush()
		}
		w.store(s.name, s.item, s.shape, io.NewSectionReader(w.scratch, s.start, byteSize(s.item, s.shape)))
		s.stored = true
	}
	w.spools = nil
}

func (w *Writer) store(name string, t Type, shape []int64, data io.Reader) {
	if w.err != nil {
		return
	}
	entry, err := w.zip.CreateHeader(&zip.FileHeader{Name: name + ".npy", Method: zip.Store})
	if err != nil {
		w.err = err
		return
	}
	head := header(t, shape)
	written, err := io.Copy(entry, io.MultiReader(strings.NewReader(head), data))
	if got := written - int64(len(head)); err == nil && got != byteSize(t, shape) {
		err = fmt.Errorf("the array %s has %d bytes, which do not fill the shape %v", name, got, shape)
	}
	w.err = err
}

// header returns what stands before the items in version 1 of the NPY format.
func header(t Type, shape []int64) string {
	const magic, alignment = "\x93NUMPY\x01\x00", 64
	var tuple strings.Builder
	for _, n := range shape {
		fmt.Fprint(&tuple, n, ",")
	}
	dict := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }", t.descr, tuple.String())
	dict += strings.Repeat(" ", alignment-1-(len(magic)+2+len(dict))%alignment) + "\n"
	return magic + string(little.AppendUint16(nil, uint16(len(dict)))) + dict
}

func byteSize(t Type, shape []int64) int64 {
	size := t.size
	for _, n := range shape {
		size *= n
	}
	return size
}

// Close finishes the archive.
func (w *Writer) Close() error {
	defer w.Discard()
	w.storeSpools()
	if w.err != nil {
		return w.err
	}
	return w.zip.Close()
}

// Discard frees the scratch file. It is safe to defer, and does nothing after Close.
func (w *Writer) Discard() {
	if w.scratch != nil {
		_ = w.scratch.Close() // nothing in it is wanted
	}
	w.scratch, w.spools = nil, nil
}
