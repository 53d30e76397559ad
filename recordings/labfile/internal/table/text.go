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
)

// textRows reads delimited text: first the head again, then the rest.
type textRows struct {
	options            Options
	lines              *lineReader
	head               []row // and then any rows that have been read ahead
	separator, decimal byte
	width              int // past which a number is out of place; 0 if rows may be ragged
	firstLine          int
	typical            row
	headings           []row // the last rows above the data, which joined files repeat
	footer             *line // the first line of it, once it is found

	spellings []spelling // of the file's columns
	complexes []int      // those whose imaginary parts follow them all as further columns

	current line
	cells   []string
}

func openText(r io.Reader, o Options) (*Table, error) {
	decoded, encoding := text.Decode(r)
	t := &textRows{options: o, lines: newLineReader(decoded), separator: o.Separator, decimal: o.Decimal}
	t.lines.keepBlank = o.KeepBlank
	head, err := readHead(t.lines, o.Skip)
	if err != nil {
		return nil, err
	}
	if t.separator == 0 {
		if t.separator, err = chooseSeparator(head, o); err != nil {
			return nil, err
		}
	}
	rows := cut(head, t.separator, o.Words)
	if i := slices.IndexFunc(rows, func(r row) bool { return len(r.cells) > maxColumns }); i >= 0 {
		return nil, tooWide(rows[i].number)
	}
	typical := typicalRow(rows)
	if typical < 0 {
		return nil, noNumbers(head)
	}
	first := firstRow(rows, typical)
	if o.KeepBlank && !slices.ContainsFunc(rows[:first], func(r row) bool { return r.text != missingCell }) {
		first = 0 // with no heading, blank lines at the top are rows too
	}
	if slices.ContainsFunc(rows[:first], func(r row) bool { return isBinary(r.line) }) {
		return nil, errNotText // some of its bytes are digits by chance
	}
	t.head, t.firstLine = rows[first:], rows[first].number
	t.typical, t.headings = rows[typical], rows[max(first-2, 0):first]
	if t.decimal == 0 {
		if t.decimal, err = chooseDecimal(t.head, t.separator); err != nil {
			return nil, err
		}
	}
	columns, err := readHeader(rows[:first], t.head, rows[typical], t.separator)
	if err != nil {
		return nil, err
	}
	if top := rows[first]; !o.Shots && !isNamed(columns) && len(top.cells) <= strings.LastIndexByte(rows[typical].shape, number) {
		return nil, fmt.Errorf("line %d has fewer cells than the rows below it: "+
			"complete it or, if it is not a sample, pass over it with --skip %[1]d", top.number)
	}
	if !o.Shots {
		t.width = max(len(columns), len(rows[typical].cells))
	}

	layout := encoding + " text"
	if len(columns) > 1 {
		layout += " separated by " + separatorNames[t.separator]
	}
	if t.decimal == ',' {
		layout += ", with decimal commas"
	}
	layout += fmt.Sprintf(", from line %d", t.firstLine)
	interval := statedInterval(rows[:min(len(rows), first+sampleLines)], first, t.decimal)
	if err := t.dropFooterOfHead(); err != nil {
		return nil, err
	}
	return &Table{Format: "text", Layout: layout, Columns: t.spell(columns), Interval: interval, Rows: t}, nil
}

// spell adds to the columns what their cells show: units, dates and imaginary parts.
func (t *textRows) spell(columns []Column) []Column {
	t.spellings = spellings(t.head, len(columns))
	for i, s := range t.spellings {
		c := &columns[i]
		switch {
		case s.dated && !c.Numeric:
			c.Dated, c.Unit = true, "s"
		case s.base != "":
			c.Unit = s.prefix + s.base
		case s.isComplex:
			imag := NewColumn(dotted(c.Key, "imag"), true)
			imag.Unit, imag.Aside, c.Imag = c.Unit, true, len(columns)
			columns, t.complexes = append(columns, imag), append(t.complexes, i)
		}
		t.spellings[i].dated = columns[i].Dated
	}
	return columns
}

func isNamed(columns []Column) bool {
	return slices.ContainsFunc(columns, func(c Column) bool { return c.Name != "" })
}

