// Package neural holds small dense networks, their gradients, and Adam.
package neural

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/qconsole/qconsole/internal/simd"
)

// Network is a stack of layers y = xW + b. All but the last are followed by
// softsign, y/(1 + |y|), which has the shape of tanh at a tenth of its cost.
type Network struct {
	// Params holds each layer's W, a row for each input, and then its b. Rows and
	// columns are padded with zeros to whole vectors. A gradient has the same layout.
	Params []float64
	layers []layer
}

type layer struct{ inputs, outputs, start int }

func padded(n int) int { return (n + simd.Narrow - 1) / simd.Narrow * simd.Narrow }

// weights and bias return the layer's part of some parameters, or of a gradient.
func (l layer) weights(params []float64) []float64 {
	return params[l.start:][:padded(l.inputs)*padded(l.outputs)]
}

func (l layer) bias(params []float64) []float64 {
	return params[l.start+padded(l.inputs)*padded(l.outputs):][:padded(l.outputs)]
}

// New returns a network of zeros. The sizes are of its input, and then of each layer.
func New(sizes ...int) *Network {
	n, length := &Network{}, 0
	for i, outputs := range sizes[1:] {
		n.layers = append(n.layers, layer{sizes[i], outputs, length})
		length += (padded(sizes[i]) + 1) * padded(outputs)
	}
	n.Params = simd.Alloc(length)
	return n
}

// Clone returns a copy that shares no parameters.
func (n *Network) Clone() *Network {
	clone := &Network{simd.Alloc(len(n.Params)), n.layers}
	copy(clone.Params, n.Params)
	return clone
}

// Depth returns the number of layers.
func (n *Network) Depth() int { return len(n.layers) }

// Layer returns one layer's W and b, in the network's own memory.
func (n *Network) Layer(i int) (weights [][]float64, bias []float64) {
	l := n.layers[i]
	for row := range slices.Chunk(l.weights(n.Params), padded(l.outputs)) {
		weights = append(weights, row[:l.outputs])
	}
	return weights[:l.inputs], l.bias(n.Params)[:l.outputs]
}

// Randomise draws the weights of the hidden layers so that each keeps the scale
// of its input. It leaves the last layer alone.
func (n *Network) Randomise(random *rand.Rand) {
	for i := range n.Depth() - 1 {
		weights, bias := n.Layer(i)
		for _, row := range append(weights, bias) {
			for j := range row {
				row[j] = random.NormFloat64() * math.Sqrt(2/float64(len(weights)))
			}
		}
	}
}
