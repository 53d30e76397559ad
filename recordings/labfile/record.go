// Package labfile reads the records that labs already have: delimited text as
// instruments and spreadsheets save it, NPY and NPZ arrays, and qconsole's own
// recordings and exports. It finds the table by its shape, turns readings into
// the steps of an experiment, and says what it chose. Where a file could mean
// two things it fails, and names the option that settles it.
//
// Records stream in constant memory. The formats, the options and the limits
// are described in docs/lab-files.md.
package labfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
)

// Step is one step of a record, ready for a filter.
type Step struct {
	U     float64 // the control; 0 if the file has none
	DY    float64 // NaN if there was no sample
	Reset bool    // the atom went back to its initial state before this step
	Shot  int     // the repetition, counting from 1; 0 if the record has none
	// Rejected says that the run's own model could not explain DY. Take it as
	// missing if the model at hand cannot either, as [Record.Feed] does.
	Rejected bool
}

// Record is an open record.
type Record struct {
	sheet  *sheet
	model  *quantum.Model
	source source
	where  func() string
	rows   int     // that make one step
	scale  float64 // of each reading
	offset float64

	steps, missing, crowded, dropped int64
	noise                            noise
	ended                            bool
}

// Open opens a file, or standard input for "-", as a record of an experiment.
func Open(ctx context.Context, path string, e *experiment.Experiment, o Options) (*Record, error) {
	var measured noise
	var rehearse func(*sheet) error
	if s, _ := o.check(); s.Scale == scaleAuto {
		rehearse = func(s *sheet) (err error) {
			measured, err = measureNoise(s, e)
			return err
		}
	}
	s, err := openSheet(ctx, path, o, rehearse)
	if err != nil {
		return nil, err
	}
	r, err := newRecord(s, e)
	if err == nil && !s.Timestamps {
		err = r.calibrate(measured)
	}
	if err != nil {
		return nil, errors.Join(s.blame(err), s.close())
	}
	return r, nil
}

func newRecord(s *sheet, e *experiment.Experiment) (r *Record, err error) {
	r = &Record{sheet: s, model: e.Model, where: s.Where, rows: 1, scale: 1}
	s.note("%s: %s", s.name, s.Layout)
	switch {
	case s.Timestamps && e.Model.Detector.Kind != quantum.Counting:
		return nil, fmt.Errorf("arrival times need a photon counter, but the detector is %s: add --set detector.kind=counting", e.Model.Detector.Kind)
	case s.Timestamps:
		arrivals, err := newArrivalSource(s, e)
		r.source, r.where = arrivals.next, arrivals.where
		return r, err
	case s.Shots:
		shots := newShotSource(s)
		r.source, r.where = shots.next, shots.where
		s.note("signal: one repetition a row, from column %d; no control, so u = 0", shots.first+1)
	default:
		rows := &rowSource{sheet: s, timesCount: e.Unit != ""}
		if rows.signal, err = s.signalColumn(); err != nil {
			return nil, err
		}
		r.source = rows.next
		if s.control == rows.signal && s.ControlColumn == "" {
			s.control = absent
		}
		if s.control == absent {
			s.note("signal: %s; no control, so u = 0", s.describe(rows.signal))
		} else {
			s.note("signal: %s; control: %s", s.describe(rows.signal), s.describe(s.control))
		}
	}
	if d := e.Device; (d.InputOffset != 0 || d.InputScale != 1) && s.Scale == "" && s.keyed("dy") == absent {
		s.note("warning: [device] does not calibrate a file: for its raw readings, add --offset %g --scale %g", d.InputOffset, d.InputScale)
	}
	r.offset = s.Offset
	r.rows, err = s.rowsPerStep(e)
	return r, err
}

// HasShots reports whether the record is made of repetitions.
func (r *Record) HasShots() bool {
	return r.sheet.Shots || r.sheet.shot != absent && !r.sheet.Timestamps
}

