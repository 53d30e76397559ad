// Package table finds the table of numbers in a file, be it delimited text or
// NumPy arrays, and reads it a row at a time in constant memory. It knows
// nothing of what the numbers mean.
package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
)

// Limits on a file, far above real use.
const (
	maxLineBytes  = 8 << 20
	maxColumns    = 250_000
	maxArrayBytes = 16 << 30
	maxArrays     = 1000 // in one NPZ file
)

// A table's layout is worked out from its head: this many rows or, if they are
// long, about this many bytes.
const (
	headRows  = 4096
	headBytes = 2 << 20
)

// Options settle what a file leaves ambiguous. The zero value detects it all.
type Options struct {
	Separator byte   // between cells; ' ' stands for any run of white space
	Decimal   byte   // '.' or ','
	Skip      int    // lines of text to ignore at the top
	Array     string // the one array of an NPZ file to read
	Wanted    string // a column that the caller is going to ask for
	Series    bool   // each row is a series, so rows may be long and differ in length

	// Blank, if not nil, is told of each run of blank lines between rows of text.
	Blank func(firstLine int)
}

// Table is an open table, positioned before its first row.
type Table struct {
	Format   string // "text", "npy" or "npz"
	Layout   string // how the file is being read, in words
	Columns  []Column
	Interval Interval // between rows, if it is stated apart from the table
	Rows
}

// Rows steps through a table. Columns count from 0.
type Rows interface {
	// Next moves to the next row, or returns io.EOF.
	Next() error
	// Width returns the number of cells in the row.
	Width() int
	// Number returns a cell of the row: finite, or NaN if it is missing.
	Number(column int) (float64, error)
	// Text returns a cell of the row as words, or "" if it has none.
	Text(column int) string
	// Where names the row, as in "line 12".
	Where() string
	// Head returns a column's first values, with NaN for any that is unusable.
	// It is for use before the first Next.
	Head(column int) []float64
	io.Closer
}

// Open reads the head of r and works out its layout. Closing the table does
// not close r.
func Open(r io.Reader, o Options) (*Table, error) {
	buffered := bufio.NewReader(r)
	magic, err := buffered.Peek(8)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	starts := func(prefix string) bool { return bytes.HasPrefix(magic, []byte(prefix)) }
	switch {
	case starts("PK\x03\x04"), starts("PK\x05\x06"):
		return openNPZ(rewound(r, buffered), o)
	case o.Array != "":
		return nil, errors.New("--array picks an array of an NPZ file, and this is not one: leave it out")
	case starts(npyMagic):
		return openNPY(rewound(r, buffered), o)
	}
	for prefix, format := range foreignFormats {
		if starts(prefix) {
			return nil, fmt.Errorf("this is %s", format)
		}
	}
	return openText(buffered, o)
}

// foreignFormats are what people may well try, by their first bytes.
var foreignFormats = map[string]string{
	"\x1f\x8b":         "compressed with gzip: unpack it, or pipe it in with `gunzip -c FILE | qconsole … -`",
	"\x89HDF":          "an HDF5 file: save the data set with numpy.save",
	"MATLAB 5":         "a MATLAB file: save the data with writematrix",
	"MATLAB 7":         "a MATLAB file: save the data with writematrix",
	"\xd0\xcf\x11\xe0": "a spreadsheet: save it as CSV",
	"SQLite f":         "a recording or another database, which cannot be piped in: give its path",
}
