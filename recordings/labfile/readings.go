package labfile

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"

	"github.com/qconsole/qconsole/engine"
)

// source yields steps until io.EOF. Their DY is still the raw reading.
type source func() (Step, error)

// rowSource reads one sample from each row.
type rowSource struct {
	*sheet
	signal     int
	timesCount bool // the interval is in use, so a gap in the times is an error

	times    trend
	lastStep float64
	label    string // of the present shot
	shots    int
	rows     int
	topCell  string // of the signal
}

func (r *rowSource) next() (step Step, err error) {
	if err = r.nextRow(); err != nil {
		return step, err
	}
	if step.DY, err = r.Number(r.signal); err != nil {
		return step, err
	}
	flags := r.flagsOfRow()
	step.Reset = flags&int(engine.Reset) != 0
	switch {
	case flags&gapFlag != 0:
		r.noteOnce("warning: %s starts a gap in the recording; its steps count as having no sample and u = 0, so the states after it are only a guess", r.Where())
	case r.control != absent:
		if step.U, err = r.controlValue(); err != nil {
			return step, err
		}
	}
	if step.Rejected = flags&int(engine.Rejected) != 0; step.Rejected {
		if kept := r.keyed("rejected_dy"); kept != absent && math.IsNaN(step.DY) {
			if step.DY, err = r.Number(kept); err != nil {
				return step, err
			}
		}
		r.noteOnce("%s: the run rejected this sample; it and any more like it count only if this model can explain them", r.Where())
	}
	r.checkHeading()
	if r.shot != absent {
		if label := r.shotLabel(); label != r.label || r.shots == 0 {
			r.label, r.shots, r.lastStep, step.Reset = label, r.shots+1, 0, true
		}
		step.Shot = r.shots
	}
	r.checkCount()
	return step, r.checkTime()
}

func (s *sheet) controlValue() (float64, error) {
	u, err := s.Number(s.control)
	if math.IsNaN(u) {
		return 0, fmt.Errorf("%s: the control, %s, is missing: give the value that was applied, or 0", s.Where(), s.describe(s.control))
	}
	return u, err
}

// flagBits are the flags that matter to a filter, as export names them.
var flagBits = map[string]int{engine.Reset.String(): int(engine.Reset), engine.Rejected.String(): int(engine.Rejected), "gap": gapFlag}

// flagsOfRow reads the flags as words or, beside the steps of an array, as bits.
func (r *rowSource) flagsOfRow() (flags int) {
	if r.flags == absent {
		return 0
	}
	if r.Format != "text" && r.Columns[r.flags].Numeric && r.step != absent {
		bits, _ := r.Number(r.flags)
		return int(bits)
	}
	for word := range strings.FieldsFuncSeq(strings.ToLower(r.Text(r.flags)), func(c rune) bool { return !unicode.IsLetter(c) }) {
		flags |= flagBits[word]
	}
	return flags
}

func (r *rowSource) shotLabel() string {
	if label := r.Text(r.shot); label != "" {
		return label
	}
	n, _ := r.Number(r.shot)
	return fmt.Sprint(n)
}

// checkHeading warns of a column that may be headed by its own number, as pandas
// writes one: a whole number above decimals.
func (r *rowSource) checkHeading() {
	switch r.rows++; {
	case r.rows == 1:
		r.topCell = r.Text(r.signal)
	case r.rows == 2 && r.Columns[r.signal].Name == "" && r.topCell == strconv.Itoa(r.signal) && strings.Contains(r.Text(r.signal), "."):
		r.note("warning: the table's first row, with its %s, was taken for a sample: if it is a heading, add --skip 1", r.topCell)
	}
}

// checkCount warns if the step column shows that rows are missing.
func (r *rowSource) checkCount() {
	if r.step == absent {
		return
	}
	n, _ := r.Number(r.step) // nextRow has read it
	if n != r.lastStep+1 {
		r.noteOnce("warning: %s is step %.0f, where step %.0f was due; the filter knows nothing of steps that are left out", r.Where(), n, r.lastStep+1)
	}
	r.lastStep = n
}

func (r *rowSource) checkTime() error {
	if !r.hasClock() || r.interval > 0 || r.time == r.signal || r.step != absent || r.times.jump != "" {
		return nil
	}
	time, err := r.Number(r.time)
	if err != nil {
		return err
	}
	switch r.times.add(time); {
	case r.times.jump == "":
	case r.timesCount:
		return fmt.Errorf("%s: %s, so the rows are not evenly spaced: %s", r.Where(), r.times.jump, unevenFix)
	default:
		r.note("warning: %s: %s, so the rows are not evenly spaced; each is taken as one step", r.Where(), r.times.jump)
	}
	return nil
}

// shotSource reads the samples of one repetition from each row.
type shotSource struct {
	*sheet
	first   int // the column of the first sample
	samples []float64
	read    int
	shots   int
}

func newShotSource(s *sheet) *shotSource {
	first := 0
	if numeric := s.numeric(); len(numeric) > 0 {
		first = numeric[0]
	}
	if first == s.index || first == s.shot {
		first++
	}
	return &shotSource{sheet: s, first: first}
}

// nextShot loads a row, less the empty cells that pad a short one.
func (r *shotSource) nextShot() error {
	if err := r.Next(); err != nil {
		return err
	}
	r.samples, r.read, r.shots = r.samples[:0], 0, r.shots+1
	length := 0
	for column := r.first; column < r.Width(); column++ {
		v, err := r.Number(column)
		if err != nil {
			return err
		}
		if r.samples = append(r.samples, v); !math.IsNaN(v) {
			length = len(r.samples)
		}
	}
	r.samples = r.samples[:length]
	return nil
}

func (r *shotSource) next() (Step, error) {
	for r.read == len(r.samples) {
		if err := r.nextShot(); err != nil {
			return Step{}, err
		}
	}
	r.read++
	return Step{DY: r.samples[r.read-1], Reset: r.read == 1, Shot: r.shots}, nil
}

func (r *shotSource) where() string { return fmt.Sprintf("%s, column %d", r.Where(), r.first+r.read) }
