package labfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/qconsole/qconsole/internal/text"
	"github.com/qconsole/qconsole/recordings/labfile/internal/table"
	"github.com/qconsole/qconsole/recordings/labfile/internal/variable"
)

// Info says what a file holds. Readings are as the file has them, with no
// offset or scale. What is unknown is nil.
type Info struct {
	Format  string   `json:"format"`  // "text", "npy", "npz", "hdf5", "mat" or "recording"
	Layout  string   `json:"layout"`  // in words
	Columns []string `json:"columns"` // their names, which may be empty; none for plain shots
	Column  int      `json:"column"`  // the signal's, counting from 1
	Unit    string   `json:"unit,omitempty"`

	Samples int64 `json:"samples"` // the missing ones included
	Missing int64 `json:"missing"`
	Shots   int   `json:"shots,omitempty"`

	Interval     *float64 `json:"interval"`      // in seconds
	IntervalNote string   `json:"interval_note"` // in words: with where it comes from, or why it is unknown

	First *float64 `json:"first"`
	Last  *float64 `json:"last"`
	Min   *float64 `json:"min"`
	Max   *float64 `json:"max"`
	Mean  *float64 `json:"mean"`
	Noise *float64 `json:"noise"` // its standard deviation, from the differences of neighbours

	Arrays []Array `json:"arrays,omitempty"` // all that an NPZ, HDF5 or MAT file holds
}

// Array is a data set or a variable.
type Array struct {
	Path    string  `json:"path"`
	Shape   []int64 `json:"shape"`
	Type    string  `json:"type"`
	Unit    string  `json:"unit,omitempty"`
	Problem string  `json:"problem,omitempty"` // why it cannot be read
}

// Describe reads a file, or standard input for "-", from end to end. If it has several
// arrays and leaves open which to read, or how, they are only listed.
func Describe(ctx context.Context, path string, o Options) (*Info, error) {
	info := &Info{Columns: []string{}}
	n := plainNeeds
	n.listed = info.list
	o.Scale = "" // which would only have a pipe copied
	s, err := openSheet(ctx, path, o, n)
	if err == nil {
		err = info.read(s)
		err = errors.Join(s.blame(err), s.close())
	}
	if unsettled, ok := errors.AsType[table.UnsettledError](err); ok && info.Arrays != nil && o.Array == "" {
		info.IntervalNote = "unknown: no array was read"
		if o.Note != nil {
			o.Note("warning: " + unsettled.Error())
		}
		return info, nil
	}
	if err != nil {
		return nil, err
	}
	return info, nil
}

func (info *Info) list(format string, arrays []*variable.Variable) {
	info.Format, info.Layout, info.Arrays = format, fmt.Sprintf("%s, with %d arrays", strings.ToUpper(format), len(arrays)), nil
	for _, v := range arrays {
		a := Array{Path: text.Line(v.Path), Shape: append([]int64{}, v.Shape...), Type: text.Line(v.Type), Unit: text.Line(v.Units())}
		if v.Err != nil {
			a.Problem = text.Line(v.Err.Error())
		} else if v.Unwritten {
			a.Problem = "no values were written to it"
		}
		info.Arrays = append(info.Arrays, a)
	}
}

// openPlainly returns the readings of the signal, whatever the controls and the times are.
func (s *sheet) openPlainly() (*rowSource, *tagger, error) {
	var photons *tagger
	if s.Timestamps {
		column, err := s.arrivalColumn()
		if err != nil {
			return nil, nil, err
		}
		t, err := s.newTagger(column)
		if err != nil {
			return nil, nil, err
		}
		s.wantedInputs, photons = []string{fmt.Sprint("#", column+1)}, &t
	}
	if s.Format == "recording" && s.Column == "" {
		s.wantedInputs = []string{s.Columns[s.FirstSample].Name}
	}
	s.findRestarts()
	if err := s.findAngles(); err != nil {
		return nil, nil, err
	}
	rows, err := newRowSource(s, false)
	s.controls = []int{absent}
	return rows, photons, err
}

func (info *Info) read(s *sheet) error {
	if s.Format == "recording" && s.Column == "" && s.FirstSample == s.flags {
		info.Format, info.Layout, info.IntervalNote = s.Format, s.Layout+", which measures nothing", "unknown: there are no samples"
		return nil
	}
	rows, photons, err := s.openPlainly()
	if err != nil {
		return err
	}
	column := rows.signals[0].column
	info.Format, info.Layout, info.Column, info.Unit = s.Format, s.Layout, column+1, s.Columns[column].Unit
	if s.Stacked && len(s.numeric()) == 1 && s.Columns[column].Imag == 0 {
		info.Column = s.FirstSample + 1
	} else {
		for _, c := range s.Columns {
			info.Columns = append(info.Columns, c.Name)
		}
	}
	if err := info.gather(rows, photons); !errors.Is(err, io.EOF) {
		return err
	}
	timing := s.timing(rows.times())
	if info.IntervalNote = timing.String(); timing.seconds() > 0 {
		info.Interval = known(timing.seconds())
	}
	return nil
}

// gather reads to the end, and returns io.EOF if all went well.
func (info *Info) gather(rows *rowSource, photons *tagger) (err error) {
	var sizes noise
	first, last, least, most := math.NaN(), math.NaN(), math.Inf(1), math.Inf(-1)
	f := rows.newFrame()
	for err = rows.next(&f); err == nil; err = rows.next(&f) {
		if photons != nil {
			if counter, _ := photons.counterOf(rows.sheet); counter == absent {
				continue
			}
		}
		v := f.Samples[0]
		sizes.add(v, f.Reset)
		if info.Samples++; math.IsNaN(v) {
			info.Missing++
			continue
		}
		if last, least, most = v, min(least, v), max(most, v); math.IsNaN(first) {
			first = v
		}
		if run := rows.runs.rest(); run.Len > 0 {
			low, high := sizes.addRun(run)
			info.Samples, last, least, most = info.Samples+int64(run.Len), run.At(run.Len-1), min(least, low), max(most, high)
		}
	}
	info.Shots, info.First, info.Last, info.Min, info.Max = rows.shots, known(first), known(last), known(least), known(most)
	if info.Noise = known(math.Sqrt(sizes.variance(0))); sizes.samples > 0 {
		info.Mean = known(sizes.mean)
	}
	return err
}

func known(x float64) *float64 {
	if !isFinite(x) {
		return nil
	}
	return &x
}
