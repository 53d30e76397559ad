package lyapunov

import (
	"errors"
	"math"

	"github.com/qconsole/qconsole/engine/quantum"
)

// switching returns the paper's law: off within delta of the excited state,
// and otherwise turning towards it by the shorter way.
func switching(delta float64, controls [3]float64) qubitLaw {
	return func(s quantum.State) float64 {
		switch state := s.Bloch(); {
		case state.Z >= 1-delta:
			return controls[off]
		case state.X < 0:
			return controls[down]
		}
		return controls[up]
	}
}

var errUnsuited = errors.New(`the switching law does not suit this model: it needs a positive u to raise z where x > 0, ` +
	`as L3 = "i*u*(sp - sm)" does with enough gain; for any other model, set law = "greedy"`)

// threshold returns the δ at which one step of the master equation under
// u = gain, from the unit circle with x > 0 and without relaxation, stops
// raising z. Closer to the pole than that, the control would overshoot.
func threshold(system *quantum.System, gain float64) (float64, error) {
	ideal := withoutRelaxation(system)
	driven, err := masterStep(ideal, gain)
	if err != nil {
		return 0, err
	}
	idle, err := masterStep(ideal, 0)
	if err != nil {
		return 0, err
	}
	// z rises as the ground population, δ/2, falls. Working with that keeps the
	// digits that 1 − δ would lose.
	rise := func(step stateMap, delta float64) float64 {
		state := quantum.State{EE: 1 - delta/2, GG: delta / 2, Re: math.Sqrt((2-delta)*delta) / 2}
		return state.GG - step(state).GG
	}

	// Find the first rise on the way from the pole, where z can only fall.
	const scan = 1024
	low, high := 0.0, 0.0
	for k := 1; rise(driven, high) <= 1e-15; k++ {
		if k == scan {
			return 0, errUnsuited
		}
		low, high = high, 1-math.Cos(math.Pi*float64(k)/scan)
	}
	if rise(driven, 1) <= rise(idle, 1)+1e-15 {
		return 0, errUnsuited // whatever raises z, it is not the control
	}
	for range 200 {
		if middle := (low + high) / 2; rise(driven, middle) > 0 {
			high = middle
		} else {
			low = middle
		}
	}
	return high, nil
}
