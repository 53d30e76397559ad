package table

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
)

var (
	errCutShort = errors.New("the array ends early, so the file was cut short: copy or save it again")
	errTrailing = errors.New("more data follow the array: save one array a file, or several with numpy.savez")
)

// array reads an array as rows of elements, a block of rows at a time.
type array struct {
	npyHeader
	name, layout string
	rows         int64
	width        int

	data     io.Reader
	byColumn *io.SectionReader // in place of data, if a row's elements lie apart
	release  func() error

	block []byte
	room  int   // the block's share of memory, in bytes
	start int64 // the first row in the block
	held  int   // how many rows the block holds
}

// newArray lays an array out as a table. Its data follow in r.
func newArray(name string, h npyHeader, r io.Reader, o Options) (a *array, err error) {
	a = &array{npyHeader: h, name: name, layout: h.String(), data: r, release: func() error { return nil }}
	rows, width, apart := h.elements(), int64(1), false
	switch {
	case len(h.fields) == 0 || h.elementSize == 0 || h.elements() == 0:
		return nil, errors.New("the array is empty: it needs one value for each sample")
	case len(h.shape) > 2:
		return nil, fmt.Errorf("the array has %s: save one with one or two axes", h)
	case len(h.shape) == 2:
		rows, width, apart = h.shape[0], h.shape[1], h.fortran
		if !o.Series && rows < width && rows <= maxChannels {
			rows, width, apart = width, rows, !apart
			a.layout += ", one channel a row (for one repetition a row, use --shots)"
		}
	case o.Series:
		rows, width = 1, rows
	}
	if width*int64(len(h.fields)) > maxColumns || width*int64(h.elementSize) > maxLineBytes {
		return nil, fmt.Errorf("the array has %s, which is over the limit of %d columns: put the samples along its first axis", h, maxColumns)
	}
	a.rows, a.width = rows, int(width)
	if apart {
		a.byColumn, a.release, err = Spool(r)
	}
	return a, err
}

// load reads the block that follows the present one.
func (a *array) load() (err error) {
	rowBytes := a.width * a.elementSize
	a.start += int64(a.held)
	a.held = int(min(a.rows-a.start, headRows, int64(a.room/rowBytes+1)))
	a.block = slices.Grow(a.block[:0], a.held*rowBytes)[:a.held*rowBytes]
	if a.byColumn == nil {
		_, err = io.ReadFull(a.data, a.block)
	}
	for i, run := 0, a.held*a.elementSize; a.byColumn != nil && i < a.width && err == nil; i++ {
		_, err = a.byColumn.ReadAt(a.block[i*run:][:run], (int64(i)*a.rows+a.start)*int64(a.elementSize))
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errCutShort
	}
	if err == nil && a.byColumn == nil && a.start+int64(a.held) == a.rows {
		// Reading on to the end is also what has an NPZ file's checksum checked.
		var extra int64
		if extra, err = io.Copy(io.Discard, io.LimitReader(a.data, 1)); extra > 0 {
			return errTrailing
		}
	}
	return err
}

// element returns an element of a row that is in the block.
func (a *array) element(row int64, column int) []byte {
	i := int(row-a.start)*a.width + column
	if a.byColumn != nil {
		i = column*a.held + int(row-a.start)
	}
	return a.block[i*a.elementSize:]
}

// arrayRows reads arrays of equal length side by side.
type arrayRows struct {
	arrays  []*array
	cells   []arrayCell
	row     int64
	release func() error // of the file that holds them, if need be
}

// arrayCell says where a column of the table is found.
type arrayCell struct {
	array  *array
	column int
	field  *field
}

func arrayTable(format, layout string, arrays []*array) (*Table, error) {
	rows := &arrayRows{arrays: arrays, row: -1, release: func() error { return nil }}
	t := &Table{Format: format, Layout: layout, Rows: rows}
	for _, a := range arrays {
		a.room = headBytes / len(arrays)
		if err := a.load(); err != nil {
			return nil, errors.Join(err, rows.Close())
		}
		for i, f := range a.fields {
			heading := NewColumn(dotted(a.name, f.name), !f.isText())
			if a.width > 1 {
				heading = NewColumn(f.name, !f.isText())
			}
			for column := range a.width {
				t.Columns, rows.cells = append(t.Columns, heading), append(rows.cells, arrayCell{a, column, &a.fields[i]})
			}
		}
	}
	return t, nil
}

func (r *arrayRows) Next() error {
	if r.row+1 == r.arrays[0].rows {
		return io.EOF
	}
	r.row++
	for _, a := range r.arrays {
		if r.row == a.start+int64(a.held) {
			if err := a.load(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *arrayRows) Number(column int) (float64, error) {
	c := r.cells[column]
	if c.field.isText() {
		return 0, fmt.Errorf("column %d holds text: save it as numbers, with astype(float)", column+1)
	}
	v := c.field.number(c.array.element(r.row, c.column))
	if math.IsInf(v, 0) {
		return 0, fmt.Errorf("%s, column %d: the value is not a finite float64: correct it, or use NaN for a step with no sample", r.Where(), column+1)
	}
	return v, nil
}

func (r *arrayRows) Text(column int) string {
	if c := r.cells[column]; c.field.isText() {
		return c.field.text(c.array.element(r.row, c.column))
	}
	return ""
}

func (r *arrayRows) Head(column int) []float64 {
	c := r.cells[column]
	values := make([]float64, c.array.held)
	for i := range values {
		values[i] = math.NaN()
		if c.field.isText() {
			continue
		}
		if v := c.field.number(c.array.element(int64(i), c.column)); !math.IsInf(v, 0) {
			values[i] = v
		}
	}
	return values
}

func (r *arrayRows) Width() int    { return len(r.cells) }
func (r *arrayRows) Where() string { return fmt.Sprintf("row %d", r.row+1) }

func (r *arrayRows) Close() error {
	err := r.release()
	for _, a := range r.arrays {
		err = errors.Join(err, a.release())
	}
	return err
}
