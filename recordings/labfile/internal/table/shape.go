package table

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// What a cell holds.
const (
	empty  = '.'
	number = 'n'
	word   = 'w'
)

// row is a line cut into cells.
type row struct {
	line
	cells []string
	shape string // what each cell holds, up to the last that is not empty
}

// cut splits lines at a separator, leaving out those with nothing in any cell. Some
// words count as numbers, as do numbers with units where those are the rule.
func cut(lines []line, separator byte, words []string) []row {
	const withUnit = 'u'
	rows := make([]row, 0, len(lines))
	units := map[int]int{} // by column
	for _, l := range lines {
		cells := split(nil, l.text, separator)
		shape := make([]byte, len(cells))
		for i, cell := range cells {
			if shape[i] = kindOf(cell, words); shape[i] != word || l.comment {
				continue
			}
			if _, ok := parseMeasure(cell); ok {
				shape[i] = withUnit
				units[i]++
			}
		}
		if l.text == missingCell {
			shape[0] = number
		}
		if r := (row{l, cells, strings.TrimRight(string(shape), string(empty))}); r.shape != "" {
			rows = append(rows, r)
		}
	}
	for _, r := range rows {
		for i := 0; len(units) > 0 && i < len(r.shape); i++ {
			if r.shape[i] == number && units[i] > 0 {
				units[i]--
			}
		}
	}
	for n := 0; len(units) > 0 && n < len(rows); n++ {
		shape := []byte(rows[n].shape)
		for i, kind := range shape {
			if kind == withUnit && units[i] > 1 {
				shape[i] = number
			} else if kind == withUnit {
				shape[i] = word
			}
		}
		rows[n].shape = string(shape)
	}
	return rows
}

func kindOf(cell string, words []string) byte {
	switch {
	case cell == "":
		return empty
	case isNumber(cell), isComplex(cell), slices.Contains(words, cell):
		return number
	}
	return word
}

// missingCell is how a table of one column writes an empty cell, so that it
// differs from a blank line.
const missingCell = `""`

func (r row) holds(column int) byte {
	if column >= len(r.shape) {
		return empty
	}
	return r.shape[column]
}

// has reports whether r holds that kind of thing in any column where the
// typical row has a number.
func (r row) has(kind byte, typical row) bool {
	for i := range min(len(r.shape), len(typical.shape)) {
		if typical.shape[i] == number && r.shape[i] == kind {
			return true
		}
	}
	return false
}

// weight says how much each of a row's numbers counts as a sign of the table.
// Behind a label they are more likely settings. A date is no label.
func (r row) weight() float64 {
	first := strings.IndexAny(r.shape, "nw")
	switch {
	case r.comment:
		return 0
	case r.shape[first] == word && !isDigit(r.cells[first][0]):
		return 1e-4
	}
	return 1
}

// isOurHeader reports whether r names a column as qconsole does.
func (r row) isOurHeader() bool {
	return !r.comment && !strings.Contains(r.shape, "n") && slices.ContainsFunc(r.cells, func(cell string) bool {
		return strings.EqualFold(cell, "dy") || strings.EqualFold(cell, "u")
	})
}

// typicalRow returns the start of the largest block of rows of one shape, or
// -1 if there are no numbers.
func typicalRow(rows []row) int {
	best, bestScore := -1, 0.0
	start, score := -1, 0.0
	for i, r := range rows {
		if r.comment {
			continue
		}
		if start < 0 || r.shape != rows[start].shape {
			start, score = i, 0
		}
		if score += r.weight() * float64(strings.Count(r.shape, "n")); score > 0 && score >= bestScore {
			best, bestScore = start, score
		}
	}
	return best
}

