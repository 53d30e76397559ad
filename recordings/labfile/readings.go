package labfile

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/internal/text"
)

// source yields a file's rows until io.EOF. Their samples are still raw readings.
type source interface {
	next(*Frame) error
	where() string
}

// rowSource reads one reading of each input from each row.
type rowSource struct {
	*sheet
	signals    []int
	timesCount bool // the interval is in use, so a gap in the times is an error

	times    trend
	lastStep float64
	label    string // of the present shot
	shots    int
	rows     int
	topCell  string // of the first signal
}

func newRowSource(s *sheet, timesCount bool) (*rowSource, error) {
	signals, err := s.findSignals()
	if err != nil {
		return nil, err
	}
	for i, control := range s.controls {
		if slices.Contains(signals, control) && s.wantedControls[i] == "" {
			s.controls[i] = absent
		}
	}
	s.noteColumns(signals)
	return &rowSource{sheet: s, signals: signals, timesCount: timesCount}, nil
}

func (r *rowSource) where() string { return r.Where() }

func (r *rowSource) next(f *Frame) (err error) {
	if err = r.nextRow(); err != nil {
		return err
	}
	flags := r.flagsOfRow()
	f.Reset, f.Rejected = flags&int(engine.Reset) != 0, flags&int(engine.Rejected) != 0
	for i := range r.signals {
		if f.Samples[i], err = r.reading(i, f.Rejected); err != nil {
			return err
		}
	}
	if flags&gapFlag != 0 {
		clear(f.U)
		r.noteOnce("warning: %s starts a gap in the recording; its steps count as having no sample and u = 0, so the states after it are only a guess", r.Where())
	} else if err = r.readControls(f.U); err != nil {
		return err
	}
	if f.Rejected {
		r.noteOnce("%s: the run rejected this sample; it and any more like it count only if this model can explain them", r.Where())
	}
	r.checkHeading()
	if r.shot != absent {
		if label := r.shotLabel(); label != r.label || r.shots == 0 {
			r.label, r.shots, r.lastStep, f.Reset = label, r.shots+1, 0, true
		}
		f.Shot = r.shots
	}
	r.readLabels(f.Labels, f.Reset || r.rows == 1)
	r.checkCount()
	return r.checkTime()
}

// reading returns an input's cell, which may name an outcome.
func (r *rowSource) reading(input int, rejected bool) (float64, error) {
	in, column := &r.inputs[input], r.signals[input]
	if len(in.Outcomes) > 0 {
		if i := slices.Index(in.Outcomes, r.Text(column)); i >= 0 {
			return float64(i), nil
		}
	}
	v, err := r.Number(column)
	if err != nil && len(in.Outcomes) > 0 {
		return 0, fmt.Errorf("%s: %q is no outcome of %s: %s", r.Where(), text.Shorten(r.Text(column), 40), in.Name, text.Suggest(r.Text(column), in.Outcomes))
	}
	if rejected && math.IsNaN(v) {
		if kept := r.keyed("rejected_" + in.Name); kept != absent {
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
			return fmt.Errorf("%s: the control, %s, is missing: give the value that was applied, or 0", s.Where(), s.describe(column))
		}
	}
	return nil
}

// readLabels keeps what the shot's earlier rows said, unless this row is its first.
func (s *sheet) readLabels(labels []Label, first bool) {
	for i, column := range s.labels {
		label := Label{Text: s.Text(column)}
		var err error
		if label.Number, err = s.Number(column); err != nil {
			label.Number = math.NaN()
		} else if math.IsNaN(label.Number) {
			label.Text = ""
		}
		if first || label.Text != "" || !math.IsNaN(label.Number) {
			labels[i] = label
		}
	}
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
		r.topCell = r.Text(r.signals[0])
	case r.rows == 2 && r.Columns[r.signals[0]].Name == "" && r.topCell == strconv.Itoa(r.signals[0]) && strings.Contains(r.Text(r.signals[0]), "."):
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
	if !r.hasClock() || r.interval > 0 || slices.Contains(r.signals, r.time) || r.step != absent || r.times.jump != "" {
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
		if slices.Contains(r.labels, column) {
			continue
		}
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

func (r *shotSource) next(f *Frame) error {
	for r.read == len(r.samples) {
		if err := r.nextShot(); err != nil {
			return err
		}
		r.readLabels(f.Labels, true)
	}
	r.read++
	f.Samples[0], f.Reset, f.Shot = r.samples[r.read-1], r.read == 1, r.shots
	return nil
}

func (r *shotSource) where() string { return fmt.Sprintf("%s, column %d", r.Where(), r.first+r.read) }