// Close closes the file.
func (r *Record) Close() error { return r.sheet.close() }

// Next returns the next step, or io.EOF after the last. Any other error names
// the row and the fix, and ends the record.
func (r *Record) Next() (Step, error) {
	step, err := r.bin()
	if err == nil {
		if step.DY, err = r.suit(step.DY); err != nil && step.Rejected {
			step.DY, err = math.NaN(), nil
		}
	}
	if errors.Is(err, io.EOF) {
		err = r.finish()
	} else if r.steps++; math.IsNaN(step.DY) {
		r.missing++
	}
	return step, r.sheet.blame(err)
}

// bin sums the increments of one step's rows, and averages their controls. A
// missing reading leaves the step with no sample.
func (r *Record) bin() (step Step, err error) {
	for n := 0; n < r.rows; n++ {
		row, err := r.source()
		if err != nil {
			r.dropped += int64(n)
			return step, err
		}
		dy := (row.DY - r.offset) * r.scale
		if row.Reset || n == 0 {
			r.dropped += int64(n)
			step, n = Step{U: row.U, DY: dy, Reset: row.Reset, Shot: row.Shot}, 0
		} else {
			// A running mean keeps a constant control exact.
			step.U, step.DY = step.U+(row.U-step.U)/float64(n+1), step.DY+dy
		}
		step.Rejected = step.Rejected || row.Rejected
	}
	if !step.Rejected {
		r.noise.add(step)
	}
	return step, nil
}

// finish says, once, what the record as a whole gives cause to say.
func (r *Record) finish() error {
	switch {
	case r.steps == 0 && r.dropped > 0:
		return fmt.Errorf("there are too few rows for one step, which takes %d: shorten model.dt", r.rows)
	case r.steps == 0 && r.sheet.Timestamps:
		return errors.New("there are no arrival times: if no photon came, give the record's length with --duration")
	case r.steps == 0:
		return errNoSamples
	case r.ended:
		return io.EOF
	}
	r.ended = true
	if r.missing > 0 {
		r.sheet.note("steps with no sample: %d of %d", r.missing, r.steps)
	}
	if r.dropped > 0 {
		r.sheet.note("warning: samples left over at the end, short of a whole step, are not used: %d", r.dropped)
	}
	if r.crowded > 0 {
		r.sheet.note("warning: steps with more than one photon, each counted as one click: %d; shorten model.dt to keep them all", r.crowded)
	}
	r.checkNoise()
	return io.EOF
}

// Filter is what takes a record's steps in: a [quantum.Filter] or a [quantum.Linear].
type Filter interface{ Update(u, dy float64) error }

// Feed gives a filter the latest step, and returns the sample that it used. An
// error names the file, the row and the fix.
func (r *Record) Feed(f Filter, step Step) (dy float64, err error) {
	if err = f.Update(step.U, step.DY); err != nil && step.Rejected {
		step.DY = math.NaN()
		err = f.Update(step.U, step.DY)
	}
	if err != nil {
		return step.DY, r.explain(err)
	}
	return step.DY, nil
}

func (r *Record) explain(err error) error {
	switch {
	case errors.Is(err, quantum.ErrImpossible):
		err = fmt.Errorf("%w: %s", err, r.impossibleFix())
	case errors.Is(err, quantum.ErrUnsuited):
		err = fmt.Errorf("%w: dy should be of the order of √dt = %.3g, so check the row, --offset and --scale", err, math.Sqrt(r.model.Dt))
	}
	return r.sheet.blame(fmt.Errorf("%s: %w", r.where(), err))
}

func (r *Record) impossibleFix() string {
	if r.model.Detector.Kind == quantum.Counting {
		return "allow for stray clicks with detector.dark_rate or for decay with model.T1, or check model.initial"
	}
	return "allow for decay with model.T1 or for noise with a lower detector.efficiency, or check model.initial"
}
