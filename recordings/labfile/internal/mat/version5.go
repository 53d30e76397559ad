package mat

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"io"
	"slices"
	"sync"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// The classes of array, and the flags beside them.
const (
	mxCell     = 1
	mxStruct   = 2
	mxObject   = 3
	mxChar     = 4
	mxSparse   = 5
	mxDouble   = 6
	mxSingle   = 7
	mxUint64   = 15
	mxFunction = 16
	mxOpaque   = 17

	flagLogical = 0x200
	flagComplex = 0x800
)

// numericClasses are the names of the classes from mxDouble to mxUint64.
var numericClasses = []string{"double", "single", "int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"}

// file5 is a file of version 5 to 7: a row of arrays, each perhaps compressed.
type file5 struct {
	listing
	r    io.ReaderAt
	room int64 // the memory that is left for unpacked variables
}

// contents gives the bytes that the offsets within a variable refer to.
type contents func() (io.ReaderAt, error)

func open5(r io.ReaderAt, size int64, order binary.ByteOrder) (*variable.File, error) {
	f := &file5{listing: listing{out: &variable.File{Format: "MAT 5"}}, r: r, room: memoryRoom}
	top := &elements{r: r, order: order, at: headerSize, end: size}
	for top.at < top.end {
		e := top.next()
		s, data := top, contents(func() (io.ReaderAt, error) { return r, nil })
		if packed := e; e.kind == miCompressed {
			z, err := inflate(r, packed)
			if err != nil {
				return nil, err
			}
			s = &elements{r: z, order: order, end: bestRatio * packed.size}
			e = s.next()
			unpackedSize := s.at
			data = sync.OnceValues(func() (io.ReaderAt, error) { return f.unpack(packed, unpackedSize) })
		}
		if err := f.array(s.within(e), data, "", 0); err != nil {
			return nil, err
		}
	}
	return f.out, nil
}

// array lists an array, or those within it. At the top, the array's own name is its path.
func (f *file5) array(s *elements, data contents, path string, depth int) error {
	if err := cmp.Or(s.err, f.enter(path, depth)); err != nil {
		return err
	}
	if s.at == s.end { // how a cell or a field that was never set may be stored
		f.add(&variable.Variable{Path: path, Shape: []int64{0, 0}, Kind: variable.Float, Type: "double"})
		return nil
	}
	flags := s.integers(2)[0]
	class := flags & 0xff
	v := &variable.Variable{ColumnMajor: true}
	if class != mxOpaque {
		v.Shape = s.integers(maxRank)
	}
	name := string(s.bytes(maxPath))
	v.Path = cmp.Or(path, name)
	_, ok := variable.Product(v.Shape, 8)
	if !s.require(ok && len(v.Shape) != 1, "an array's shape makes no sense") || v.Path == "" {
		return s.err // an array with no name holds the inner workings of objects
	}
	switch {
	case class == mxCell:
		for i := int64(0); i < v.Len() && s.err == nil; i++ {
			s.err = f.array(s.within(s.next()), data, cellPath(v.Path, i), depth+1)
		}
		return s.err
	case class == mxStruct || class == mxObject:
		if class == mxObject {
			s.next() // the name of its class
		}
		return f.fields(s, data, v, depth)
	case class == mxChar || mxDouble <= class && class <= mxUint64:
		parts := elements{order: s.order, at: s.at, end: s.end}
		v.Source = &values{data: data, parts: parts, shape: reversed(v.Shape), isChar: class == mxChar}
		describe(v, flags)
	case class == mxSparse:
		v.Type, v.Err = "sparse", errSparse
	case class == mxFunction:
		v.Type, v.Err = "function_handle", unsupportedClass("function_handle")
	case class == mxOpaque:
		s.next() // the kind of object system
		v.Type = string(s.bytes(maxPath))
		v.Err = unsupportedClass(v.Type)
	default:
		s.require(false, "an array has an unknown class")
	}
	f.add(v)
	return s.err
}

// describe sets the kind and the type of a char or numeric array.
func describe(v *variable.Variable, flags int64) {
	class := flags & 0xff
	switch {
	case class == mxChar:
		v.Kind = variable.Integer
		*v = *asText(*v)
	case flags&flagLogical != 0:
		v.Kind, v.Type = variable.Bool, "logical"
	case flags&flagComplex != 0:
		v.Kind, v.Type = variable.Complex, "complex "+numericClasses[class-mxDouble]
	case class <= mxSingle:
		v.Kind, v.Type = variable.Float, numericClasses[class-mxDouble]
	default:
		v.Kind, v.Type = variable.Integer, numericClasses[class-mxDouble]
	}
}

// fields lists the fields of each element of a struct array.
func (f *file5) fields(s *elements, data contents, v *variable.Variable, depth int) error {
	width := int(s.integers(1)[0])
	names := s.bytes(maxNames)
	if len(names) == 0 || !s.require(width > 0 && len(names)%width == 0, "a struct's field names make no sense") {
		return s.err
	}
	for i := range v.Len() {
		for padded := range slices.Chunk(names, width) {
			name, _, _ := bytes.Cut(padded, []byte{0})
			if err := f.array(s.within(s.next()), data, fieldPath(v.Path, i, v.Len(), string(name)), depth+1); err != nil {
				return err
			}
		}
	}
	return nil
}

func reversed(shape []int64) []int64 {
	shape = slices.Clone(shape)
	slices.Reverse(shape)
	return shape
}
