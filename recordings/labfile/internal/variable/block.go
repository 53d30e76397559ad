package variable

import (
	"errors"
	"fmt"
	"slices"
)

// Block picks elements of a variable. Its slices have an entry for each axis, or are nil;
// the zero Block is the whole variable, with the last axis varying fastest.
type Block struct {
	Start []int64 // the first index; nil means 0
	Count []int64 // how many indices; nil means all that remain
	Step  []int64 // the distance between them; nil means 1
	Order []int   // the axes from slowest to fastest in the result; nil means 0, 1, 2…
	Field int     // of a Compound, as an index into Fields
}

// Range is a checked Block along one axis.
type Range struct {
	Start, Count, Step int64
	Out                int64 // how far apart neighbours lie in the result
}

// Source is the part of a variable that a format supplies. It is given ranges that lie
// inside the variable and are not empty, with the slowest axis in the file first.
type Source interface {
	// Numbers is given an im only if the field is complex, and then not always.
	Numbers(ranges []Range, field int, re, im []float64) error
	Texts(ranges []Range, field int, dst []string) error
}

// MaxTextBytes limits the text that one call of ReadText returns.
const MaxTextBytes = 64 << 20

// ErrTooMuchText reports text beyond MaxTextBytes.
var ErrTooMuchText = errors.New("it holds too much text to read at once: save the values as numbers")

// Read puts a block of numbers at the start of re, and their imaginary parts at the start
// of im, unless that is nil.
func (v *Variable) Read(b Block, re, im []float64) error {
	field, err := v.field(b.Field)
	if err != nil {
		return err
	}
	if !field.Kind.IsNumber() {
		return fmt.Errorf("it holds %s values, not numbers: choose another array", field.Type)
	}
	room := len(re)
	if im != nil {
		room = min(room, len(im))
	}
	ranges, n, err := v.ranges(b, room)
	if n == 0 {
		return err
	}
	if im != nil && field.Kind != Complex {
		clear(im[:n])
		im = nil
	}
	return v.Source.Numbers(ranges, b.Field, re, im)
}

// ReadText puts a block of texts or references at the start of dst.
func (v *Variable) ReadText(b Block, dst []string) error {
	field, err := v.field(b.Field)
	if err != nil {
		return err
	}
	if field.Kind != Text && field.Kind != Reference {
		return fmt.Errorf("it holds %s values, not text", field.Type)
	}
	ranges, n, err := v.ranges(b, len(dst))
	if n == 0 {
		return err
	}
	return v.Source.Texts(ranges, b.Field, dst)
}

func (v *Variable) field(i int) (Field, error) {
	fields := v.Fields
	if v.Kind != Compound {
		fields = []Field{{Kind: v.Kind, Type: v.Type}}
	}
	switch {
	case v.Err != nil:
		return Field{}, v.Err
	case i < 0 || i >= len(fields):
		return Field{}, fmt.Errorf("it has %d fields, so none has the index %d", len(fields), i)
	}
	return fields[i], nil
}

// ranges checks a block, and returns it in the file's order with its number of elements.
func (v *Variable) ranges(b Block, room int) ([]Range, int64, error) {
	rank := len(v.Shape)
	for _, n := range []int{len(b.Start), len(b.Count), len(b.Step), len(b.Order)} {
		if n != 0 && n != rank {
			return nil, 0, fmt.Errorf("a block with %d axes does not fit the shape %v", n, v.Shape)
		}
	}
	ranges := make([]Range, rank)
	placed := make([]bool, rank)
	n := int64(1)
	for i := rank - 1; i >= 0; i-- {
		axis := entry(b.Order, i, i)
		if axis < 0 || axis >= rank || placed[axis] {
			return nil, 0, fmt.Errorf("the order %v does not name each axis once", b.Order)
		}
		r := Range{Start: entry(b.Start, axis, 0), Step: entry(b.Step, axis, 1), Out: n}
		available := int64(-1)
		if left := v.Shape[axis] - r.Start; r.Start >= 0 && r.Step > 0 && left >= 0 {
			available = left/r.Step + min(left%r.Step, 1)
		}
		r.Count = entry(b.Count, axis, available)
		if r.Count < 0 || r.Count > available {
			return nil, 0, fmt.Errorf("the block lies outside axis %d of the shape %v", axis, v.Shape)
		}
		ranges[axis], placed[axis] = r, true
		n *= r.Count
	}
	if n > int64(room) {
		return nil, 0, fmt.Errorf("a block of %d values does not fit in room for %d", n, room)
	}
	if v.ColumnMajor {
		slices.Reverse(ranges)
	}
	return ranges, n, nil
}

// entry returns list[i], or a default if the list is empty.
func entry[T any](list []T, i int, otherwise T) T {
	if len(list) == 0 {
		return otherwise
	}
	return list[i]
}

// maxProduct leaves room to add sizes up without overflow.
const maxProduct = 1 << 60

// Product multiplies sizes. It fails if one is negative, or if those other than zero
// come to more than any file holds.
func Product(sizes []int64, more ...int64) (product int64, ok bool) {
	product, bound := 1, int64(1)
	for _, size := range slices.Concat(sizes, more) {
		if size < 0 || size > maxProduct/bound {
			return 0, false
		}
		product, bound = product*size, bound*max(size, 1)
	}
	return product, true
}
