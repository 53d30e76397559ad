package labfile

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"os"

	"github.com/qconsole/qconsole/engine"
	"github.com/qconsole/qconsole/recordings"
	"github.com/qconsole/qconsole/recordings/labfile/internal/table"
)

func isRecording(file *os.File) bool {
	const magic = "SQLite format 3\x00"
	start := make([]byte, len(magic))
	_, _ = file.ReadAt(start, 0) // a short file or a pipe is no recording
	return string(start) == magic
}

// recordingRows shows a recording as a table like its export.
type recordingRows struct {
	reader *recordings.Reader
	next   func() (*engine.Step, error, bool)
	stop   func()
	step   engine.Step
	gap    *recordings.Gap // the one that step is in, if any
}

// gapFlag marks a step that was not recorded, as an exported NPZ file does.
const gapFlag = 1 << 15

func openRecording(path string) (*table.Table, error) {
	reader, err := recordings.Open(path)
	if err != nil {
		return nil, err
	}
	rows := &recordingRows{reader: reader}
	rows.next, rows.stop = iter.Pull2(reader.Steps(1, recordings.End))
	e := reader.Experiment()
	t := &table.Table{
		Format:   "recording",
		Layout:   fmt.Sprintf("a recording of %s on %s", reader.Header().Name, reader.Header().Device),
		Interval: table.Interval{Value: e.StepSeconds(), Unit: 1, Source: "model.dt"},
		Rows:     rows,
	}
	if e.Unit == "" {
		t.Interval.Value, t.Interval.Unit = e.System.Dt, modelTime
	}
	for _, name := range []string{"step", "u", "dy", "flags"} {
		t.Columns = append(t.Columns, table.NewColumn(name, true))
	}
	return t, nil
}

func (r *recordingRows) Next() error {
	if r.gap != nil && r.step.N < r.gap.Last {
		r.step.N++
		return nil
	}
	step, err, more := r.next()
	switch r.gap = nil; {
	case !more:
		return io.EOF
	case errors.As(err, &r.gap):
		r.step = engine.Step{N: r.gap.First, U: math.NaN(), DY: math.NaN()}
	case err != nil:
		return err
	default:
		r.step = *step
	}
	return nil
}

func (r *recordingRows) Number(column int) (float64, error) {
	flags := float64(r.step.Flags)
	if r.gap != nil {
		flags = gapFlag
	}
	return [...]float64{float64(r.step.N), r.step.U, r.step.DY, flags}[column], nil
}

func (r *recordingRows) Width() int         { return 4 }
func (r *recordingRows) Text(int) string    { return "" }
func (r *recordingRows) Head(int) []float64 { return nil }
func (r *recordingRows) Where() string      { return fmt.Sprintf("step %d", r.step.N) }

func (r *recordingRows) Close() error {
	r.stop()
	return r.reader.Close()
}
