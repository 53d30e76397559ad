package replay

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"time"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/tempdir"
	"github.com/qconsole/qconsole/recordings"
	"github.com/qconsole/qconsole/recordings/labfile"
)

// markedShots is how many repetitions get an event. More would crowd the timeline.
const markedShots = 1000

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
	if err := errors.Join(filterInto(w, record, e), w.Close()); err != nil {
		return nil, err
	}
	tape, err := Open(path)
	if err == nil {
		tape.about.Recording = name
	}
	return tape, err
}

func filterInto(sink engine.Sink, record *labfile.Record, e *experiment.Experiment) error {
	initial := e.Initial.State()
	filter := quantum.NewFilter(e.Model, initial)
	step := engine.Step{Asked: math.NaN(), PlantZ: math.NaN(), Shadow: math.NaN()}
	for resets := 0; ; {
		sample, err := record.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		step.U, step.Flags = sample.U, engine.Safe
		if sample.Reset && step.N > 0 {
			filter.Restore(initial, filter.LogLik())
			step.Flags |= engine.Reset
			resets++
			if resets <= markedShots {
				sink.Event(engine.Event{Step: step.N, Wall: time.Now(), Kind: engine.ResetEvent, Text: fmt.Sprint("repetition ", resets+1)})
			}
		}
		step.Predicted, _, _ = filter.Predict(step.U) // Feed meets the same error
		step.DY, err = record.Feed(filter, sample)
		if err != nil {
			return err
		}
		step.N, step.State, step.LogLik = step.N+1, filter.State(), filter.LogLik()
		if err := sink.Step(&step); err != nil {
			return err
		}
	}
}
