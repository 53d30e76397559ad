// Package table finds the table of numbers in a file, be it delimited text or the
// arrays of NumPy, HDF5 or MATLAB, and reads it a row at a time in constant memory.
// However the file lays them out, a row is one moment and a column one channel.
package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/qconsole/qconsole/recordings/labfile/internal/hdf5"
	"github.com/qconsole/qconsole/recordings/labfile/internal/mat"
	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// Limits on a file, far above real use.
const (
	maxLineBytes  = 8 << 20
	maxColumns    = 250_000
	maxArrayBytes = 16 << 30 // of an NPY array, or a temporary copy
	maxValues     = 1 << 36  // of any array
	maxArrays     = 1000     // in one NPZ file
)

// MaxChannels is the most columns, or rows of a wide array, that are still taken for
// an instrument's channels rather than for the samples of a shot.
const MaxChannels = 16

// A table's layout is worked out from its head: this many rows or, if they are
// long, about this many bytes.
const (
	headRows  = 4096
	headBytes = 2 << 20
)

// Options settle what a file leaves ambiguous. The zero value detects it all.
type Options struct {
	Separator byte     // between cells; ' ' stands for any run of white space
	Decimal   byte     // '.' or ','
	Skip      int      // lines of text to ignore at the top
	KeepBlank bool     // a blank line is a row with nothing in it
	Words     []string // that may stand in a cell as a number would

	Array string // the arrays to read, with commas between them, or their group
	Axes  Axes
	Shots bool // the record is made of repetitions, so rows may be long and differ in length
	Times bool // the values are times of arrival

	// The names that the caller is going to look for.
	Signals, Controls, Labels []string
	ControlsChosen            bool // by the user, rather than by default
	Quadratures               bool // the caller has a use for both I and Q

	// Each of these may be nil.
	Note   func(string)        // is told of each guess
	Blank  func(firstLine int) // is told of each run of blank lines between rows of text
	Listed func(format string, arrays []*variable.Variable)
}

func (o Options) note(format string, args ...any) {
	if o.Note != nil {
		o.Note(fmt.Sprintf(format, args...))
	}
}

// Table is an open table, positioned before its first row.
type Table struct {
	Format   string // "text", "npy", "npz", "hdf5" or "mat"
	Layout   string // how the file is being read, in words
	Columns  []Column
	Interval Interval // between rows, if it is stated apart from the table

	// Stacked says that the file holds its shots side by side, and that they are
	// being read one after another. Short ones may be padded with missing values.
	Stacked bool
	// FirstSample is the place in the file's own rows of the first sample, from 0,
	// if the table knows that labels or controls come before it.
	FirstSample int

	Rows
}

// Rows steps through a table. Columns count from 0.
type Rows interface {
	// Next moves to the next row, or returns io.EOF.
	Next() error
	// Shot returns the row's shot, from 1, if the table is Stacked.
	Shot() int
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

// BlockRows are Rows that hold many rows in memory, and can give them out together.
type BlockRows interface {
	// Ahead returns a column's values in some of the next rows: all in this shot,
	// short of its last. They may be infinite, and last until the next Number.
	Ahead(column int) Run
	// Skip moves on by some of those rows.
	Skip(rows int)
}

// Run is a column's values in consecutive rows.
type Run struct {
	Values      []float64
	Stride, Len int
}

// At returns the value in a row of the run.
func (r *Run) At(row int) float64 { return r.Values[row*r.Stride] }

// UnsettledError says that a file is sound, but that an option must say how to read it.
type UnsettledError struct{ error }

// Unsettledf makes an [UnsettledError].
func Unsettledf(format string, args ...any) error { return UnsettledError{fmt.Errorf(format, args...)} }

// Open reads the head of r and works out its layout. Closing the table does
// not close r.
func Open(r io.Reader, o Options) (*Table, error) {
	buffered := bufio.NewReader(r)
	magic, err := buffered.Peek(8)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	starts := func(prefix string) bool { return bytes.HasPrefix(magic, []byte(prefix)) }
	file, isFile := regular(r)
	switch {
	case starts("PK\x03\x04"), starts("PK\x05\x06"):
		return openArrays("npz", listNPZ, rewound(r, buffered), o)
	case starts("MATLAB 5"), starts("MATLAB 7"), isFile && mat.Detect(file, file.Size()):
		return openArrays("mat", mat.Open, rewound(r, buffered), o)
	case starts("\x89HDF"), isFile && hdf5.Detect(file, file.Size()):
		return openArrays("hdf5", hdf5.Open, rewound(r, buffered), o)
	case o.Array != "":
		return nil, errors.New("--array picks an array of an NPZ, HDF5 or MAT file, and this is not one: leave it out")
	case starts(npyMagic):
		return openArrays("npy", listNPY, rewound(r, buffered), o)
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
	"CDF\x01":          classicNetCDF,
	"CDF\x02":          classicNetCDF,
	"CDF\x05":          classicNetCDF,
	"TDSm":             "a TDMS file: export it as HDF5 or CSV",
	"\xd0\xcf\x11\xe0": "a spreadsheet: save it as CSV",
	"SQLite f":         "a recording or another database, which cannot be piped in: give its path",
}

const classicNetCDF = "a classic netCDF file: convert it to netCDF-4, as with `nccopy -k nc4`"
