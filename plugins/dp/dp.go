// Package dp is the bundled controller that minimises the experiment's [cost],
// by dynamic programming. See docs/optimal-control.md.
package dp

import (
	"context"
	"math"

	"github.com/qconsole/qconsole/engine/optimal"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/plugins/sdk"
)

// Plugin returns the controller, for [sdk.Serve].
func Plugin() sdk.Plugin {
	horizons := []string{string(optimal.Finite), string(optimal.Discounted), string(optimal.Average)}
	forms := []string{string(optimal.Operator), string(optimal.Realised)}
	return sdk.Plugin{
		Name:    "dp",
		Summary: "Minimises the experiment's cost, by dynamic programming",
		Params: []sdk.Param{
			sdk.Int("grid", 0, "nodes in all; unless given, 100000 on a circle, 4096 on a disc, 14400 in the ball").
				Range(8, math.Inf(1)).Optional(),
			sdk.Int("controls", 0, "values of u, evenly spaced; unless given, 401 on a circle, 81 on a disc, 41 in the ball").
				Range(2, 10_001).Optional(),
			sdk.Choice("horizon", horizons, "count the cost over cost.steps, for ever at a discount, or per unit time"),
			sdk.Float("discount", 0, "discounted: the rate at which later costs fade; 1 unless given").
				Range(0, math.Inf(1)).Optional(),
			sdk.Float("risk", 0, "above 0, minimise the mean of exp(risk × cost), in the sense of risk_form").Range(0, math.Inf(1)),
			sdk.Choice("risk_form", forms,
				"operator: the quantum risk-sensitive cost; realised: of a run's cost, which shuns costly runs"),
			sdk.Float("tolerance", optimal.DefaultTolerance, "discounted, average: when to stop, as a share of the running cost's range").
				Range(1e-7, 1),
		},
		Prepare: prepare,
		Instead: "no grid covers this system, so for optimal feedback run `qconsole train`, or pick the controller `trained`",
	}
}

func prepare(ctx context.Context, s *sdk.Setup) (sdk.Factory, error) {
	settings, err := optimal.SettingsFrom(s.Values)
	if err != nil {
		return nil, err
	}
	e := s.Experiment
	policy, err := optimal.Solve(ctx, optimal.Request{
		Experiment: e, Settings: settings, Starts: []quantum.Bloch{s.State.Bloch()},
		Unsampled: s.Hardware, Cache: optimal.UserCache(), Progress: s.Progress,
	})
	if err != nil {
		return nil, err
	}
	s.Note = policy.String()
	if target, ok := e.Target(); ok {
		s.Target = &target
	}

	control := func(step int64, state quantum.State) float64 {
		if s.Steps == 0 {
			return policy.Control(state.Bloch(), optimal.Endless)
		}
		takesEffect := step + int64(e.Control.Delay)
		return policy.Control(state.Bloch(), s.Steps-takesEffect+1)
	}
	if settings.Tilt() > 0 {
		return riskSensitive(s, settings.Risk, policy.Controls(), control), nil
	}
	return sdk.Stateless(func(in sdk.Input) float64 { return control(in.Step, in.State) }), nil
}
