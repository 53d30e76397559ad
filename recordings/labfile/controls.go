package labfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// maxControls bounds the memory that a table of controls takes.
const maxControls = 100_000_000

// Controls is [ControlTable] for the one control u.
func Controls(ctx context.Context, path string, o Options) ([]float64, error) {
	return ControlTable(ctx, path, plainNeeds.outputs, o)
}

// ControlTable reads some controls, and returns them step after step: control i of
// step l is at l·len(names) + i. Each is in the column that Options.ControlColumn
// gives it, else in the one of its name. Failing both, the columns that are not a time
// or an index are taken in order, if there is just one for each.
func ControlTable(ctx context.Context, path string, names []string, o Options) ([]float64, error) {
	if len(names) == 0 {
		return nil, errors.New("a table of controls needs the name of at least one")
	}
	n := plainNeeds
	n.outputs = names
	s, err := openSheet(ctx, path, o, n)
	if err != nil {
		return nil, err
	}
	controls, err := s.controlTable()
	return controls, errors.Join(s.blame(err), s.close())
}

func (s *sheet) controlTable() (controls []float64, err error) {
	if spare := s.spare(); slices.Max(s.controls) == absent && len(spare) == len(s.controls) && s.keyed("dy") == absent {
		s.controls = spare
	}
	var described []string
	for i, column := range s.controls {
		if column == absent {
			return nil, fmt.Errorf("no column is called %s: give that name to the one with the controls; the columns are %s",
				s.outputs[i], s.listColumns())
		}
		described = append(described, s.describe(column))
	}
	s.note("%s: %s; control: %s, one row a step", s.name, s.Layout, strings.Join(described, ", "))
	u := make([]float64, len(s.controls))
	for err = s.nextRow(); err == nil; err = s.nextRow() {
		if err := s.readControls(u); err != nil {
			return nil, err
		}
		if controls = append(controls, u...); len(controls) > maxControls {
			return nil, errors.New("the table is over the limit of 100 million controls: split it")
		}
	}
	switch {
	case !errors.Is(err, io.EOF):
		return nil, err
	case len(controls) == 0:
		return nil, errNoSamples
	}
	return controls, nil
}
