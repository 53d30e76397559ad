// Package lyapunov is the bundled controller that makes the distance to a
// target state a supermartingale.
//
// The switching law is that of Bouten, van Handel and James, for the excited
// state. The greedy law is the same design for any model and any target.
package lyapunov

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/plugins/sdk"
)

var excited = quantum.Bloch{Z: 1}

// The laws choose among three controls, which a tie prefers in this order.
const (
	off = iota
	up
	down
)

// Plugin returns the controller, for [sdk.Serve].
func Plugin() sdk.Plugin {
	return sdk.Plugin{
		Name:    "lyapunov",
		Summary: "Switches between −gain, 0 and +gain so as to approach a target state",
		Params: []sdk.Param{
			sdk.Choice("law", []string{"switching", "greedy"}, "the paper's law for the excited state, or the best of three controls for any target"),
			sdk.Float("gain", 1, "the size of the control when it is on").Range(0, math.Inf(1)),
			sdk.Float("delta", 0, "switching: the control is off where z ≥ 1 − delta; computed from the model unless given").Range(0, 2).Optional(),
			sdk.Vector("target", 0, 0, 1, "greedy: the state to approach"),
		},
		Prepare: prepare,
	}
}

func prepare(_ context.Context, s *sdk.Setup) (sdk.Factory, error) {
	gain, target, control := s.Float("gain"), s.Vector("target"), s.Experiment.Control
	s.Target = &target
	// The laws reason about the controls that the actuator will really apply.
	controls := [3]float64{off: control.Clamp(0), up: control.Clamp(gain), down: control.Clamp(-gain)}
	switch {
	case gain == 0:
		return nil, errors.New(`a gain of 0 does nothing: give a positive one, or use the controller "off"`)
	case s.Text("law") == "greedy" && s.Has("delta"):
		return nil, errors.New(`delta belongs to law = "switching": remove it`)
	case s.Text("law") == "greedy":
		law, err := greedy(s.Experiment.Model, target, controls)
		return sdk.Stateless(law), err
	case target != excited:
		return nil, errors.New(`the switching law steers to the excited state only: for another target, set law = "greedy"`)
	}
	delta, err := threshold(s.Experiment.Model, controls[up])
	if err != nil {
		return nil, err
	}
	if s.Has("delta") {
		delta = s.Float("delta")
	}
	s.Note = fmt.Sprintf("delta = %.8g", delta)
	return sdk.Stateless(switching(delta, controls)), nil
}
