package labfile

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/qconsole/qconsole/engine"
)

// source yields a file's rows until io.EOF. Their samples are still raw readings.
type source interface {
	next(*Frame) error
	where() string
}

// rowSource reads one reading of each input from each row.
type rowSource struct {
	*sheet
	signals    []*signal
	timesCount bool // the interval is in use, so a gap in the times is an error
	keepsTime  bool // the time column is being followed

	// The row that has been read, and the missing ones that come before it.
	row     Frame
	waiting bool
	blanks  int
	runs    runs // that follow it
	inGap   bool

	clock      clock
	firstTimes trend // of the first shot, once that has ended
	lastStep   float64
	label      Label // of the present shot
	shots      int
	rows       int
	topCell    string // of the first signal
}

func newRowSource(s *sheet, timesCount bool) (*rowSource, error) {
	columns, err := s.findSignals()
	if err != nil {
		return nil, err
	}
	for i, control := range s.controls {
		if slices.Contains(columns, control) && s.wantedControls[i] == "" {
			s.controls[i] = absent
		}
	}
	s.noteColumns(columns)
	r := &rowSource{sheet: s, timesCount: timesCount, row: s.newFrame(), clock: s.newClock()}
	r.keepsTime = s.time != absent && !slices.Contains(columns, s.time) && (s.interval == 0 || s.restarts) && !s.Timestamps
	for i, column := range columns {
		r.signals = append(r.signals, s.newSignal(i, column))
	}
	s.noteShots()
	err = s.pairQuadratures(r.signals, columns)
	r.runs = r.newRuns()
	return r, err
}

func (r *rowSource) where() string { return r.Where() }

// next must be given the same frame each time.
func (r *rowSource) next(f *Frame) error {
	if r.runs.next(f) {
		return nil
	}
	if !r.waiting {
		if err := r.skipPadding(); err != nil {
			return err
		}
	}
	f.Reset, f.Shot, f.Rejected, r.row.Reset = r.row.Reset, r.shots, r.row.Rejected, false
	copy(f.Samples, r.row.Samples)
	copy(f.U, r.row.U)
	copy(f.Labels, r.row.Labels)
	if r.waiting = r.blanks > 0; r.waiting {
		r.blanks--
		clear(f.U)
		for i := range f.Samples {
			f.Samples[i] = math.NaN()
		}
	}
	r.findRun()
	return nil
}

// skipPadding reads on to a row that holds something. Rows that do not are missing
// samples if more of their shot follows, and else only pad it.
func (r *rowSource) skipPadding() error {
	for blanks, reset := 0, false; ; blanks++ {
		shot, inGap := r.shots, r.inGap
		isBlank, err := r.read()
		if r.shots != shot {
			blanks, reset = 0, true
		}
		switch {
		case err == nil && isBlank:
			continue
		case err != nil || blanks == 0:
		case inGap:
			r.noteOnce("warning: %s follows a gap in the recording"+gapEffect, r.Where())
		case slices.Max(r.controls) != absent:
			err = fmt.Errorf("before %s the control is missing: give the value that was applied, or 0", r.Where())
		}
		r.blanks, r.row.Reset = blanks, r.row.Reset || reset
		return err
	}
}

const gapEffect = "; its steps count as having no sample and u = 0, so the states after it are only a guess"

// read fills r.row from the next row, and reports whether that may be padding.
func (r *rowSource) read() (isBlank bool, err error) {
	if err = r.nextRow(); err != nil {
		return false, err
	}
	f, flags := &r.row, r.flagsOfRow()
	f.Reset, f.Rejected = flags&int(engine.Reset) != 0, flags&int(engine.Rejected) != 0
	startsShot, err := r.followShots()
	if err != nil {
		return false, err
	}
	isBlank, r.inGap = r.Stacked && flags&^gapFlag == 0, flags&gapFlag != 0
	for i, g := range r.signals {
		if f.Samples[i], err = r.reading(g, f.Rejected); err != nil {
			return false, err
		}
		isBlank = isBlank && math.IsNaN(f.Samples[i])
	}
	if isBlank && r.lacksControls() {
		return true, nil
	}
	if r.inGap {
		clear(f.U)
		r.noteOnce("warning: %s starts a gap in the recording"+gapEffect, r.Where())
	} else if err = r.readControls(f.U); err != nil {
		return false, err
	}
	if f.Rejected {
		r.noteOnce("%s: the run rejected this sample; it and any more like it count only if this model can explain them",
			r.Where())
	}
	r.checkHeading()
	r.readLabels(f.Labels, startsShot || r.rows == 1 || r.Stacked)
	return false, nil
}

func (r *rowSource) lacksControls() bool {
	return !slices.ContainsFunc(r.controls, func(column int) bool {
		if column == absent {
			return false
		}
		u, _ := r.Number(column)
		return !math.IsNaN(u)
	})
}

// reading returns an input's, which for a rejected sample may be in a column of its own.
func (r *rowSource) reading(g *signal, rejected bool) (float64, error) {
	v, err := g.read(r.sheet)
	if rejected && math.IsNaN(v) {
		if kept := r.keyed("rejected_" + g.input.Name); kept != absent {
			return r.Number(kept)
		}
	}
	return v, err
}

func (s *sheet) readControls(u []float64) (err error) {
	for i, column := range s.controls {
		if column == absent {
			continue
		}
		if u[i], err = s.Number(column); err != nil {
			return err
		}
		if math.IsNaN(u[i]) {
			return fmt.Errorf("%s: the control, %s, is missing: give the value that was applied, or 0",
				s.Where(), s.describe(column))
		}
	}
	return nil
}

// flagBits are the flags that matter to a filter, as export names them.
var flagBits = map[string]int{engine.Reset.String(): int(engine.Reset), engine.Rejected.String(): int(engine.Rejected), "gap": gapFlag}

// flagsOfRow reads the flags as words or, beside the steps of an array, as bits.
func (r *rowSource) flagsOfRow() (flags int) {
	if r.flags == absent {
		return 0
	}
	if r.Format != "text" && r.Columns[r.flags].Numeric && (r.step != absent || r.Stacked) {
		bits, _ := r.Number(r.flags)
		if math.IsNaN(bits) {
			return 0
		}
		return int(bits)
	}
	for word := range strings.FieldsFuncSeq(strings.ToLower(r.Text(r.flags)), func(c rune) bool { return !unicode.IsLetter(c) }) {
		flags |= flagBits[word]
	}
	return flags
}

// checkHeading warns of a column that may be headed by its own number, as pandas
// writes one: a whole number above decimals.
func (r *rowSource) checkHeading() {
	r.rows++
	switch column := r.signals[0].column; {
	case r.rows > 2 || r.Stacked:
	case r.rows == 1:
		r.topCell = r.Text(column)
	case r.rows == 2 && r.Columns[column].Name == "" && r.topCell == strconv.Itoa(column) && strings.Contains(r.Text(column), "."):
		r.note("warning: the table's first row, with its %s, was taken for a sample: if it is a heading, add --skip 1", r.topCell)
	}
}
