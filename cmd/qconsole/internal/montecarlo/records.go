package montecarlo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/qconsole/qconsole/engine/ensemble"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/npz"
)

const (
	// maxRecordBytes refuses what was surely not meant, before it fills a disk.
	maxRecordBytes = 256 << 30
	// stretchNumbers is how many numbers a worker gathers before it writes them.
	stretchNumbers = 1 << 20
)

var errRecords = errors.New("cannot save the records")

// RunAndSave is Run for one controller. It also writes an NPZ file: t, the end of
// each step, and an array of paths × steps for each control, column of samples and
// observable.
func (s Study) RunAndSave(ctx context.Context, w io.Writer) (*Report, error) {
	e, steps := s.Experiment, s.Length()
	names := slices.Concat(e.OutputNames(), e.InputNames(), e.ObservableNames())
	if size := 8 * float64(len(names)) * float64(s.Paths) * float64(steps); size > maxRecordBytes {
		return nil, fault.Inputf("the records would take %.0f GiB, and the limit is %d: save fewer --paths at a time, "+
			"and go on from there with --first-path", size/(1<<30), maxRecordBytes>>30)
	}
	archive := npz.NewWriter(w)
	defer archive.Discard()
	times, err := archive.Spool("t", npz.Float, steps)
	for step := int64(1); err == nil && step <= steps; step++ {
		err = times.Floats(float64(step) * e.System.Dt)
	}
	arrays := make([]*npz.Spool, len(names))
	for k := 0; err == nil && k < len(names); k++ {
		arrays[k], err = archive.Spool(names[k], npz.Float, s.Paths, steps)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errRecords, err)
	}
	s.Record = func(_ int, first int64, paths int) ensemble.Recorder {
		return newRecorder(arrays, first-s.First, paths, steps)
	}
	report, err := s.Run(ctx)
	if err != nil {
		return nil, err
	}
	return report, archive.Close()
}

// newRecorder fills some rows of the arrays. A block yields one step of all its
// paths at a time, but a row holds one path, so a stretch of steps is gathered
// and then written as a piece of each row.
func newRecorder(arrays []*npz.Spool, firstRow int64, paths int, steps int64) ensemble.Recorder {
	const itemBytes = 8
	pieces := make([][]byte, len(arrays)*paths)
	stretch := min(max(int64(stretchNumbers/len(pieces)), 1), steps)
	for i := range pieces {
		pieces[i] = make([]byte, 0, itemBytes*stretch)
	}
	return func(step int64, values []float64) error {
		for i, v := range values {
			pieces[i] = npz.AppendFloats(pieces[i], v)
		}
		if step%stretch != 0 && step != steps {
			return nil
		}
		for i, piece := range pieces {
			end := itemBytes * ((firstRow+int64(i%paths))*steps + step)
			if _, err := arrays[i/paths].WriteAt(piece, end-int64(len(piece))); err != nil {
				return fmt.Errorf("%w: %w", errRecords, err)
			}
			pieces[i] = piece[:0]
		}
		return nil
	}
}
