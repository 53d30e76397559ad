package table

import (
	"fmt"
	"math"
	"slices"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// How many values are read at once.
const (
	blockNumbers = headBytes / 8
	blockTexts   = headRows
)

// strip reads one field of an array as rows, a block of them at a time. The rows
// run over shots and then over time, and a row has a value for each channel.
type strip struct {
	array *variable.Variable
	field int
	kind  variable.Kind
	axes  Axes
	width int64
	row   *int64 // the one that the table is at

	first, held int64 // of the rows in the block
	re, im      []float64
	texts       []string
}

// block returns the block that holds a row, with its first row and its number of them.
func (s *strip) block(row, room int64) (b variable.Block, first, held int64) {
	shape := s.array.Shape
	b = variable.Block{Start: make([]int64, len(shape)), Count: slices.Clone(shape), Field: s.field}
	for i, a := range s.axes {
		if a >= 0 {
			b.Start[i], b.Count[i], b.Order = int64(a), 1, append(b.Order, i)
		}
	}
	for _, kind := range []axis{shotAxis, timeAxis, channelAxis} {
		for i, a := range s.axes {
			if a == kind {
				b.Order = append(b.Order, i)
			}
		}
	}
	// The innermost axes are taken whole, then part of one, and one index of the rest.
	first, held = row, 1
	stride := int64(1)
	for _, i := range slices.Backward(b.Order) {
		if s.axes[i] != shotAxis && s.axes[i] != timeAxis {
			continue
		}
		index, take := row/stride%shape[i], min(max(room/stride, 1), shape[i])
		b.Start[i] = index / take * take
		b.Count[i] = min(take, shape[i]-b.Start[i])
		first, held, stride = first-(index-b.Start[i])*stride, held*b.Count[i], stride*shape[i]
	}
	return b, first, held
}

// load reads the block that holds a row.
func (s *strip) load(row int64) (err error) {
	room := int64(blockNumbers)
	if !s.kind.IsNumber() {
		room = blockTexts
	}
	b, first, held := s.block(row, room/s.width)
	n := int(held * s.width)
	if s.kind == variable.Complex {
		s.im = slices.Grow(s.im[:0], n)[:n]
	}
	if s.kind.IsNumber() {
		s.re = slices.Grow(s.re[:0], n)[:n]
		err = s.array.Read(b, s.re, s.im)
		s.unpack()
	} else {
		s.texts = slices.Grow(s.texts[:0], n)[:n]
		err = s.array.ReadText(b, s.texts)
	}
	if s.first, s.held = first, held; err != nil {
		s.held = 0
		return inArray(s.array, err)
	}
	return nil
}

// unpack applies the attributes by which netCDF marks and packs values.
func (s *strip) unpack() {
	attributes := s.array.Attributes
	for _, mark := range slices.Concat(attributes["_FillValue"].Numbers, attributes["missing_value"].Numbers) {
		for i, v := range s.re {
			if v == mark {
				s.re[i] = math.NaN()
			}
		}
	}
	scale, scaled := attributes.Number("scale_factor")
	offset, shifted := attributes.Number("add_offset")
	if !scaled {
		scale = 1
	}
	for i := 0; (scaled || shifted) && i < len(s.re); i++ {
		s.re[i] = s.re[i]*scale + offset
	}
	for i := 0; scaled && i < len(s.im); i++ {
		s.im[i] *= scale
	}
}

// seek returns where the present row starts in the block, which it loads if need be.
func (s *strip) seek() (at int64, err error) {
	if row := *s.row; row < s.first || row >= s.first+s.held {
		err = s.load(row)
	}
	return (*s.row - s.first) * s.width, err
}

// inArray names the array in an error, unless it has no name.
func inArray(v *variable.Variable, err error) error {
	if v.Path == "" || err == nil {
		return err
	}
	return fmt.Errorf("array %q: %w", shown(v.Path), err)
}
