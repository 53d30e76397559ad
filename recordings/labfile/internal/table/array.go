package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// openArrays makes a table of some of the arrays that list finds in a file.
func openArrays(format string, list func(io.ReaderAt, int64) (*variable.File, error), r io.Reader, o Options) (*Table, error) {
	whole, release, err := Spool(r)
	if err != nil {
		return nil, err
	}
	file, err := list(whole, whole.Size())
	if err != nil {
		return nil, errors.Join(err, release())
	}
	if o.Listed != nil && format != "npy" {
		o.Listed(format, file.Variables)
	}
	return arrayTable(format, file, release, o)
}

// arrayTable takes the file over, and calls release when it has closed it.
func arrayTable(format string, file *variable.File, release func() error, o Options) (*Table, error) {
	rows := &arrayRows{row: -1, tick: -1, close: func() error { return errors.Join(file.Close(), release()) }}
	t := &Table{Format: format, Rows: rows}
	c, err := choose(file, o)
	if err == nil {
		err = rows.lay(t, c, o)
	}
	if err != nil {
		return nil, errors.Join(err, rows.Close())
	}
	return t, nil
}

// arrayRows reads arrays side by side.
type arrayRows struct {
	cells []arrayCell
	close func() error
	err   error // that Text had no way to return

	stacked       bool
	shots, length int64 // length is that of a shot in the file
	begin, end    int64 // of its samples

	// The present row, counted through the whole file, and as a shot and a time.
	row, shot, tick int64
}

// arrayCell says where a column of the table is found.
type arrayCell struct {
	*strip
	channel int64
	isImag  bool

	notNumbers error // for a column of text, made once since labels and outcomes meet it in every row
}

// lay gives the table its columns, and reads its first block.
func (r *arrayRows) lay(t *Table, c *choice, o Options) error {
	shape := c.main.Shape
	r.stacked, r.shots, r.length = c.stacked, c.axes.size(shotAxis, shape), c.axes.size(timeAxis, shape)
	r.end, t.Stacked = r.length, c.stacked
	var names []string
	var main *strip
	for _, m := range c.members {
		first := len(r.cells)
		if err := r.addColumns(t, m); err != nil {
			return err
		}
		if names = append(names, shown(m.Path)); m.Variable == c.main && len(r.cells) > first {
			main = r.cells[first].strip
		}
	}
	if main == nil {
		return inArray(c.main, errors.New("it holds neither numbers nor text: choose another with --array"))
	}
	if err := main.load(0); err != nil {
		return err
	}
	if c.mayHaveLabels && main.kind.IsNumber() {
		r.leaveLabelsOut(main, o)
	}
	t.FirstSample, r.tick = int(r.begin), r.begin-1
	t.Interval = storedInterval(c.file, c.main)
	if t.Layout = "an NPY array of " + c.String(); t.Format != "npy" {
		t.Layout = fmt.Sprintf("%s, with %s in %s", c.file.Format, c, text.Shorten(strings.Join(names, ", "), 80))
	}
	return nil
}

func (r *arrayRows) addColumns(t *Table, m member) error {
	fields := m.Fields
	if m.Kind != variable.Compound {
		fields = []variable.Field{{Kind: m.Kind}}
	}
	width := m.axes.size(channelAxis, m.Shape)
	if width > maxColumns || int64(len(t.Columns))+width*int64(len(fields)) > maxColumns {
		return Unsettledf("the array has %s values, which is over the limit of %d columns: "+
			"say which axis is time with --axes", shapeInWords(m.Shape), maxColumns)
	}
	row := map[pace]*int64{eachRow: &r.row, eachShot: &r.shot, eachTime: &r.tick}[m.pace]
	for i, f := range fields {
		s := &strip{array: m.Variable, field: i, kind: f.Kind, axes: m.axes, width: width, row: row}
		parts := []string{f.Name}
		switch f.Kind {
		case variable.Other, variable.Compound:
			continue
		case variable.Complex:
			parts = []string{dotted(f.Name, "real"), dotted(f.Name, "imag")}
		default:
		}
		for part, name := range parts {
			c := columnOf(m.Variable, name)
			if width > 1 {
				c.Name, c.Key, c.Path = shown(name), strings.ToLower(name), ""
			}
			c.Numeric, c.Aside = f.Kind.IsNumber(), m.aside || part == 1
			c.EveryShot = m.pace == eachTime
			for channel := range width {
				if part == 0 && len(parts) == 2 {
					c.Imag = len(t.Columns) + int(width)
				}
				cell := arrayCell{strip: s, channel: channel, isImag: part == 1}
				if !c.Numeric {
					cell.notNumbers = fmt.Errorf("column %d holds text: save it as numbers, with astype(float)", len(t.Columns)+1)
				}
				t.Columns, r.cells = append(t.Columns, c), append(r.cells, cell)
			}
		}
	}
	return nil
}