// firstRow returns where the data start, given a typical row of them. It errs
// towards the top: a bad row among the data must become an error, and never
// pass for the end of a preamble.
func firstRow(rows []row, typicalAt int) int {
	typical, first := rows[typicalAt], typicalAt
	// An empty cell alone may be the blank row below a title.
	alike := func(r row) bool { return !r.comment && r.shape == typical.shape && r.text != missingCell }
	if i := slices.IndexFunc(rows[:first], alike); i >= 0 && typical.weight() == 1 {
		first = i
	}
	for i := first - 1; i >= 0; i-- {
		if rows[i].comment {
			continue
		}
		if !continuesData(rows[i], typical) && !isSpoiltSample(rows[i], typical, i > 0) && !isSpoiltRow(rows[i], typical, i > 0) {
			break
		}
		first = i
	}
	for i := first - 1; i >= 0; i-- {
		if rows[i].isOurHeader() && !slices.ContainsFunc(rows[i+1:first], func(r row) bool { return isHeader(r, typical) }) {
			if i+1 < first && isUnitRow(rows[i+1], typical) {
				i++
			}
			return i + 1
		}
	}
	if countsColumns(rows[first], typical) && first+1 < len(rows) {
		return first + 1
	}
	return first
}

// continuesData reports whether a row just above the data belongs to them.
func continuesData(r, typical row) bool {
	if !r.has(word, typical) {
		return r.has(number, typical)
	}
	if len(r.shape) == len(typical.shape) && slices.ContainsFunc(r.cells, isErrorValue) {
		return true
	}
	// No heading starts with a number, so this is a row with a bad cell.
	return r.holds(strings.IndexByte(typical.shape, number)) == number && len(r.shape) == len(typical.shape)
}

var (
	startsAsNumber = regexp.MustCompile(`^\W?\d+[.,]\d\S*( \S+)?$`)
	endsAsNumber   = regexp.MustCompile(`^[^\s:=]+ \W?\d+[.,]\d+$`)
)

// isSpoiltSample reports whether the row above a single column is more likely a
// bad first sample than its name: "#DIV/0!", "0.5 V" or, below another line, "about 0.5".
func isSpoiltSample(r, typical row, belowAnother bool) bool {
	cell := strings.Join(r.cells[:len(r.shape)], " ")
	return len(typical.shape) == 1 && (isErrorValue(cell) ||
		len(r.shape) == 1 && (startsAsNumber.MatchString(cell) || belowAnother && endsAsNumber.MatchString(cell)))
}

// isSpoiltRow is that for several columns: the row has a date where the data do, or a
// number beside a cell that is nearly one.
func isSpoiltRow(r, typical row, belowAnother bool) bool {
	if len(r.shape) > len(typical.shape) || len(r.cells) < len(typical.shape) {
		return false
	}
	for i, cell := range r.cells[:len(r.shape)] {
		_, isDated := parseClock(cell)
		_, areDated := parseClock(typical.cells[i])
		isNearly := typical.shape[i] == number && r.shape[i] == word && (startsAsNumber.MatchString(cell) || endsAsNumber.MatchString(cell))
		if isDated && areDated && (belowAnother || !r.has(word, typical)) || isNearly && belowAnother && r.has(number, typical) {
			return true
		}
	}
	return false
}

// isHeader reports whether r could name each of several columns of data.
func isHeader(r, typical row) bool {
	return !r.comment && len(typical.shape) > 1 && len(r.shape) >= len(typical.shape) &&
		!r.has(number, typical) && !isUnitRow(r, typical)
}

func isUnitRow(r, typical row) bool {
	units, names := 0, 0
	for i := range min(len(r.shape), len(typical.shape)) {
		switch {
		case typical.shape[i] != number || r.shape[i] == empty:
		case isUnit(r.cells[i]):
			units++
		default:
			names++
		}
	}
	return units > 0 && (names == 0 || !r.has(number, typical) && (units >= names || Seconds(bare(r.cells[0])) > 0))
}

// countsColumns spots the header that pandas gives unnamed columns: 0, 1, 2
// and so on, after an empty cell if the rows are numbered too.
func countsColumns(r, typical row) bool {
	cells := r.cells[:len(r.shape)]
	if cells[0] == "" && typical.holds(0) == number {
		cells = cells[1:]
	} else if len(cells) < 4 {
		return false // as likely to be data
	}
	for i, cell := range cells {
		if cell != strconv.Itoa(i) {
			return false
		}
	}
	return true
}
