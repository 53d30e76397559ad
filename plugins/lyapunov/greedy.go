package lyapunov

import (
	"errors"
	"math"

	"github.com/qconsole/qconsole/engine/quantum"
)

var errNoDirection = errors.New("the target [0, 0, 0] gives no direction to steer in: pick a state on the sphere, such as [0, 0, 1]")

// greedy returns the law that picks, of three controls, the one with the
// lowest expected next V = 1 − target·(x, y, z). V is linear in the state, so
// that expectation is V after one step of the master equation.
func greedy(system *quantum.System, target quantum.Bloch, controls [3]float64) (qubitLaw, error) {
	if target.Length() == 0 {
		return nil, errNoDirection
	}
	// overlap[k] holds the weights of EE, GG, Re and Im in target·(next state).
	var overlap [3][4]float64
	scale := 0.0
	for k, u := range controls {
		step, err := masterStep(system, u)
		if err != nil {
			return nil, err
		}
		for j, basis := range [4]quantum.State{{EE: 1}, {GG: 1}, {Re: 1}, {Im: 1}} {
			overlap[k][j] = target.Dot(step(basis).Bloch())
			scale = max(scale, math.Abs(overlap[k][j]-overlap[0][j]))
		}
	}
	const tie = 4e-15 // the rounding error in an overlap
	if scale <= tie {
		return nil, errors.New("the greedy law does not suit this model: u does not move the state towards or away from the target; " +
			`make L3 depend on u, as in "u*sx", or choose another target`)
	}
	return func(s quantum.State) float64 {
		best, highest := 0, math.Inf(-1)
		for k := range overlap {
			w := &overlap[k]
			if v := w[0]*s.EE + w[1]*s.GG + w[2]*s.Re + w[3]*s.Im; v > highest+tie {
				best, highest = k, v
			}
		}
		return controls[best]
	}, nil
}