func readHead(lines *lineReader, skip int) (head []line, err error) {
	for ; skip > 0 && err == nil; skip-- {
		_, err = lines.physical()
	}
	for size := 0; err == nil && len(head) < headRows && (size < headBytes || len(head) < 3); {
		var l line
		if l, err = lines.next(); err == nil {
			head, size = append(head, l), size+len(l.text)
		}
		if len(head) == 1 && isBinary(l) {
			return nil, errNotText
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return head, err
}

func isBinary(l line) bool { return strings.Contains(l.text, "\x00") }

var errNotText = errors.New("this is neither text, NPY, NPZ, HDF5, MAT (version 5 or later) nor a recording: " +
	"export the data from the instrument as CSV")

func noNumbers(head []line) error {
	if len(head) == 0 {
		return errors.New("the file is empty: it needs one row for each sample")
	}
	if slices.ContainsFunc(head, isBinary) {
		return errNotText
	}
	last := head[len(head)-1]
	return fmt.Errorf("found no table of numbers up to line %d, %q: "+
		"write one row for each sample with plain numbers in it, or pass over a long preamble with --skip", last.number, text.Shorten(last.text, 40))
}

func tooWide(line int) error {
	return fmt.Errorf("line %d is over the limit of %d columns: write one sample a line, or save the data as NPY",
		line, maxColumns)
}

func (t *textRows) Next() (err error) {
	due := t.current.following()
	for {
		if len(t.head) > 0 {
			t.current, t.head = t.head[0].line, t.head[1:]
		} else if t.current, err = t.lines.next(); err != nil {
			return t.ending(err)
		}
		if t.current.comment || t.repeatsHeading() {
			if t.current.number == due {
				due++
			}
			continue
		}
		t.cells = split(t.cells[:0], t.current.text, t.separator)
		if isFooter, err := t.startsFooter(t.current, t.cells, 0); err != nil || isFooter {
			return t.ending(cmp.Or(err, io.EOF))
		}
		switch {
		case len(t.cells) > maxColumns:
			return tooWide(t.current.number)
		case t.width > 0 && len(t.cells) > t.width && isNumber(t.cells[t.width]):
			return fmt.Errorf("%s has %d cells, but the table has %d: look for a stray separator or a decimal comma",
				t.Where(), len(t.cells), t.width)
		case t.current.text == missingCell || slices.ContainsFunc(t.cells, func(cell string) bool { return cell != "" }):
			if t.options.Blank != nil && due > t.firstLine && t.current.number > due {
				t.options.Blank(due)
			}
			return nil
		}
	}
}

func (t *textRows) repeatsHeading() bool {
	for i := range t.headings {
		if h := &t.headings[i]; h.text == t.current.text && !h.comment && h.has(word, t.typical) {
			t.options.note("the heading is repeated within the table, and is passed over there")
			return true
		}
	}
	return false
}

// What SCPI instruments write for a reading that they do not have.
const (
	scpiInfinity = 9.9e37
	scpiNaN      = 9.91e37
)

// locate returns the place in a row of a column, and whether it is an imaginary part.
func (t *textRows) locate(column int) (place int, isImag bool) {
	if i := column - len(t.spellings); i >= 0 {
		return t.complexes[i], true
	}
	return column, false
}

// parse reads a cell. Places past the typical row's end are spelt as its last is.
func (t *textRows) parse(cell string, place int, isImag bool) (float64, bool) {
	re, im, ok := t.spellings[min(place, len(t.spellings)-1)].parse(cell, t.decimal)
	if isImag {
		return im, ok
	}
	return re, ok
}

func (t *textRows) Number(column int) (float64, error) { return t.number(t.locate(column)) }

func (t *textRows) number(column int, isImag bool) (float64, error) {
	if column >= len(t.cells) {
		return 0, fmt.Errorf("%s ends before column %d: %s", t.Where(), column+1, t.fix())
	}
	cell := t.cells[column]
	if cell == "" {
		return math.NaN(), nil
	}
	v, ok := t.parse(cell, column, isImag)
	if ok && v == scpiNaN {
		return math.NaN(), nil
	} else if ok && !math.IsInf(v, 0) && math.Abs(v) != scpiInfinity {
		return v, nil
	}
	place := fmt.Sprintf("%s, column %d: %q", t.Where(), column+1, text.Shorten(cell, 40))
	switch {
	case ok && !math.IsInf(v, 0):
		return 0, fmt.Errorf("%s is an instrument's mark for an overload: "+
			"widen its range, or write nan for a step with no sample", place)
	case ok:
		return 0, fmt.Errorf("%s is not finite: correct it, or write nan for a step with no sample", place)
	case isNumber(cell):
		return 0, fmt.Errorf("%s has another decimal mark than the rows above: correct it, or choose with --decimal", place)
	}
	return 0, fmt.Errorf("%s is not a number: %s", place, t.fix())
}

// fix says what to do about a bad row, which near the top may be preamble.
func (t *textRows) fix() string {
	const fix = "correct the row, or start it with # to leave it out"
	if t.current.number-t.firstLine < sampleLines {
		return fmt.Sprintf("%s; if the table starts further down, --skip N passes over N lines", fix)
	}
	return fix
}

func (t *textRows) Head(column int) []float64 { return t.headOf(t.locate(column)) }

func (t *textRows) headOf(place int, isImag bool) (values []float64) {
	for _, r := range t.head {
		if v, ok := t.parse(at(r.cells, place), place, isImag); !r.comment && ok && !math.IsInf(v, 0) {
			values = append(values, v)
		} else if !r.comment {
			values = append(values, math.NaN())
		}
	}
	return values
}

func (t *textRows) Text(column int) string {
	place, _ := t.locate(column)
	return at(t.cells, place)
}

func (t *textRows) Shot() int     { return 0 }
func (t *textRows) Where() string { return fmt.Sprintf("line %d", t.current.number) }
func (t *textRows) Close() error  { return nil }
