// Package lyapunov is the bundled controller that makes the distance to a
// target state a supermartingale.
//
// The switching law is that of Bouten, van Handel and James, for the excited
// state. The greedy law is the same design for any qubit and any target, and
// descent for any system.
package lyapunov

import (
	"context"
	"errors"
	"math"

	"github.com/qconsole/qconsole/plugins/sdk"
)

// Plugin returns the controller, for [sdk.Serve].
func Plugin() sdk.Plugin {
	return sdk.Plugin{
		Name:    "lyapunov",
		Summary: "Steers towards a target state, by lowering a distance from it at every step",
		Params: []sdk.Param{
			sdk.Choice("law", []string{"switching", "greedy", "descent"},
				"for a qubit, the paper's law or the best of three controls; for any system, descent"),
			sdk.Float("gain", 1, "the size of the control when it is fully on").Range(0, math.Inf(1)),
			sdk.Float("delta", 0, "switching: the control is off where z ≥ 1 − delta; computed from the model unless given").Range(0, 2).Optional(),
			sdk.Vector("target", 0, 0, 1, "greedy, descent: the state of a qubit to approach, in place of cost.target"),
			sdk.Operator("weights", "descent: the operator whose mean is to fall; designed from the model and the target unless given"),
		},
		VectorDefaults: map[string]any{"law": "descent", "target": nil},
		Prepare:        prepare,
		PrepareVector:  prepareVector,
	}
}

func checkParams(s *sdk.Setup) error {
	switch law := s.Text("law"); {
	case s.Float("gain") == 0:
		return errors.New(`a gain of 0 does nothing: give a positive one, or use the controller "off"`)
	case law != "switching" && s.Has("delta"):
		return errors.New(`delta belongs to law = "switching": remove it`)
	case law != "descent" && s.Has("weights"):
		return errors.New(`weights belongs to law = "descent": set that, or remove it`)
	case s.Has("target") && len(s.Experiment.System.Initial) != 4:
		return sdk.Blame("target", errors.New("a Bloch vector is the state of a lone qubit: set cost.target instead"))
	}
	return nil
}

func prepare(_ context.Context, s *sdk.Setup) (sdk.Factory, error) {
	if err := checkParams(s); err != nil {
		return nil, err
	}
	law, err := newQubitLaw(s)
	if err != nil {
		return nil, err
	}
	return sdk.Stateless(func(in sdk.Input) float64 { return law(in.State) }), nil
}

func prepareVector(_ context.Context, s *sdk.Setup) (sdk.VectorFactory, error) {
	if err := checkParams(s); err != nil {
		return nil, err
	}
	if s.Text("law") == "descent" {
		d, err := newDescent(s)
		if err != nil {
			return nil, err
		}
		return d.factory(s), nil
	}
	if shape := s.Experiment.System.Shape(); shape.Levels != 2 || shape.Outputs != 1 {
		return nil, sdk.Blame("law", errors.New(`this law is for a lone qubit with one control: set law = "descent"`))
	}
	law, err := newQubitLaw(s)
	if err != nil {
		return nil, err
	}
	s.WantState()
	return sdk.EveryPath(func(p sdk.Path, u []float64) { u[0] = law(p.State().Qubit()) }), nil
}
