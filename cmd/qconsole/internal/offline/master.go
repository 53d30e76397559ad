package offline

import (
	"context"
	"fmt"
	"io"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/fault"
)

// Master writes the unconditional evolution, and returns any warnings about it.
func Master(ctx context.Context, w io.Writer, e *experiment.Experiment, drive Drive, steps int64, t Table) (warnings []string, err error) {
	l, err := newLayout(e, t, false, false)
	if err != nil {
		return nil, err
	}
	out, err := newPipeline(ctx, w, l)
	if err != nil {
		return nil, err
	}
	s, err := newStream(out)
	if err != nil {
		return nil, out.close(err)
	}
	defer s.close()
	outOfLimits, err := s.average(drive, steps)
	if err != nil {
		s.abandon()
	} else {
		err = s.end(ctx)
	}
	for k, o := range e.Outputs {
		if outOfLimits[k] > 0 {
			warnings = append(warnings, fmt.Sprintf("steps with %s outside the limits, %g to %g: %d; "+
				"it is applied as given here, but a run would clamp it", o.Name, o.Min, o.Max, outOfLimits[k]))
		}
	}
	if warning := e.TruncationWarning(s.fullest); warning != "" {
		warnings = append(warnings, warning)
	}
	return warnings, out.close(err)
}

// average follows the master equation, which is a filter that is given no samples.
// It counts the steps at which each control was beyond its limits.
func (s *stream) average(drive Drive, steps int64) (outOfLimits []int64, err error) {
	u, unseen := s.e.SafeOutputs(), make([]float64, len(s.e.Inputs))
	outOfLimits = make([]int64, len(u))
	blank(unseen)
	s.start(0)
	for done := range steps {
		if err := drive(done, u); err != nil {
			return outOfLimits, err
		}
		for k, o := range s.e.Outputs {
			if o.Clamp(u[k]) != u[k] {
				outOfLimits[k]++
			}
		}
		if err := s.step(u, unseen, false, false); err != nil {
			return outOfLimits, fault.Inputf("step %d: %w", done+1, err)
		}
		if err := s.pass(); err != nil {
			return outOfLimits, err
		}
	}
	return outOfLimits, nil
}
