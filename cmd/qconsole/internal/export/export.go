// Package export writes a recording as a table or a figure.
package export

import (
	"context"
	"io"

	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/recordings"
)

// Formats lists the formats, of which the first is the default.
var Formats = []string{"csv", "npz", "png", "svg", "json"}

// Request says what to export. From and To are steps, both included; step 0 is
// the initial state, and To may be recordings.End.
type Request struct {
	Format   string
	From, To int64
}

// Report says what a successful export could not include.
type Report struct {
	Problems []string
	Damaged  bool // rather than never recorded
}

// job is one export.
type job struct {
	Request
	Report
	ctx       context.Context
	recording *recordings.Reader
	table     *table
}

// Write exports a recording to w, in constant memory. Steps that are missing or
// damaged are left blank and reported, and do not fail it.
func Write(ctx context.Context, w io.Writer, recording *recordings.Reader, request Request) (Report, error) {
	switch length := recording.Length(); {
	case request.From < 0 || request.To < request.From:
		return Report{}, fault.Inputf("there are no steps from %d to %d: --from and --to count from 0, and --from comes first",
			request.From, request.To)
	case request.From > length:
		return Report{}, fault.Inputf("--from %d is past the end: the recording has %d steps", request.From, length)
	default:
		request.To = min(request.To, length)
	}
	j := &job{Request: request, ctx: ctx, recording: recording, table: newTable(recording.Experiment(), recording.Header().ShotSteps)}
	var err error
	switch request.Format {
	case "csv":
		err = j.writeCSV(w)
	case "npz":
		err = j.writeNPZ(w)
	case "json":
		err = j.writeJSON(w)
	default:
		err = j.writeFigure(w)
	}
	return j.Report, err
}

// interrupted returns the context's error, checking it only every few thousand steps.
func (j *job) interrupted(step int64) error {
	if step%4096 != 0 {
		return nil
	}
	return j.ctx.Err()
}
