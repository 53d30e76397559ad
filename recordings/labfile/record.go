// Package labfile reads the records that labs already have: delimited text as
// instruments and spreadsheets save it, the arrays of NumPy, HDF5 and MATLAB, and
// qconsole's own recordings and exports. It finds the table by its shape, turns readings into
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
	"slices"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/fault"
)

// Frame is one step of a record, ready for a filter.
type Frame struct {
	U       []float64 // one for each of the experiment's Outputs; 0 if the file has none
	Samples []float64 // one for each of its Inputs; NaN if there was none
	Reset   bool      // the system went back to its initial state before this step
	Shot    int       // the repetition, counting from 1; 0 if the record has none
	// Rejected says that the run's own model could not explain the samples. Take
	// them as missing if the model at hand cannot either.
	Rejected bool
	// Labels has one for each name in Options.Labels. Take them from a shot's last
	// frame, since a file may give them only there.
	Labels []Label
}

func (s *sheet) newFrame() Frame {
	return Frame{U: make([]float64, len(s.outputs)), Samples: make([]float64, len(s.inputs)), Labels: make([]Label, len(s.Labels))}
}

// Record is an open record.
type Record struct {
	sheet        *sheet
	e            *experiment.Experiment
	source       source
	rows         int           // that make one step
	calibrations []Calibration // for each input
	row, frame   Frame         // the latest of the file, and of the record

	steps, missing, crowded, dropped int64
	noise                            []noise // for each input
	ended                            bool
}

// Open opens a file, or standard input for "-", as a record of an experiment.
func Open(ctx context.Context, path string, e *experiment.Experiment, o Options) (*Record, error) {
	if len(e.Inputs) == 0 {
		return nil, fault.Inputf("%s measures nothing, so it has no record: give it a [channel.NAME] table", e.Name)
	}
	s, err := openSheet(ctx, path, o, needsOf(e))
	if err != nil {
		return nil, err
	}
	r, err := calibratedRecord(s, e)
	if err != nil {
		return nil, errors.Join(s.blame(err), s.close())
	}
	return r, nil
}

// calibratedRecord first reads the file through for whatever the options leave to it.
func calibratedRecord(s *sheet, e *experiment.Experiment) (*Record, error) {
	s.note("%s: %s", s.name, s.Layout)
	s.findRestarts()
	if err := s.findAngles(); err != nil {
		return nil, err
	}
	r, err := newRecord(s, e)
	if err != nil || s.Timestamps {
		return r, err
	}
	return r, r.calibrate()
}

func newRecord(s *sheet, e *experiment.Experiment) (r *Record, err error) {
	r = &Record{sheet: s, e: e, rows: 1, row: s.newFrame(), frame: s.newFrame(), noise: make([]noise, len(e.Inputs))}
	r.calibrations = slices.Repeat([]Calibration{{Scale: 1, Rows: 1}}, len(e.Inputs))
	if s.Timestamps {
		r.source, err = newArrivalSource(s, e)
		return r, err
	}
	if r.source, err = newRowSource(s, e.Unit != ""); err != nil {
		return nil, err
	}
	if r.rows, err = s.rowsPerStep(e); err != nil {
		return nil, err
	}
	return r, r.setOffsets()
}

// HasShots reports whether the record is made of repetitions.
func (r *Record) HasShots() bool { return r.sheet.hasShots() }

// Close closes the file.
func (r *Record) Close() error { return r.sheet.close() }

// NextFrame returns the next step, or io.EOF after the last. Any other error names
// the row and the fix, and ends the record. The next call overwrites the frame.
func (r *Record) NextFrame() (*Frame, error) {
	err := r.bin()
	if err == nil {
		err = r.suitSamples()
	}
	switch {
	case err == nil:
		r.steps++
		if slices.ContainsFunc(r.frame.Samples, math.IsNaN) {
			r.missing++
		}
		return &r.frame, nil
	case errors.Is(err, io.EOF):
		err = r.finish()
	}
	return nil, r.sheet.blame(err)
}

// bin sums the increments of one step's rows, and averages their controls. A
// missing reading leaves its input with no sample.
func (r *Record) bin() error {
	row, f := &r.row, &r.frame
	for n := 0; n < r.rows; n++ {
		if err := r.source.next(row); err != nil {
			r.dropped += int64(n)
			return err
		}
		if row.Reset || n == 0 {
			r.dropped += int64(n)
			f.Reset, f.Shot, f.Rejected, n = row.Reset, row.Shot, false, 0
		}
		for i, u := range row.U {
			if n > 0 {
				u = f.U[i] + (u-f.U[i])/float64(n+1) // a running mean keeps a constant control exact
			}
			f.U[i] = u
		}
		for i, dy := range row.Samples {
			if c := &r.calibrations[i]; !c.deferred {
				dy = (dy - c.Offset) * c.Scale
			}
			if n > 0 {
				dy += f.Samples[i]
			}
			f.Samples[i] = dy
		}
		f.Rejected = f.Rejected || row.Rejected
	}
	copy(f.Labels, row.Labels)
	if !f.Rejected {
		for i, dy := range f.Samples {
			r.noise[i].add(dy, f.Reset)
		}
	}
	return nil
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
		r.sheet.note("warning: steps with more than one photon, each counted as one click: %d; "+
			"shorten model.dt to keep them all", r.crowded)
	}
	r.checkNoise()
	return io.EOF
}

// Where names the place in the file of the latest step, as in "line 12".
func (r *Record) Where() string { return r.source.where() }

// Explain adds the file, the place and the fix to a filter's error. The place is
// what Where returned for the step that failed, or any other words for it.
func (r *Record) Explain(place string, err error) error {
	switch {
	case errors.Is(err, quantum.ErrImpossible):
		err = fmt.Errorf("%w: %s", err, r.impossibleFix())
	case errors.Is(err, quantum.ErrUnsuited):
		err = fmt.Errorf("%w: dy should be of the order of √dt = %.3g, so check the row, --offset and --scale",
			err, math.Sqrt(r.e.System.Dt))
	}
	return r.sheet.blame(fmt.Errorf("%s: %w", place, err))
}

func (r *Record) impossibleFix() string {
	in, decay := r.e.Inputs[0], "model.T1"
	if r.e.Model == nil {
		decay = "model.collapse"
	}
	if i := slices.IndexFunc(r.e.Inputs, func(in experiment.Input) bool { return !isContinuous(in.Kind) }); i >= 0 {
		in = r.e.Inputs[i]
	}
	switch in.Kind {
	case quantum.Counting:
		return fmt.Sprintf("allow for stray clicks with %s.dark_rate or for decay with %s, or check model.initial",
			in.Table, decay)
	case quantum.Outcomes:
		return fmt.Sprintf("allow for wrong outcomes with %s.confusion or for decay with %s, or check model.initial",
			in.Table, decay)
	}
	return fmt.Sprintf("allow for decay with %s or for noise with a lower %s.efficiency, or check model.initial", decay, in.Table)
}

func isContinuous(kind quantum.Kind) bool {
	return kind == quantum.Analog || kind == quantum.Heterodyne
}
