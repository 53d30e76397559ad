package table

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// readHeader describes the columns from the rows above the data and the data's
// first rows.
func readHeader(above, data []row, typical row, separator byte) ([]Column, error) {
	var names, units []string
	for i := len(above) - 1; i >= 0 && names == nil; i-- {
		r := above[i]
		if separator == ' ' {
			r = joinUnits(r)
		}
		switch {
		case units == nil && i > 0 && !r.isOurHeader() && isUnitRow(r, typical) && namesColumns(above[i-1], typical, separator):
			units = r.cells
		case namesColumns(r, typical, separator):
			names = r.cells
		case r.isOurHeader() || separator == ',' && looksSplit(r, typical):
			return nil, fmt.Errorf("line %d names %d columns, but line %d has %d cells: "+
				"name every column or, if the numbers have decimal commas, save the file with semicolons between cells",
				r.number, len(r.shape), typical.number, len(typical.shape))
		case !r.comment:
			i = 0 // a title or a setting, so the table has no header
		}
	}

	var numeric []bool
	for _, r := range data {
		if r.comment {
			continue
		}
		for i := range len(r.shape) {
			if i == len(numeric) {
				numeric = append(numeric, false)
			}
			// Settings may stand beside the data, with a few numbers among them, but not under a name.
			numeric[i] = typical.holds(i) == number || numeric[i] || r.shape[i] == number && at(names, i) != ""
		}
	}
	columns := make([]Column, max(len(typical.shape), len(names)))
	for i := range columns {
		columns[i] = NewColumn(at(names, i), at(numeric, i))
		if unit := bare(at(units, i)); unit != "" && unit != "-" && !isNumber(unit) {
			columns[i].Unit = unit
		}
	}
	for n := len(columns); n > len(typical.shape) && columns[n-1].Name == ""; n-- {
		columns = columns[:n-1]
	}
	return columns, nil
}

func at[T any](list []T, i int) (item T) {
	if i < len(list) {
		item = list[i]
	}
	return item
}

var inlineSetting = regexp.MustCompile(`[:=]\s*[-+.]?\d`)

// namesColumns reports whether r is a header for rows like the typical one.
func namesColumns(r, typical row, separator byte) bool {
	if separator == ' ' {
		r = joinUnits(r)
	}
	width := strings.LastIndexByte(typical.shape, number) + 1
	isProse := (r.comment || separator == ' ') && len(r.shape) != len(typical.shape) && !r.isOurHeader()
	if isProse || len(r.shape) < width || len(r.shape) == 1 && inlineSetting.MatchString(r.cells[0]) {
		return false
	}
	// A setting has a number too, but a header's numbers count its channels.
	for i, cell := range r.cells[:len(r.shape)] {
		if r.shape[i] != number || i >= width && width > 1 {
			continue
		}
		if channel, err := strconv.Atoi(cell); err != nil || channel < 0 || channel > max(8, width) {
			return false
		}
	}
	return true
}

// looksSplit reports whether the typical row has more cells than the header
// because its decimal commas were taken for separators.
func looksSplit(header, typical row) bool {
	return !header.comment && len(header.shape) > 1 && len(header.shape) < len(typical.shape) && !strings.Contains(header.shape, "n") &&
		!slices.ContainsFunc(typical.cells, func(cell string) bool { return strings.Contains(cell, ".") }) &&
		slices.ContainsFunc(typical.cells, func(cell string) bool { return len(cell) > 2 })
}

// joinUnits puts "Time (s)" together again after a split at white space.
func joinUnits(r row) row {
	joined := row{line: r.line}
	var shape []byte
	for i, cell := range r.cells[:len(r.shape)] {
		if last := len(joined.cells) - 1; last >= 0 && bare(cell) != cell && bare(r.cells[i-1]) == r.cells[i-1] {
			joined.cells[last] += " " + cell
		} else {
			joined.cells, shape = append(joined.cells, cell), append(shape, r.shape[i])
		}
	}
	joined.shape = string(shape)
	return joined
}
