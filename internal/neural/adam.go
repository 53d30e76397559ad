package neural

import "math"

// How much of each running mean an update keeps. They are below the usual 0.9
// and 0.999, since a whole training is a few hundred updates.
const (
	gradientMemory = 0.8
	squareMemory   = 0.98
)

// Adam is the optimiser of Kingma and Ba: each parameter moves by about the rate,
// whatever the scale of its gradient.
type Adam struct {
	net          *Network
	mean, square []float64
	updates      float64
}

// NewAdam returns an optimiser that changes the network in place.
func NewAdam(net *Network) *Adam {
	return &Adam{net: net, mean: make([]float64, len(net.Params)), square: make([]float64, len(net.Params))}
}

// Step moves against a gradient. The parameters that lead to output k alone move
// units[k] times as far as the others, so that outputs may be of any size.
func (a *Adam) Step(gradient []float64, rate float64, units []float64) {
	a.updates++
	rate *= math.Sqrt(1-math.Pow(squareMemory, a.updates)) / (1 - math.Pow(gradientMemory, a.updates))
	last := a.net.layers[len(a.net.layers)-1]
	for i, g := range gradient {
		a.mean[i] += (1 - gradientMemory) * (g - a.mean[i])
		a.square[i] += (1 - squareMemory) * (g*g - a.square[i])
		if a.square[i] == 0 { // as in the padding
			continue
		}
		move := rate * a.mean[i] / math.Sqrt(a.square[i])
		if i >= last.start {
			move *= units[(i-last.start)%padded(last.outputs)]
		}
		a.net.Params[i] -= move
	}
}
