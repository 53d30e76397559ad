package hdf5

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// dataset is the source of a variable's values.
type dataset struct {
	f           *file
	shape       []int64
	maxShape    []int64 // undefined along an axis that can grow for ever
	elementSize int64
	fields      []member
	fill        []byte // the value of what was never written; nil means zeros

	dense   *variable.Dense // if it is stored in one piece
	chunked *chunked        // if it is stored in chunks; with neither, it was never written
}

// dataset describes a data set as far as it can. The variable's Err says what stopped it.
func (f *file) dataset(path string, o object) *variable.Variable {
	d := &dataset{f: f}
	v := &variable.Variable{Path: path, Type: "unreadable", Source: d}
	v.Err = d.describe(v, o)
	if v.Err == nil {
		v.Err = cmp.Or(d.parseFill(o), d.parseLayout(o))
	}
	if d.chunked != nil {
		v.Chunk = slices.Clone(d.chunked.shape)
	}
	v.Unwritten = v.Err == nil && d.dense == nil && d.chunked == nil
	return v
}

func (d *dataset) describe(v *variable.Variable, o object) error {
	space, element := d.f.message(o, msgDataspace, "shape"), d.f.message(o, msgDatatype, "type")
	d.shape, d.maxShape = parseDataspace(space)
	t := parseDatatype(element, 0)
	d.elementSize = int64(t.size)
	_, ok := variable.Product(d.shape, d.elementSize)
	space.require(ok)
	if err := cmp.Or(space.err, element.err); err != nil {
		return err
	}
	v.Shape, v.Kind, v.Type = slices.Clone(d.shape), t.kind, t.name
	if t.kind == variable.Other {
		return unsupported("the type "+t.name, saveAsNumbers)
	}
	d.fields = d.f.leaves(nil, member{datatype: t})
	if len(d.fields) > maxFields || t.size > maxElement {
		d.fields = nil
		return fmt.Errorf("an element is over the limit of %d fields or %d MiB: %s", maxFields, maxElement>>20, saveAsNumbers)
	}
	if t.kind == variable.Compound {
		for _, m := range d.fields {
			v.Fields = append(v.Fields, variable.Field{Name: m.name, Kind: m.kind, Type: m.datatype.name})
		}
	}
	return d.f.spend(0)
}

// parseDataspace reads a shape. One that holds nothing, not even a single value, becomes [0].
func parseDataspace(c *cursor) (shape, maxShape []int64) {
	const null = 2
	version, rank, flags, kind := c.int(1), c.int(1), c.int(1), c.int(1)
	c.require((version == 1 || version == 2) && rank <= maxRank)
	if version == 1 {
		c.skip(4)
	} else if kind == null {
		return []int64{0}, []int64{0}
	}
	shape = parseSizes(c, rank, c.f.lengthSize)
	if flags&1 == 0 {
		return shape, shape
	}
	for _, size := range shape {
		limit := c.length()
		c.require(limit == undefined || limit >= size)
		maxShape = append(maxShape, limit)
	}
	return shape, maxShape
}

func parseSizes(c *cursor, count, width int) []int64 {
	sizes := make([]int64, count)
	for i := range sizes {
		sizes[i] = int64(c.uint(width))
	}
	return sizes
}

func (d *dataset) parseFill(o object) error {
	const what = "fill value"
	var c *cursor
	switch {
	case o.has(msgFill):
		c = d.f.message(o, msgFill, what)
		var defined bool
		if version := c.int(1); version < 3 {
			c.skip(2)
			defined = c.int(1) != 0
		} else {
			defined = c.int(1)&0x20 != 0
		}
		if !defined {
			return c.err
		}
	case o.has(msgOldFill):
		c = d.f.message(o, msgOldFill, what)
	default:
		return nil
	}
	if size := c.wide(4); size > 0 && c.require(size == d.elementSize) {
		d.fill = c.bytes(int(size))
	}
	return c.err
}

func (d *dataset) parseLayout(o object) error {
	const compact, contiguous, inChunks, virtual = 0, 1, 2, 3
	if o.has(msgExternalFiles) {
		return errors.New("its values are in external storage, and other files are never read: copy them into this one with h5repack")
	}
	c := d.f.message(o, msgLayout, "layout")
	version := c.int(1)
	if c.err == nil && (version < 1 || version > 5) {
		return unsupported(fmt.Sprintf("HDF5 layout version %d", version), saveWithH5py)
	}
	var oldRank int // the first two versions give sizes for every class
	if version < 3 {
		oldRank = c.int(1)
	}
	class := c.int(1)
	if version < 3 {
		c.skip(5)
	}
	size, _ := variable.Product(d.shape, d.elementSize)
	switch class {
	case compact:
		sizeWidth := 2
		if version < 3 {
			sizeWidth = 4
		}
		c.skip(4 * oldRank)
		data := c.bytes(c.int(sizeWidth))
		c.require(int64(len(data)) == size)
		d.dense = &variable.Dense{Shape: d.shape, Size: d.elementSize, Bytes: data}
	case contiguous:
		if address := c.address(); address != undefined {
			c.require(version < 3 || c.length() == size)
			c.fail(d.f.contains(address, size, "data set"))
			d.dense = &variable.Dense{Shape: d.shape, Size: d.elementSize, File: d.f.r, Offset: address}
		}
	case inChunks:
		d.parseChunked(c, o, version, oldRank)
	case virtual:
		return errors.New("it is a virtual data set, whose sources are never followed: open the file that holds the values")
	default:
		c.require(false)
	}
	return c.err
}

// walk visits the elements that ranges pick.
func (d *dataset) walk(ranges []variable.Range, visit func(variable.Run) error) error {
	switch {
	case d.dense != nil:
		return d.dense.Walk(ranges, 0, visit)
	case d.chunked != nil:
		return d.chunked.walk(ranges, visit)
	}
	return d.filled().Walk(ranges, 0, visit)
}

// filled returns an array in which every element is the fill value.
func (d *dataset) filled() variable.Dense {
	if d.fill == nil {
		d.fill = make([]byte, d.elementSize)
	}
	return variable.Dense{Shape: d.shape, Bytes: d.fill}
}

func (d *dataset) Numbers(ranges []variable.Range, field int, re, im []float64) error {
	m := d.fields[field]
	return d.walk(ranges, func(r variable.Run) error {
		r.Data = r.Data[m.offset:]
		m.numbers(r, re, im)
		return nil
	})
}

func (d *dataset) Texts(ranges []variable.Range, field int, dst []string) error {
	m, room := d.fields[field], variable.MaxTextBytes
	return d.walk(ranges, func(r variable.Run) error {
		r.Data = r.Data[m.offset:]
		return m.texts(r, dst, &room)
	})
}
