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
		Summary: "Turns the atom towards its excited state",
		Params: []sdk.Param{
			sdk.Float("gain", 2, "the control per radian of error").Range(0, 100),
			sdk.Float("smoothing", 0, "the share of the last control that is kept").Range(0, 1),
		},
		Prepare: prepare,
	})
}

// prepare runs once per experiment. Return an error if the law does not suit it.
func prepare(_ context.Context, s *sdk.Setup) (sdk.Factory, error) {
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
