// Package openloop is the bundled controller that ignores the system: its outputs
// are expressions in the time, or a table from a file.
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
			sdk.Expressions("u", "", "each control, in terms of t, the time at the step's start; control.safe unless given").Optional(),
			sdk.File("file", "a table with the controls of each step in a row, in place of u"),
			sdk.Text("column", "", "the table's column for each control, by name or number, as in a,b; found unless given").Optional(),
			sdk.Choice("after", []string{"safe", "hold", "repeat"}, "what follows the table's last row: control.safe, that row, or the first again"),
		},
		Prepare:       prepare,
		PrepareVector: prepareVector,
	}
}

// A player gives one control at a step, which starts at the time t.
type player func(step int64, t float64, control int) float64

func prepare(ctx context.Context, s *sdk.Setup) (sdk.Factory, error) {
	newPlayer, err := choose(ctx, s)
	if err != nil {
		return nil, err
	}
	return func() sdk.Law {
		play := newPlayer()
		return func(in sdk.Input) float64 { return play(in.Step, in.Time, 0) }
	}, nil
}

func prepareVector(ctx context.Context, s *sdk.Setup) (sdk.VectorFactory, error) {
	newPlayer, err := choose(ctx, s)
	if err != nil {
		return nil, err
	}
	return func(paths int) sdk.VectorLaw {
		play := newPlayer()
		return func(in *sdk.VectorInput, u []float64) {
			for k := range s.Experiment.Outputs {
				value := play(in.Step, in.Time, k)
				for i := range paths {
					u[k*paths+i] = value
				}
			}
		}
	}, nil
}

// choose returns a maker of players, for whichever source the parameters name.
func choose(ctx context.Context, s *sdk.Setup) (func() player, error) {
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
	safe := s.Experiment.SafeOutputs()
	s.Note = "neither u nor file is given, so the output is control.safe"
	return func() player {
		return func(_ int64, _ float64, control int) float64 { return safe[control] }
	}, nil
}
