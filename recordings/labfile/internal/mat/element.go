package mat

import (
	"encoding/binary"
	"io"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// The types of data element that need more than an entry in encodings.
const (
	miMatrix     = 14
	miCompressed = 15
	miUTF8       = 16
)

// encodings are the types of element that hold numbers. MATLAB picks the smallest that
// fits, whatever the array's class.
var encodings = map[uint32]variable.Encoding{
	1: {Size: 1, Signed: true}, 2: {Size: 1},
	3: {Size: 2, Signed: true}, 4: {Size: 2},
	5: {Size: 4, Signed: true}, 6: {Size: 4},
	7: {Size: 4, Float: true}, 9: {Size: 8, Float: true},
	12: {Size: 8, Signed: true}, 13: {Size: 8},
	17: {Size: 2}, 18: {Size: 4}, // UTF-16 and UTF-32
}

// element says where a tagged piece of data lies.
type element struct {
	kind         uint32
	offset, size int64
}

// elements reads the elements between two offsets in turn, never going back. After the
// first error it gives zeros.
type elements struct {
	r       io.ReaderAt
	order   binary.ByteOrder
	at, end int64
	err     error
}

func (s *elements) require(ok bool, problem string) bool {
	if !ok && s.err == nil {
		s.err = damaged("%s", problem)
	}
	return s.err == nil
}

func (s *elements) read(offset, size int64) []byte {
	data := make([]byte, size)
	if s.err == nil && size > 0 {
		s.err = variable.ReadFull(s.r, data, offset)
	}
	return data
}

func (s *elements) next() element {
	if !s.require(s.end-s.at >= 8, "an array lacks a part") {
		return element{}
	}
	first := s.order.Uint32(s.read(s.at, 4))
	e := element{kind: first & 0xffff, offset: s.at + 4, size: int64(first >> 16)}
	if e.size > 0 { // a small element shares eight bytes with its tag
		s.require(e.size <= 4, "a tag makes no sense")
		s.at += 8
	} else {
		e.offset, e.size = s.at+8, int64(s.order.Uint32(s.read(s.at+4, 4)))
		s.at = e.offset + e.size
		if s.err == nil && s.at > s.end {
			s.err = variable.ErrCutShort
		}
		if e.kind != miCompressed {
			s.at += -e.size & 7
		}
	}
	if s.err != nil {
		return element{}
	}
	return e
}

// bytes returns the next element's data, which may be at most limit bytes long.
func (s *elements) bytes(limit int64) []byte {
	e := s.next()
	if !s.require(e.size <= limit, "an array's header is too long") {
		return nil
	}
	return s.read(e.offset, e.size)
}

// integers returns the next element's data as between 1 and limit 32-bit integers.
func (s *elements) integers(limit int64) []int64 {
	data := s.bytes(4 * limit)
	if !s.require(len(data) > 0 && len(data)%4 == 0, "an array's header makes no sense") {
		return []int64{0}
	}
	values := make([]int64, len(data)/4)
	for i := range values {
		values[i] = int64(int32(s.order.Uint32(data[4*i:])))
	}
	return values
}

// within returns the elements that make up an array.
func (s *elements) within(e element) *elements {
	s.require(e.kind == miMatrix, "something else stands in place of an array")
	return &elements{r: s.r, order: s.order, at: e.offset, end: e.offset + e.size, err: s.err}
}
