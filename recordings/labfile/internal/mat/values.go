package mat

import (
	"encoding/binary"
	"errors"
	"unicode/utf16"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// values is the source of a numeric array of version 5, or of the codes in a char array.
type values struct {
	data   contents
	parts  elements // the real parts, then any imaginary ones
	shape  []int64  // the slowest axis first
	isChar bool
}

func (v *values) Numbers(ranges []variable.Range, _ int, re, im []float64) error {
	s := v.parts
	s.r, s.err = v.data()
	for _, dst := range [][]float64{re, im} {
		if dst == nil {
			break
		}
		part, encoding := v.nextPart(&s)
		if s.err != nil {
			break
		}
		s.err = part.Walk(ranges, 0, func(r variable.Run) error {
			encoding.Decode(dst, r)
			return nil
		})
	}
	return s.err
}

func (v *values) Texts([]variable.Range, int, []string) error { return errors.ErrUnsupported }

func (v *values) nextPart(s *elements) (variable.Dense, variable.Encoding) {
	count, _ := variable.Product(v.shape)
	e := s.next()
	part := variable.Dense{Shape: v.shape, File: s.r, Offset: e.offset}
	encoding, known := encodings[e.kind]
	encoding.BigEndian = s.order == binary.BigEndian
	if v.isChar && e.kind == miUTF8 {
		if e.size > maxChars {
			s.err = variable.ErrTooMuchText
			return part, encoding
		}
		part.File, part.Bytes = nil, fixedWidth(s.read(e.offset, e.size), count)
		encoding, known, e.size = variable.Encoding{Size: 4}, true, int64(len(part.Bytes))
	}
	part.Size = int64(encoding.Size)
	s.require(known && e.size == count*part.Size, "an array's values do not fit its shape")
	return part, encoding
}

// fixedWidth turns UTF-8 into codes of four bytes. SciPy's shapes count characters, but
// MATLAB's count UTF-16 units.
func fixedWidth(text []byte, count int64) (codes []byte) {
	runes := []rune(string(text))
	for _, r := range runes {
		if high, low := utf16.EncodeRune(r); r > 0xffff && int64(len(runes)) != count {
			codes, r = binary.LittleEndian.AppendUint32(codes, uint32(high)), low
		}
		codes = binary.LittleEndian.AppendUint32(codes, uint32(r))
	}
	return codes
}
