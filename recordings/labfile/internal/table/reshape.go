package table

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// deinterleaved makes one row of several. Its first columns are the values that one
// column had in them, and the rest are those of the last.
type deinterleaved struct {
	Rows
	column int
	values []float64
	blank  func() bool // reports whether the column's cell is a word for no value
}

// Deinterleave gives a column of its own to each of n channels that take turns in one.
// Cells that hold the word missing are no samples.
func Deinterleave(t *Table, column, n int, missing string) *Table {
	d := &deinterleaved{Rows: t.Rows, column: column, values: make([]float64, n)}
	d.blank = func() bool { return missing != "" && t.Text(column) == missing }
	out := *t
	out.Layout += fmt.Sprintf(", with %d channels taking turns", n)
	out.Rows, out.Columns = d, slices.Repeat([]Column{{Numeric: true, Unit: t.Columns[column].Unit}}, n)
	for i, c := range t.Columns {
		if c.Aside, c.Imag = true, 0; i == column {
			c = Column{Aside: true}
		}
		out.Columns = append(out.Columns, c)
	}
	return &out
}

func (d *deinterleaved) Next() (err error) {
	shot := 0
	for i := range d.values {
		if err = d.Rows.Next(); i > 0 && (errors.Is(err, io.EOF) || err == nil && d.Shot() != shot) {
			return fmt.Errorf("the values before %s do not divide among %d channels: check --interleaved",
				d.end(err), len(d.values))
		} else if err != nil {
			return err
		}
		if shot, d.values[i] = d.Shot(), math.NaN(); d.blank() {
			continue
		}
		if d.values[i], err = d.Rows.Number(d.column); err != nil {
			return err
		}
	}
	return nil
}

func (d *deinterleaved) end(err error) string {
	if err != nil {
		return "the end"
	}
	return d.Where()
}

func (d *deinterleaved) Number(column int) (float64, error) {
	if column < len(d.values) {
		return d.values[column], nil
	}
	return d.Rows.Number(column - len(d.values))
}

func (d *deinterleaved) Text(column int) string {
	if column < len(d.values) {
		return ""
	}
	return d.Rows.Text(column - len(d.values))
}

func (d *deinterleaved) Head(column int) (values []float64) {
	n := len(d.values)
	from, first := d.column, column
	if column >= n {
		from, first = column-n, n-1
	}
	for i, head := first, d.Rows.Head(from); i < len(head); i += n {
		values = append(values, head[i])
	}
	return values
}

// Rearrange copies some columns of a table to a temporary file, and reads them from
// there as an array with the axes of the options. next moves t to its next row.
func Rearrange(t *Table, columns []int, next func() error, o Options) (*Table, error) {
	cells := &cellStream{rows: t.Rows, next: next, columns: columns}
	data, release, err := Spool(cells)
	if err != nil {
		return nil, err
	}
	shape := []int64{data.Size() / 8 / int64(len(columns)), int64(len(columns))}
	array := &npyArray{fields: []field{{size: 8, kind: 'f'}}, elementSize: 8, shape: shape, file: data, size: data.Size()}
	v := &variable.Variable{Shape: shape, Kind: variable.Float, Source: array}
	out, err := arrayTable(t.Format, &variable.File{Variables: []*variable.Variable{v}}, release, o)
	if err != nil {
		return nil, err
	}
	out.Layout = fmt.Sprintf("%s, with %s values as %s", t.Layout, shapeInWords(shape), o.Axes)
	return out, nil
}

// cellStream gives the numbers in some columns, row after row, as bytes.
type cellStream struct {
	rows    Rows
	next    func() error
	columns []int
	unread  []byte
}

func (c *cellStream) Read(p []byte) (int, error) {
	for len(c.unread) < len(p) {
		if err := c.next(); errors.Is(err, io.EOF) && len(c.unread) > 0 {
			break
		} else if err != nil {
			return 0, err
		}
		for _, column := range c.columns {
			v, err := c.rows.Number(column)
			if err != nil {
				return 0, err
			}
			c.unread = binary.LittleEndian.AppendUint64(c.unread, math.Float64bits(v))
		}
	}
	n := copy(p, c.unread)
	c.unread = c.unread[:copy(c.unread, c.unread[n:])]
	return n, nil
}
