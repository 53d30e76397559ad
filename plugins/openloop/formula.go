package openloop

import (
	"cmp"
	"fmt"
	"math"
	"os"

	"github.com/qconsole/qconsole/internal/expr"
	"github.com/qconsole/qconsole/plugins/sdk"
)

// previewSteps is how far ahead an expression is tried, so that most mistakes
// are refused before anything is driven.
const previewSteps = 100_000

// formula plays each control's u(t), on the run's own clock.
func formula(s *sdk.Setup) (func() player, error) {
	e := s.Experiment
	sources, err := s.Expressions("u")
	if err != nil {
		return nil, err
	}
	formulas := make([]func(t float64) (float64, error), len(sources))
	for k, source := range sources {
		if formulas[k], err = expr.OfTime(source, e.Constants()); err != nil {
			if len(sources) > 1 {
				err = fmt.Errorf("for %s: %w", e.Outputs[k].Name, err)
			}
			return nil, sdk.Blame("u", err)
		}
	}
	at := func(t float64, control int) (float64, error) {
		value, err := formulas[control](t)
		if err != nil {
			return math.NaN(), fmt.Errorf("%s at t = %g: %w", e.Outputs[control].Name, t, err)
		}
		return value, nil
	}
	// An open-ended run may well stop before a late overflow.
	for step := range min(cmp.Or(s.Steps, 1), previewSteps) {
		t := float64(step) * e.System.Dt
		for k, output := range e.Outputs {
			value, err := at(t, k)
			if err != nil {
				return nil, err
			}
			if s.Note == "" && output.Clamp(value) != value {
				s.Note = fmt.Sprintf("%s = %g at t = %g is beyond the limits, and will be clamped", output.Name, value, t)
			}
		}
	}
	play := func(_ int64, t float64, control int) float64 {
		value, err := at(t, control)
		if err != nil {
			fmt.Fprintln(os.Stderr, err) // the host shows this beside the fault that NaN causes
		}
		return value
	}
	return func() player { return play }, nil
}
