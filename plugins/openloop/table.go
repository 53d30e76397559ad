package openloop

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/qconsole/qconsole/plugins/sdk"
	"github.com/qconsole/qconsole/recordings/labfile"
)

// table plays a row a step. It starts from the first row when it takes over, so
// that a pulse is whole however late it is swapped in.
func table(ctx context.Context, s *sdk.Setup) (func() player, error) {
	path, after, outputs := s.Text("file"), s.Text("after"), s.Experiment.Outputs
	cells, err := labfile.ControlTable(ctx, path, s.Experiment.OutputNames(), labfile.Options{ControlColumn: s.Text("column")})
	if err != nil {
		return nil, err
	}
	width := len(outputs)
	rows := int64(len(cells) / width)
	s.Note = fmt.Sprintf("%d rows from %s, then %s", rows, filepath.Base(path), after)
	for i, u := range cells {
		if output := outputs[i%width]; output.Clamp(u) != u {
			s.Note += fmt.Sprintf("; %s = %g at step %d is beyond the limits, and will be clamped", output.Name, u, i/width+1)
			break
		}
	}

	cell := func(row int64, control int) float64 {
		switch {
		case row < rows || after == "repeat":
			return cells[int(row%rows)*width+control]
		case after == "hold":
			return cells[len(cells)-width+control]
		}
		return outputs[control].Safe
	}
	return func() player {
		var first int64
		return func(step int64, _ float64, control int) float64 {
			if first == 0 || step < first {
				first = step
			}
			return cell(step-first, control)
		}
	}, nil
}
