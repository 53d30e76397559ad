package montecarlo

import (
	"cmp"
	"context"
	"math"
	"reflect"

	"github.com/qconsole/qconsole/engine/ensemble"
	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/internal/fault"
)

// checkOnlyControllerUses refuses one of the [params] that changes the problem itself,
// since the search would then make the problem easier and not the controller better.
func (k knob) checkOnlyControllerUses(ctx context.Context, s Study) error {
	before, err := behaviour(ctx, s, s.Experiment)
	if err != nil {
		return err
	}
	// The ends alone could miss a use that is periodic.
	for _, place := range []float64{0, 0.382, 1} {
		e, err := s.Experiment.With(k.override(k.at(place)))
		if err != nil {
			return blameFlag(err, "--vary", "params."+k.name)
		}
		after, err := behaviour(ctx, s, e)
		if err != nil {
			return err
		}
		if !reflect.DeepEqual(before, after) {
			return fault.Inputf("--vary %s: the model, the limits or the cost use it, so tuning it would change the problem: "+
				"give the controller a parameter of its own, or look at its effect with `qconsole sweep`", k.key)
		}
	}
	return nil
}

// behaviour sums up all of an experiment but its controller: its limits, and what a few
// paths of the plant and of the model do under the same ever-changing controls.
// That finds a parameter however it is used, where a search of the text would be
// misled by the g of a ket.
func behaviour(ctx context.Context, s Study, e *experiment.Experiment) (any, error) {
	wobble := ensemble.Controller{VectorSchedule: func(step int64, controls []float64) {
		for k, o := range e.Outputs {
			low, high := o.Clamp(o.Safe-1), o.Clamp(o.Safe+1)
			controls[k] = low + (high-low)*(1+math.Sin(0.1*float64(step)+float64(k)))/2
		}
	}}
	believed := *e
	believed.Plant.System = e.System
	all := []any{e.Outputs, e.Control, e.Steps}
	for _, version := range []*experiment.Experiment{e, &believed} {
		results, err := ensemble.Run(ctx, ensemble.Config{Experiment: version, Paths: 4, Steps: s.Length()}, wobble)
		if err != nil {
			return nil, cmp.Or(ctx.Err(), fault.Input(err))
		}
		all = append(all, results)
	}
	return all, nil
}