// columnOf describes a field of an array.
func columnOf(v *variable.Variable, field string) Column {
	_, name := splitPath(v.Path)
	if v.Kind == variable.Compound && name != "" && !strings.Contains(field, ".") && NewColumn(field, true).IsTime() {
		name = "" // so that the field is still known for a time
	}
	c := NewColumn(shown(dotted(name, field)), true)
	c.Path = dotted(v.Path, field)
	// netCDF gives times as in "seconds since 2020-01-01".
	if unit, _, _ := strings.Cut(v.Units(), " since "); unit != "" {
		c.Unit = shown(unit)
	}
	return c
}

// shown makes a file's text fit to print.
func shown(name string) string { return text.Shorten(text.Line(name), maxHeadingBytes) }

// leaveLabelsOut narrows the shots of a matrix to their samples.
func (r *arrayRows) leaveLabelsOut(s *strip, o Options) {
	shots := min(s.held/r.length, headRows)
	if shots == 0 {
		return
	}
	begin, end := sampleSpan(0, int(r.length), o, func(column int) []float64 {
		values := make([]float64, shots)
		for shot := range values {
			values[shot] = s.re[shot*int(r.length)+column]
		}
		return values
	})
	r.begin, r.end = int64(begin), int64(end)
}

func (r *arrayRows) Next() error {
	if r.tick+1 == r.end {
		if r.shot+1 == r.shots {
			return cmp.Or(r.err, io.EOF)
		}
		r.shot, r.tick = r.shot+1, r.begin-1
	}
	r.tick++
	r.row = r.shot*r.length + r.tick
	return r.err
}

func (c *arrayCell) values() []float64 {
	if c.isImag {
		return c.im
	}
	return c.re
}

func (r *arrayRows) Number(column int) (float64, error) {
	c := &r.cells[column]
	if !c.kind.IsNumber() {
		if r.Text(column) == "" {
			return math.NaN(), r.err
		}
		return 0, c.notNumbers
	}
	at, err := c.seek()
	if err != nil {
		r.err = err
		return 0, err
	}
	v := c.values()[at+c.channel]
	if math.IsInf(v, 0) {
		return 0, fmt.Errorf("%s, column %d: the value is not a finite float64: "+
			"correct it, or use NaN for a step with no sample", r.Where(), column+1)
	}
	return v, nil
}

func (r *arrayRows) Text(column int) string {
	c := &r.cells[column]
	if c.kind.IsNumber() {
		return ""
	}
	at, err := c.seek()
	if err != nil {
		r.err = err
		return ""
	}
	return strings.TrimSpace(c.texts[at+c.channel])
}

func (r *arrayRows) Head(column int) []float64 {
	c := &r.cells[column]
	if !c.kind.IsNumber() || c.held == 0 && c.load(0) != nil {
		return nil // Number will meet the same error
	}
	values := slices.Repeat([]float64{math.NaN()}, int(min(c.held, headRows)))
	if columnOf(c.array, "").IsTime() {
		values = values[:min(int64(len(values)), r.length)] // those of one shot
	}
	for i := range values {
		if v := c.values()[int64(i)*c.width+c.channel]; !math.IsInf(v, 0) {
			values[i] = v
		}
	}
	return values
}

func (r *arrayRows) Ahead(column int) Run {
	c := &r.cells[column]
	at, err := c.seek()
	if err != nil || !c.kind.IsNumber() {
		return Run{} // Number will meet the same error
	}
	rows := max(r.end-r.tick-2, 0)
	if c.row == &r.shot {
		return Run{Values: c.values()[at+c.channel:], Len: int(rows)}
	}
	if rows = min(rows, c.first+c.held-1-*c.row); rows == 0 {
		return Run{}
	}
	return Run{Values: c.values()[at+c.width+c.channel:], Stride: int(c.width), Len: int(rows)}
}

func (r *arrayRows) Skip(rows int) {
	r.tick += int64(rows)
	r.row += int64(rows)
}

func (r *arrayRows) Where() string {
	if r.stacked {
		return fmt.Sprintf("shot %d, sample %d", r.shot+1, r.tick-r.begin+1)
	}
	return fmt.Sprintf("row %d", r.row+1)
}

func (r *arrayRows) Shot() int    { return int(r.shot) + 1 }
func (r *arrayRows) Close() error { return r.close() }
