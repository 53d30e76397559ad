// Command proportional turns the atom towards its excited state at a rate
// proportional to the angle that is left.
package main

import (
	"context"
	"math"

	"github.com/qconsole/qconsole/plugins/sdk"
)

func main() {
	sdk.Serve(sdk.Plugin{
		Name:    "proportional",
		Summary: "u = gain × the angle from the excited state",
		Params:  []sdk.Param{sdk.Float("gain", 2, "the control per radian").Range(0, 100)},
		Prepare: func(_ context.Context, s *sdk.Setup) (sdk.Factory, error) {
			gain, control := s.Float("gain"), s.Experiment.Control
			return sdk.Stateless(func(in sdk.Input) float64 {
				return control.Clamp(gain * math.Atan2(in.Bloch().X, in.Bloch().Z))
			}), nil
		},
	})
}
