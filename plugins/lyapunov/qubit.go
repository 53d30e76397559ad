package lyapunov

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/plugins/sdk"
)

var excited = quantum.Bloch{Z: 1}

// The switching and greedy laws choose among three controls, which a tie prefers
// in this order.
const (
	off = iota
	up
	down
)

// qubitLaw gives the one control of a two-level system.
type qubitLaw func(quantum.State) float64

func newQubitLaw(s *sdk.Setup) (qubitLaw, error) {
	if s.Text("law") == "descent" {
		d, err := newDescent(s)
		if err != nil {
			return nil, err
		}
		return d.onQubit(), nil
	}
	gain, target, control := s.Float("gain"), qubitTarget(s), s.Experiment.Control
	s.Target = &target
	// The laws reason about the controls that the actuator will really apply.
	controls := [3]float64{off: control.Clamp(0), up: control.Clamp(gain), down: control.Clamp(-gain)}
	switch {
	case s.Text("law") == "greedy":
		return greedy(s.Experiment.System, target, controls)
	case target != excited:
		return nil, errors.New(`the switching law steers to the excited state only: for another target, set law = "greedy"`)
	}
	delta, err := threshold(s.Experiment.System, controls[up])
	if err != nil {
		return nil, err
	}
	if s.Has("delta") {
		delta = s.Float("delta")
	}
	s.Note = fmt.Sprintf("delta = %.8g", delta)
	return switching(delta, controls), nil
}

// qubitTarget returns the parameter, else cost.target, else the excited state.
func qubitTarget(s *sdk.Setup) quantum.Bloch {
	if s.Has("target") {
		return s.Vector("target")
	}
	if target, ok := s.Experiment.Target(); ok && !s.Experiment.TargetProjector.IsZero() {
		return target
	}
	return excited
}

// stateMap is linear, so it also takes matrices that are no states.
type stateMap func(quantum.State) quantum.State

// masterStep returns the first step of a two-level system's master equation under u.
func masterStep(system *quantum.System, u float64) (stateMap, error) {
	if system.Qubit != nil {
		step, err := system.Qubit.Step(u)
		if err != nil {
			return nil, err
		}
		return step.Master.Apply, nil
	}
	// A filter takes only states, so step these four: e, g, x = 1 and y = −1.
	images := []float64{1, 0, 0, 0, 0, 1, 0, 0, 0.5, 0.5, 0.5, 0, 0.5, 0.5, 0, 0.5}
	filter, err := quantum.NewPropagator(system, 4)
	if err != nil {
		return nil, err
	}
	filter.SetStates(0, images)
	if err := filter.Condition([]float64{u}, slices.Repeat([]float64{math.NaN()}, 4*system.Shape().Inputs)); err != nil {
		return nil, err
	}
	filter.States(0, images)
	return func(s quantum.State) quantum.State {
		next := make(quantum.Density, 4)
		for i, weight := range [4]float64{s.EE - s.Re - s.Im, s.GG - s.Re - s.Im, 2 * s.Re, 2 * s.Im} {
			for j := range next {
				next[j] += weight * images[4*i+j]
			}
		}
		return next.Qubit()
	}, nil
}

func withoutRelaxation(system *quantum.System) *quantum.System {
	ideal := *system
	ideal.Collapse, ideal.Grid = nil, nil
	if system.Qubit != nil {
		model := *system.Qubit
		model.T1, model.T2 = 0, 0
		ideal.Qubit = &model
	}
	return &ideal
}
