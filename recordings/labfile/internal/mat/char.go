package mat

import (
	"errors"
	"slices"
	"unicode/utf16"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// maxChars limits the characters in one block, as each is a float64 on its way.
const maxChars = variable.MaxTextBytes / 8

// rows is the source of a char array's strings, which lie along its second axis.
type rows struct{ codes variable.Variable }

// asText turns an array of character codes, with two axes or more, into one of its rows.
func asText(codes variable.Variable) *variable.Variable {
	return &variable.Variable{
		Path: codes.Path, Shape: slices.Concat(codes.Shape[:1], codes.Shape[2:]),
		Kind: variable.Text, Type: "char", Err: codes.Err, Source: &rows{codes},
	}
}

func (s *rows) Numbers([]variable.Range, int, []float64, []float64) error {
	return errors.ErrUnsupported
}

func (s *rows) Texts(ranges []variable.Range, _ int, dst []string) error {
	// Read the codes with each string in one piece, and the strings in the order of ranges.
	width := s.codes.Shape[1]
	var b variable.Block
	for axis, r := range slices.Insert(slices.Clone(ranges), 1, variable.Range{Count: width, Step: 1}) {
		b.Start, b.Count, b.Step = append(b.Start, r.Start), append(b.Count, r.Count), append(b.Step, r.Step)
		if axis != 1 {
			b.Order = append(b.Order, axis)
		}
	}
	b.Order = append(b.Order, 1)
	total, _ := variable.Product(b.Count)
	if total > maxChars {
		return variable.ErrTooMuchText
	}
	codes := make([]float64, total)
	if err := s.codes.Read(b, codes, nil); err != nil {
		return err
	}
	var place func(ranges []variable.Range, out int64)
	place = func(ranges []variable.Range, out int64) {
		if len(ranges) == 0 {
			dst[out], codes = decodeChars(codes[:width]), codes[width:]
			return
		}
		for i := range ranges[0].Count {
			place(ranges[1:], out+i*ranges[0].Out)
		}
	}
	place(ranges, 0)
	return nil
}

// decodeChars takes UTF-16 units and whole code points alike.
func decodeChars(codes []float64) string {
	units := make([]uint16, 0, len(codes))
	for _, code := range codes {
		if code > 0xffff {
			units = utf16.AppendRune(units, rune(code))
		} else {
			units = append(units, uint16(code))
		}
	}
	return string(utf16.Decode(units))
}
