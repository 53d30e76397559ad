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

// formula returns the law u(t), on the run's own clock.
func formula(s *sdk.Setup) (sdk.Factory, error) {
	e := s.Experiment
	u, err := expr.OfTime(s.Text("u"), e.Constants())
	if err != nil {
		return nil, err
	}
	at := func(t float64) (float64, error) {
		value, err := u(t)
		if err != nil {
			return math.NaN(), fmt.Errorf("u at t = %g: %w", t, err)
		}
		return value, nil
	}
	// An open-ended run may well stop before a late overflow.
	for step := range min(cmp.Or(s.Steps, 1), previewSteps) {
		t := float64(step) * e.Model.Dt
		value, err := at(t)
		if err != nil {
			return nil, err
		}
		if s.Note == "" && e.Control.Clamp(value) != value {
			s.Note = fmt.Sprintf("u = %g at t = %g is beyond the limits, and will be clamped", value, t)
		}
	}
	return sdk.Stateless(func(in sdk.Input) float64 {
		value, err := at(in.Time)
		if err != nil {
			fmt.Fprintln(os.Stderr, err) // the host shows this beside the fault that NaN causes
		}
		return value
	}), nil
}
