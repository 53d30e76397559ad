package output

import (
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/qconsole/qconsole/internal/text"
)

// CSV writes a table a cell at a time, without allocating for numbers.
type CSV struct {
	w   io.Writer
	row []byte
	err error // the first failure
}

// NewCSV starts a table with its header.
func NewCSV(w io.Writer, columns ...string) *CSV {
	c := &CSV{w: w}
	for _, name := range columns {
		c.Text(name)
	}
	c.err = c.End()
	return c
}

// Int adds a whole number.
func (c *CSV) Int(n int64) *CSV {
	c.row = append(strconv.AppendInt(c.row, n, 10), ',')
	return c
}

// Floats adds numbers at full precision. NaN becomes an empty cell.
func (c *CSV) Floats(values ...float64) *CSV {
	for _, v := range values {
		if !math.IsNaN(v) {
			c.row = strconv.AppendFloat(c.row, v+0, 'g', -1, 64) // adding zero turns -0 into 0
		}
		c.row = append(c.row, ',')
	}
	return c
}

// Text adds a cell that is safe to open: on one line, without terminal escapes, and
// behind an apostrophe if a spreadsheet would take them for a formula.
func (c *CSV) Text(s string) *CSV {
	s = text.Line(s)
	if trimmed := strings.TrimLeft(s, ` "`); trimmed != "" && strings.ContainsRune("=+-@", rune(trimmed[0])) {
		s = "'" + s
	}
	if strings.ContainsAny(s, `,;"`) {
		s = `"` + strings.ReplaceAll(s, `"`, `""`) + `"`
	}
	c.row = append(append(c.row, s...), ',')
	return c
}

// End finishes the row, and returns the first error that writing has met.
func (c *CSV) End() error {
	if c.err == nil {
		c.row[len(c.row)-1] = '\n'
		_, c.err = c.w.Write(c.row)
	}
	c.row = c.row[:0]
	return c.err
}
