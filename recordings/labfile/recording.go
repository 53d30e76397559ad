package labfile

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"os"
	"slices"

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

// recordingRows shows a recording as a table like its export: the step, the controls,
// the samples, the flags and, if the run had them, the shot.
type recordingRows struct {
	reader *recordings.Reader
	next   func() (*engine.Frame, error, bool)
	stop   func()
	step   int64
	cells  []float64
	flags  int             // their column
	gap    *recordings.Gap // the one that step is in, if any
}

// gapFlag marks a step that was not recorded, as an exported NPZ file does.
const gapFlag = 1 << 15

func openRecording(path string) (*table.Table, error) {
	reader, err := recordings.Open(path)
	if err != nil {
		return nil, err
	}
	e := reader.Experiment()
	names := slices.Concat([]string{"step"}, e.OutputNames(), e.InputNames())
	names = append(names, unused("flags", names))
	rows := &recordingRows{reader: reader, flags: len(names) - 1}
	if reader.Header().ShotSteps > 0 {
		names = append(names, unused("shot", names))
	}
	rows.cells = make([]float64, len(names))
	rows.next, rows.stop = iter.Pull2(reader.StoredFrames(1, recordings.End))
	t := &table.Table{
		Format:      "recording",
		Layout:      fmt.Sprintf("a recording of %s on %s", reader.Header().Name, reader.Header().Device),
		Interval:    table.Interval{Value: e.StepSeconds(), Unit: 1, Source: "model.dt"},
		FirstSample: 1 + len(e.Outputs),
		Rows:        rows,
	}
	if e.Unit == "" {
		t.Interval.Value, t.Interval.Unit = e.System.Dt, modelTime
	}
	for _, name := range names {
		t.Columns = append(t.Columns, table.NewColumn(name, true))
	}
	return t, nil
}

// unused lets a name of ours give way to one of the experiment's, as in an export.
func unused(name string, taken []string) string {
	if slices.Contains(taken, name) {
		return name + "_"
	}
	return name
}

func (r *recordingRows) Next() error {
	if r.gap != nil && r.step < r.gap.Last {
		r.moveTo(r.step + 1)
		return nil
	}
	f, err, more := r.next()
	switch r.gap = nil; {
	case !more:
		return io.EOF
	case err == nil:
		copy(r.cells[1:], f.U)
		copy(r.cells[1+len(f.U):], f.Samples)
		r.cells[r.flags] = float64(f.Flags)
		r.moveTo(f.N)
	case errors.As(err, &r.gap):
		for i := range r.flags {
			r.cells[i] = math.NaN()
		}
		r.cells[r.flags] = gapFlag
		r.moveTo(r.gap.First)
	default:
		return err
	}
	return nil
}

func (r *recordingRows) moveTo(step int64) {
	r.step, r.cells[0] = step, float64(step)
	if len(r.cells) > r.flags+1 {
		r.cells[r.flags+1] = float64((step - 1) / r.reader.Header().ShotSteps)
	}
}

func (r *recordingRows) Number(column int) (float64, error) { return r.cells[column], nil }
func (r *recordingRows) Shot() int                          { return 0 }
func (r *recordingRows) Text(int) string                    { return "" }
func (r *recordingRows) Head(int) []float64                 { return nil }
func (r *recordingRows) Where() string                      { return fmt.Sprintf("step %d", r.step) }

func (r *recordingRows) Close() error {
	r.stop()
	return r.reader.Close()
}
