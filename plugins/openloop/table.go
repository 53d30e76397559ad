package openloop

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/qconsole/qconsole/plugins/sdk"
	"github.com/qconsole/qconsole/recordings/labfile"
)

// table returns the law that plays a row a step. It starts from the first row
// when it takes over, so that a pulse is whole however late it is swapped in.
func table(ctx context.Context, s *sdk.Setup) (sdk.Factory, error) {
	path, after, control := s.Text("file"), s.Text("after"), s.Experiment.Control
	rows, err := labfile.Controls(ctx, path, labfile.Options{ControlColumn: s.Text("column")})
	if err != nil {
		return nil, err
	}
	n := int64(len(rows))
	s.Note = fmt.Sprintf("%d rows from %s, then %s", n, filepath.Base(path), after)
	if i := slices.IndexFunc(rows, func(u float64) bool { return control.Clamp(u) != u }); i >= 0 {
		s.Note += fmt.Sprintf("; u = %g at step %d is beyond the limits, and will be clamped", rows[i], i+1)
	}

	play := func(row int64) float64 {
		switch {
		case row < n || after == "repeat":
			return rows[row%n]
		case after == "hold":
			return rows[n-1]
		}
		return control.Safe
	}
	return func() sdk.Law {
		var first int64
		return func(in sdk.Input) float64 {
			if first == 0 || in.Step < first {
				first = in.Step
			}
			return play(in.Step - first)
		}
	}, nil
}
