// Command qconsole-starter is a controller plugin. Build it with `go build`,
// then pick it in the console; picking it again loads a new build.
package main

import (
	"context"
	"math"

	"github.com/qconsole/qconsole/plugins/sdk"
)

func main() {
	sdk.Serve(sdk.Plugin{
		Name:    "starter",
		Summary: "Drives a qubit, or any other system, towards a goal",
		Params: []sdk.Param{
			sdk.Float("gain", 2, "the control per unit of error").Range(0, 100),
			sdk.Float("smoothing", 0, "the share of the last control that is kept").Range(0, 1),
		},
		// Keep either of these, or both.
		Prepare:       prepareQubit,
		PrepareVector: prepareSystem,
	})
}

// prepareQubit runs once for a qubit in the paper's form. Return an error if the law
// does not suit the experiment. This law turns the atom towards its excited state.
func prepareQubit(_ context.Context, s *sdk.Setup) (sdk.Factory, error) {
	gain, smoothing := s.Float("gain"), s.Float("smoothing")
	s.Target = &sdk.Bloch{Z: 1}

	// This runs once per run, so whatever the law remembers is declared in it.
	return func() sdk.Law {
		u := 0.0
		// This runs at every step. in.DY is the raw observation, if in.Sampled().
		return func(in sdk.Input) float64 {
			state := in.Bloch()
			u = smoothing*u + (1-smoothing)*gain*math.Atan2(state.X, state.Z)
			return s.Experiment.Control.Clamp(u)
		}
	}, nil
}

// prepareSystem runs once for any other experiment. This law drives the system until
// the measurement finds the last observable at its highest. With a cost.target, that
// observable is the fidelity.
func prepareSystem(_ context.Context, s *sdk.Setup) (sdk.VectorFactory, error) {
	e, gain, smoothing := s.Experiment, s.Float("gain"), s.Float("smoothing")
	goal := e.Observables[len(e.Observables)-1]

	// A law is sent what it asks for. s.Expect asks for the mean of any operator, and
	// s.WantState for the density matrix. The model's operators are in e.System.
	watched, err := s.Observable(goal.Name)
	if err != nil {
		return nil, err
	}
	return sdk.EachPath(func() sdk.PathLaw {
		drive := 0.0
		// This runs at every step, and sets each control. p.Sample gives the raw record.
		return func(p sdk.Path, u []float64) {
			drive = smoothing*drive + (1-smoothing)*gain*(goal.Max-p.Mean(watched))
			for k, output := range e.Outputs {
				u[k] = output.Clamp(drive)
			}
		}
	}), nil
}
