package replay

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/tempdir"
	"github.com/qconsole/qconsole/recordings"
	"github.com/qconsole/qconsole/recordings/labfile"
)

// OpenRecord filters a lab file into a temporary recording, and opens that.
func OpenRecord(name string, record *labfile.Record, e *experiment.Experiment) (*Tape, error) {
	folder, err := tempdir.New(os.TempDir())
	if err != nil {
		return nil, fmt.Errorf("cannot make a temporary folder: %w; set TMPDIR to a folder that is yours", err)
	}
	defer folder.Remove() // the tape keeps its file open
	path := filepath.Join(folder.Path, "record"+recordings.Extension)
	w, err := recordings.Create(path, recordings.Run{Experiment: e, Device: filepath.Base(name)})
	if err != nil {
		return nil, err
	}
	shotEnds, err := filterInto(w, record, e)
	if err := errors.Join(err, w.Close()); err != nil {
		return nil, err
	}
	tape, err := openIdle(path)
	if err != nil {
		return nil, err
	}
	tape.about.Recording, tape.about.ShotSteps, tape.shotEnds = name, commonLength(shotEnds, tape.recording.Length()), shotEnds
	for i, step := range shotEnds {
		text := fmt.Sprint("repetition ", i+2)
		tape.events = append(tape.events, engine.Event{Step: step, Wall: tape.refreshed, Kind: engine.ResetEvent, Text: text})
	}
	tape.start()
	return tape, nil
}

// commonLength returns that of every shot, or 0 if they differ. The last may be cut short.
func commonLength(ends []int64, steps int64) int64 {
	for i, end := range ends {
		if end != int64(i+1)*ends[0] {
			return 0
		}
	}
	if len(ends) == 0 || steps-ends[len(ends)-1] > ends[0] {
		return 0
	}
	return ends[0]
}

// filterInto gives a sink the frames that a session would have, and returns the
// steps that a new shot follows.
func filterInto(sink engine.FrameSink, record *labfile.Record, e *experiment.Experiment) (shotEnds []int64, err error) {
	filter, err := quantum.NewPropagator(e.System, 1)
	if err != nil {
		return nil, err
	}
	filter.Predictions()
	f := engine.NewFrame(e)
	fill(f.Asked, math.NaN())
	for {
		step, err := record.NextFrame()
		if errors.Is(err, io.EOF) {
			return shotEnds, nil
		} else if err != nil {
			return nil, err
		}
		f.Flags = engine.Safe
		if step.Reset && f.N > 0 {
			filter.Reset()
			f.Flags, shotEnds = f.Flags|engine.Reset, append(shotEnds, f.N)
		}
		f.N++
		copy(f.U, step.U)
		copy(f.Samples, step.Samples)
		err = filter.Condition(f.U, f.Samples)
		if why := filter.Rejected(0); err == nil && why != nil && step.Rejected {
			f.Flags |= engine.Rejected
		} else if err == nil {
			err = why
		}
		if err != nil {
			return nil, record.Explain(record.Where(), err)
		}
		f.SetFilter(filter, e.Observed())
		if err := sink.Frame(f); err != nil {
			return nil, err
		}
	}
}
