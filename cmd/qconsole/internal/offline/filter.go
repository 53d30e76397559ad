// Package offline does the work of the commands that need no running loop:
// filter, master, fit and info.
package offline

import (
	"errors"
	"io"
	"math"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/output"
	"github.com/qconsole/qconsole/recordings/labfile"
)

// filter is what the two filters have in common.
type filter interface {
	labfile.Filter
	Restore(state quantum.State, logLik float64)
	LogLik() float64
}

// Filter runs a filter over a record, and writes CSV as it goes. Each shot
// starts again from step 0, while the log likelihood runs on.
func Filter(w io.Writer, e *experiment.Experiment, record *labfile.Record, linear bool) error {
	initial := e.Initial.State()
	var f filter = quantum.NewFilter(e.Model, initial)
	columns := []string{"step", "t", "u", "dy", "x", "y", "z", "loglik"}
	if linear {
		f, columns = quantum.NewLinear(e.Model, initial), append(columns, "ee", "gg", "eg_re", "eg_im", "log_scale")
	}
	if record.HasShots() {
		columns = append(columns, "shot")
	}

	// A record that is wrong from its start should leave no table behind.
	step, err := record.Next()
	if err != nil {
		return err
	}
	table := output.NewCSV(w, columns...)
	row := func(n int64, u, dy float64) error {
		addState(table.Int(n).Floats(float64(n)*e.Model.Dt, u, dy), f)
		if record.HasShots() {
			table.Int(int64(step.Shot))
		}
		return table.End()
	}
	for n, shot := int64(0), -1; err == nil; step, err = record.Next() {
		if step.Reset {
			f.Restore(initial, f.LogLik())
		}
		if step.Shot != shot {
			n, shot = 0, step.Shot
			_ = row(0, math.NaN(), math.NaN()) // the next row reports a failure
		}
		dy, err := record.Feed(f, step)
		if err != nil {
			return err
		}
		n++
		if err := row(n, step.U, dy); err != nil {
			return err
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func addState(row *output.CSV, f filter) {
	switch f := f.(type) {
	case *quantum.Filter:
		b := f.State().Bloch()
		row.Floats(b.X, b.Y, b.Z, f.LogLik())
	case *quantum.Linear:
		s, logScale := f.State()
		b := s.Normalised().Bloch()
		row.Floats(b.X, b.Y, b.Z, f.LogLik(), s.EE, s.GG, s.Re, s.Im, logScale)
	}
}
