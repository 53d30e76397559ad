// Package openloop is the bundled controller that ignores the atom: its output
// is an expression in the time, or a table from a file.
package openloop

import (
	"context"
	"errors"

	"github.com/qconsole/qconsole/plugins/sdk"
)

// Plugin returns the controller, for [sdk.Serve].
func Plugin() sdk.Plugin {
	return sdk.Plugin{
		Name:    "openloop",
		Summary: "Plays an expression in t, or a table from a file, whatever is observed",
		Params: []sdk.Param{
			sdk.Expression("u", "", "the control, in terms of t, the time at the step's start; control.safe unless given").Optional(),
			sdk.File("file", "a table with one control for each step, in place of u"),
			sdk.Text("column", "", "the table's column, by name or number; u, or the only one, unless given").Optional(),
			sdk.Choice("after", []string{"safe", "hold", "repeat"}, "what follows the table's last row: control.safe, that row, or the first again"),
		},
		Prepare: prepare,
	}
}

func prepare(ctx context.Context, s *sdk.Setup) (sdk.Factory, error) {
	switch {
	case s.Has("file") && s.Has("u"):
		return nil, errors.New("u and file both say what to play: remove one")
	case s.Has("file"):
		return table(ctx, s)
	case s.Has("column") || s.Text("after") != "safe":
		return nil, errors.New("column and after belong to a table: give file, or remove them")
	case s.Has("u"):
		return formula(s)
	}
	safe := s.Experiment.Control.Safe
	s.Note = "neither u nor file is given, so the output is control.safe"
	return sdk.Stateless(func(sdk.Input) float64 { return safe }), nil
}
