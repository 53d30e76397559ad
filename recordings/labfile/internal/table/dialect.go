package table

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/qconsole/qconsole/internal/text"
)

// separators are tried in this order, and then white space.
const separators = "\t;|,"

var separatorNames = map[byte]string{'\t': "tabs", ';': "semicolons", '|': "bars", ',': "commas", ' ': "spaces"}

// sampleLines is how many lines each separator is tried on, at either end of the head.
const sampleLines = 100

// chooseSeparator returns the separator that leaves the most digits in cells
// that are numbers. A single column counts as separated by tabs.
func chooseSeparator(lines []line, o Options) (byte, error) {
	decimal := o.Decimal
	if len(lines) > 2*sampleLines {
		lines = slices.Concat(lines[:sampleLines], lines[len(lines)-sampleLines:])
	}
	best, scores := separators[0], map[byte]float64{}
	for _, separator := range []byte(separators + " ") {
		for _, r := range cut(lines, separator, o.Words) {
			scores[separator] += r.weight() * digitsRead(r, separator)
		}
		if scores[separator] > scores[best] {
			best = separator
		}
	}
	rows := cut(lines, best, o.Words)
	typical := typicalRow(rows)
	if typical >= 0 && best == ' ' && isTabbed(rows[typical]) {
		return '\t', nil
	}
	if typical < 0 || len(rows[typical].cells) > 1 {
		return best, nil
	}
	if best == ' ' {
		best = separators[0] // the spaces were those of the preamble
	}
	// One column. Any comma in it may be a decimal mark or a separator.
	rows = cut(lines, ',', o.Words)
	if typical = typicalRow(rows); typical < 0 || len(rows[typical].cells) == 1 || decimal == ',' {
		return best, nil
	}
	switch first := firstRow(rows, typical); {
	case decimal == '.', first > 0 && len(rows[first-1].shape) > 1 && namesColumns(rows[first-1], rows[typical], ','), countsUp(rows[first:]):
		return ',', nil
	case first > 0 && rows[first-1].isOurHeader(), slices.ContainsFunc(rows[first:], hasDecimalComma), scores[','] < scores[best]:
		return best, nil
	}
	return 0, fmt.Errorf("line %d: %q may be one number or several: say which with --decimal comma or --separator comma",
		rows[typical].number, text.Shorten(rows[typical].text, 40))
}

// isTabbed reports whether a row that was cut at white space has tabs between all its
// cells, and some empty cells that such a cut would lose.
func isTabbed(r row) bool {
	cells := split(nil, strings.TrimRight(r.text, " \t"), '\t')
	return len(cells) > len(r.cells) && slices.Equal(slices.DeleteFunc(cells, func(cell string) bool { return cell == "" }), r.cells)
}

func digitsRead(r row, separator byte) (digits float64) {
	for i, cell := range r.cells[:len(r.shape)] {
		switch {
		case r.shape[i] == number:
			cell = withoutUnit(cell)
			digits += float64(len(cell) - strings.Count(cell, ","))
		case separator == ' ' && strings.ContainsAny(cell, separators):
			return 0 // the spaces are those of a date or a remark
		}
	}
	return digits
}

// Nobody writes the whole numbers -0 and 05.
var onlyDecimalComma = regexp.MustCompile(`^\s*(-0,\d|[-+]?\d+,0\d)`)

func hasDecimalComma(r row) bool { return !r.comment && onlyDecimalComma.MatchString(r.text) }

// countsUp reports whether the rows are numbered in their first cell.
func countsUp(rows []row) bool {
	rows = rows[:min(len(rows), sampleLines/2)]
	start, _ := strconv.Atoi(rows[0].cells[0])
	for i, r := range rows {
		if r.cells[0] != strconv.Itoa(start+i) {
			return false
		}
	}
	return len(rows) > 2
}

// chooseDecimal returns the decimal mark that the numbers in the data show.
func chooseDecimal(data []row, separator byte) (byte, error) {
	var points, commas int
	var doubt error
	for _, r := range data {
		for i, cell := range r.cells[:len(r.shape)] {
			if r.comment || r.shape[i] != number || !strings.ContainsAny(cell, ".,") {
				continue
			}
			cell = withoutUnit(cell)
			anyForm := spelling{isComplex: true}
			_, _, byPoint := anyForm.parse(cell, '.')
			_, _, byComma := anyForm.parse(cell, ',')
			switch {
			case !byComma:
				points++
			case !byPoint:
				commas++
			case doubt == nil && strings.Contains(cell, ","):
				doubt = fmt.Errorf("line %d: the comma in %q may mark decimals or thousands: "+
					"say which with --decimal comma or --decimal point", r.number, cell)
			}
		}
	}
	switch {
	case commas > points, points == 0 && doubt != nil && separator == ';':
		return ',', nil
	case points == 0:
		return '.', doubt
	}
	return '.', nil
}

func withoutUnit(cell string) string {
	if m, ok := parseMeasure(cell); ok {
		return m.digits
	}
	return cell
}
