package labfile

import (
	"context"
	"errors"
	"io"
)

// maxControls bounds the memory that a table of controls takes.
const maxControls = 100_000_000

// Controls reads a table of controls, one for each step. They are in the
// column that Options.ControlColumn names, else in the one called u, else in
// the only one that is not a time or an index.
func Controls(ctx context.Context, path string, o Options) ([]float64, error) {
	s, err := openSheet(ctx, path, o, nil)
	if err != nil {
		return nil, err
	}
	controls, err := s.controls()
	return controls, errors.Join(s.blame(err), s.close())
}

func (s *sheet) controls() (controls []float64, err error) {
	if spare := s.spare(); s.control == absent && len(spare) == 1 && s.Columns[spare[0]].Key != "dy" {
		s.control = spare[0]
	}
	if s.control == absent {
		return nil, errors.New("no column is called u: give that name to the one with the controls; the columns are " + s.listColumns())
	}
	s.note("%s: %s; control: %s, one row a step", s.name, s.Layout, s.describe(s.control))
	for err = s.nextRow(); err == nil; err = s.nextRow() {
		u, err := s.controlValue()
		if err != nil {
			return nil, err
		}
		if controls = append(controls, u); len(controls) > maxControls {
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
