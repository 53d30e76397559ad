package dp

import (
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/optimal"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/plugins/sdk"
)

// lookUp returns the policy's control for a step and a state.
type lookUp func(step int64, state quantum.State) float64

// riskSensitive returns the laws that apply control not to the filter's state
// but to an information state of their own, which gives more weight to the
// histories that have cost the most.
func riskSensitive(s *sdk.Setup, risk float64, controls []float64, control lookUp) sdk.Factory {
	limits, filter := s.Experiment.Control, newRiskFilter(s.Experiment, risk, controls)
	return func() sdk.Law {
		var state quantum.State
		var pending []float64 // controls that are chosen but not yet in effect
		if limits.Delay > 0 && limits.Predict {
			pending = slices.Repeat([]float64{limits.Safe}, limits.Delay)
		}
		last := int64(-1)
		return func(in sdk.Input) float64 {
			switch {
			case in.Step == last+1:
				state = filter.advance(state, in.U, in.DY)
			case in.Step == 1 && pending != nil:
				state = s.State // in.State is already a forecast
			default:
				state = in.State // taking over, or back after steps that it did not see
			}
			last = in.Step

			ahead := state
			for _, u := range pending {
				ahead = filter.advance(ahead, u, math.NaN())
			}
			u := control(in.Step, ahead)
			if pending != nil {
				pending = append(pending[:copy(pending, pending[1:])], u)
			}
			return u
		}
	}
}

// riskFilter takes the steps ϱ ← E(RϱR) of an information state. All paths
// share one, so it does not change once it is made.
type riskFilter struct {
	experiment  *experiment.Experiment
	risk        float64
	precomputed map[float64]*riskStep
}

type riskStep struct {
	weigh quantum.Map
	step  *quantum.Step
}

func newRiskFilter(e *experiment.Experiment, risk float64, controls []float64) *riskFilter {
	f := &riskFilter{e, risk, map[float64]*riskStep{}}
	for _, u := range append(controls, e.Control.Safe) {
		f.precomputed[u] = f.stepFor(u)
	}
	return f
}

// stepFor returns the step under u, or nil if the model cannot take it.
func (f *riskFilter) stepFor(u float64) *riskStep {
	if s, ok := f.precomputed[u]; ok {
		return s
	}
	step, err := f.experiment.Model.Step(u)
	if err != nil {
		return nil
	}
	return &riskStep{quantum.Sandwich(optimal.Weight(f.experiment, f.risk, u)), step}
}

// advance treats an observation that the model rules out as missing, as the
// session's filter does.
func (f *riskFilter) advance(state quantum.State, u, dy float64) quantum.State {
	s := f.stepFor(u)
	if s == nil {
		return state // the session ends on such a control
	}
	state = s.weigh.Apply(state).Normalised()
	next, _, err := s.step.Condition(state, dy)
	if err != nil {
		next = s.step.Master.Apply(state)
	}
	return next.Normalised()
}
