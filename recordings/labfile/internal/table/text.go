package table

import (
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
	lines              *lineReader
	head               []row
	separator, decimal byte
	width              int // past which a number is out of place; 0 if rows may be ragged
	firstLine          int
	blank              func(int)

	current line
	cells   []string
}

func openText(r io.Reader, o Options) (*Table, error) {
	decoded, encoding := text.Decode(r)
	t := &textRows{lines: newLineReader(decoded), separator: o.Separator, decimal: o.Decimal, blank: o.Blank}
	head, err := readHead(t.lines, o.Skip)
	if err != nil {
		return nil, err
	}
	if t.separator == 0 {
		if t.separator, err = chooseSeparator(head, o.Decimal); err != nil {
			return nil, err
		}
	}
	rows := cut(head, t.separator)
	if i := slices.IndexFunc(rows, func(r row) bool { return len(r.cells) > maxColumns }); i >= 0 {
		return nil, tooWide(rows[i].number)
	}
	typical := typicalRow(rows)
	if typical < 0 {
		return nil, noNumbers(head)
	}
	first := firstRow(rows, typical)
	if slices.ContainsFunc(rows[:first], func(r row) bool { return isBinary(r.line) }) {
		return nil, errNotText // some of its bytes are digits by chance
	}
	t.head, t.firstLine = rows[first:], rows[first].number
	if t.decimal == 0 {
		if t.decimal, err = chooseDecimal(t.head, t.separator); err != nil {
			return nil, err
		}
	}
	columns, err := readHeader(rows[:first], t.head, rows[typical], t.separator)
	if err != nil {
		return nil, err
	}
	if top := rows[first]; !o.Series && !isNamed(columns) && len(top.cells) <= strings.LastIndexByte(rows[typical].shape, number) {
		return nil, fmt.Errorf("line %d has fewer cells than the rows below it: complete it or, if it is not a sample, pass over it with --skip %[1]d", top.number)
	}
	if !o.Series {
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
	settings := rows[:min(len(rows), first+sampleLines)]
	return &Table{"text", layout, columns, statedInterval(settings, first, t.decimal), t}, nil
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

var errNotText = errors.New("this is neither text, NPY, NPZ nor a recording: export the data from the instrument as CSV")

func noNumbers(head []line) error {
	if len(head) == 0 {
		return errors.New("the file is empty: it needs one row for each sample")
	}
	if slices.ContainsFunc(head, isBinary) {
		return errNotText
	}
	last := head[len(head)-1]
	return fmt.Errorf("found no table of numbers up to line %d, %q: write one row for each sample with plain numbers in it, or pass over a long preamble with --skip", last.number, text.Shorten(last.text, 40))
}

func tooWide(line int) error {
	return fmt.Errorf("line %d is over the limit of %d columns: write one sample a line, or save the data as NPY", line, maxColumns)
}

func (t *textRows) Next() (err error) {
	due := t.current.following()
	for {
		if len(t.head) > 0 {
			t.current, t.head = t.head[0].line, t.head[1:]
		} else if t.current, err = t.lines.next(); err != nil {
			return err
		}
		if t.current.comment {
			if t.current.number == due {
				due++
			}
			continue
		}
		t.cells = split(t.cells[:0], t.current.text, t.separator)
		switch {
		case len(t.cells) > maxColumns:
			return tooWide(t.current.number)
		case t.width > 0 && len(t.cells) > t.width && isNumber(t.cells[t.width]):
			return fmt.Errorf("%s has %d cells, but the table has %d: look for a stray separator or a decimal comma", t.Where(), len(t.cells), t.width)
		case t.current.text == missingCell || slices.ContainsFunc(t.cells, func(cell string) bool { return cell != "" }):
			if t.blank != nil && due > t.firstLine && t.current.number > due {
				t.blank(due)
			}
			return nil
		}
	}
}

// What SCPI instruments write for a reading that they do not have.
const (
	scpiInfinity = 9.9e37
	scpiNaN      = 9.91e37
)

func (t *textRows) Number(column int) (float64, error) {
	if column >= len(t.cells) {
		return 0, fmt.Errorf("%s ends before column %d: %s", t.Where(), column+1, t.fix())
	}
	cell := t.cells[column]
	if cell == "" {
		return math.NaN(), nil
	}
	v, ok := parseNumber(cell, t.decimal)
	if ok && v == scpiNaN {
		return math.NaN(), nil
	} else if ok && !math.IsInf(v, 0) && math.Abs(v) != scpiInfinity {
		return v, nil
	}
	place := fmt.Sprintf("%s, column %d: %q", t.Where(), column+1, text.Shorten(cell, 40))
	switch {
	case ok && !math.IsInf(v, 0):
		return 0, fmt.Errorf("%s is an instrument's mark for an overload: widen its range, or write nan for a step with no sample", place)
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

func (t *textRows) Head(column int) (values []float64) {
	for _, r := range t.head {
		if v, ok := parseNumber(at(r.cells, column), t.decimal); !r.comment && ok && !math.IsInf(v, 0) {
			values = append(values, v)
		} else if !r.comment {
			values = append(values, math.NaN())
		}
	}
	return values
}

func (t *textRows) Width() int             { return len(t.cells) }
func (t *textRows) Text(column int) string { return at(t.cells, column) }
func (t *textRows) Where() string          { return fmt.Sprintf("line %d", t.current.number) }
func (t *textRows) Close() error           { return nil }
