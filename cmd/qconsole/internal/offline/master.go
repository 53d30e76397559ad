package offline

import (
	"context"
	"io"
	"math"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/expr"
	"github.com/qconsole/qconsole/internal/fault"
	"github.com/qconsole/qconsole/internal/output"
)

// Drive gives the control of the next step, when done steps are complete.
type Drive func(done int64) (float64, error)

// Formula returns the drive that an expression in t gives, or the experiment's
// safe control if there is no expression.
func Formula(source string, e *experiment.Experiment) (Drive, error) {
	if source == "" {
		return func(int64) (float64, error) { return e.Control.Safe, nil }, nil
	}
	formula, err := expr.OfTime(source, e.Constants())
	if err != nil {
		return nil, fault.Inputf("--u: %w", err)
	}
	return func(done int64) (float64, error) {
		t := float64(done) * e.Model.Dt
		u, err := formula(t)
		if err != nil {
			return 0, fault.Inputf("--u: at t = %g: %w", t, err)
		}
		return u, nil
	}, nil
}

// Master writes the unconditional evolution as CSV. It returns the number of
// steps whose control was beyond the actuator's limits.
func Master(ctx context.Context, w io.Writer, e *experiment.Experiment, drive Drive, steps int64) (outOfLimits int64, err error) {
	f := quantum.NewFilter(e.Model, e.Initial.State())
	table := output.NewCSV(w, "step", "t", "u", "x", "y", "z")
	for n, u := int64(0), math.NaN(); ctx.Err() == nil; n++ {
		b := f.State().Bloch()
		if err := table.Int(n).Floats(float64(n)*e.Model.Dt, u, b.X, b.Y, b.Z).End(); err != nil || n == steps {
			return outOfLimits, err
		}
		if u, err = drive(n); err != nil {
			return outOfLimits, err
		}
		if e.Control.Clamp(u) != u {
			outOfLimits++
		}
		// A filter that is given no samples follows the master equation.
		if err := f.Update(u, math.NaN()); err != nil {
			return outOfLimits, fault.Inputf("step %d: %w", n+1, err)
		}
	}
	return outOfLimits, ctx.Err()
}
