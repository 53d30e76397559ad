package neural

import (
	"math"
	"slices"

	"github.com/qconsole/qconsole/internal/simd"
)

// Pass takes a batch of inputs through a network, and gradients back. It is for
// one goroutine, and does not allocate.
type Pass struct {
	net *Network
	// For the input and then each layer, a row for each member of the batch.
	values, gradients [][]float64
	forward           []*simd.Program

	// These are made by Refresh, so a pass that only goes forwards never has them.
	toInputs, toWeights []*simd.Program
	transposed, scratch []float64
}

// product compiles C = AB, where B is inner × columns, and entry (i, k) of A is
// at i·down + k·across. Its program runs on (C, B, A).
func product(rows, inner, columns, down, across int) *simd.Program {
	vectors, sums := columns/simd.Narrow, make([]simd.Sum, rows)
	for i := range sums {
		sums[i].Dst = i * vectors
		for k := range inner {
			sums[i].Terms = append(sums[i].Terms, simd.Term{Coef: i*down + k*across, Src: k * vectors})
		}
	}
	return simd.Compile(simd.Layout{Lanes: simd.Narrow, Scalar: true, Columns: vectors, Stride: 1}, sums)
}

// NewPass returns a pass for a batch of the given size.
func (n *Network) NewPass(batch int) *Pass {
	p := &Pass{net: n, values: [][]float64{simd.Alloc(batch * padded(n.layers[0].inputs))}}
	for _, l := range n.layers {
		p.values = append(p.values, simd.Alloc(batch*padded(l.outputs)))
		p.forward = append(p.forward, product(batch, l.inputs, padded(l.outputs), padded(l.inputs), 1))
	}
	return p
}

func row(matrix []float64, i, width int) []float64 { return matrix[i*padded(width):][:width] }

func (p *Pass) last() layer { return p.net.layers[len(p.net.layers)-1] }

// Input returns the place for one member's input.
func (p *Pass) Input(i int) []float64 { return row(p.values[0], i, p.net.layers[0].inputs) }

// Output returns one member's result of the last Forward.
func (p *Pass) Output(i int) []float64 { return row(p.values[len(p.values)-1], i, p.last().outputs) }

// Forward works out the outputs.
func (p *Pass) Forward() {
	for i, l := range p.net.layers {
		out, bias := p.values[i+1], l.bias(p.net.Params)
		p.forward[i].Run(out, l.weights(p.net.Params), p.values[i])
		for member := range slices.Chunk(out, len(bias)) {
			simd.AddScaled(member, member, 1, bias)
		}
		if l != p.last() {
			for j, y := range out {
				out[j] = y / (1 + math.Abs(y))
			}
		}
	}
}

// Refresh readies the pass to go backwards. Call it again when the parameters change.
func (p *Pass) Refresh() {
	if p.transposed == nil {
		p.compileBackward()
	}
	for _, l := range p.net.layers {
		weights, transposed := l.weights(p.net.Params), l.weights(p.transposed)
		for i := range l.inputs {
			for j, w := range row(weights, i, l.outputs) {
				transposed[j*padded(l.inputs)+i] = w
			}
		}
	}
}

func (p *Pass) compileBackward() {
	p.transposed, p.scratch = simd.Alloc(len(p.net.Params)), simd.Alloc(len(p.net.Params))
	for _, values := range p.values {
		p.gradients = append(p.gradients, simd.Alloc(len(values)))
	}
	for i, l := range p.net.layers {
		in, out := padded(l.inputs), padded(l.outputs)
		batch := len(p.values[i]) / in
		p.toInputs = append(p.toInputs, product(batch, l.outputs, in, out, 1))
		p.toWeights = append(p.toWeights, product(l.inputs, batch, out, 1, in))
	}
}

// OutputGradient returns the place for the derivatives of a loss in one member's output.
func (p *Pass) OutputGradient(i int) []float64 {
	return row(p.gradients[len(p.gradients)-1], i, p.last().outputs)
}

// InputGradient returns those in its input, as the last Backward found them.
func (p *Pass) InputGradient(i int) []float64 { return row(p.gradients[0], i, p.net.layers[0].inputs) }

// Backward adds to sum the loss's gradient in the parameters, at the last Forward.
func (p *Pass) Backward(sum []float64) {
	for i, l := range slices.Backward(p.net.layers) {
		delta, weights, bias := p.gradients[i+1], l.weights(sum), l.bias(sum)
		if l != p.last() {
			for j, y := range p.values[i+1] {
				root := 1 - math.Abs(y) // of the slope of softsign
				delta[j] *= root * root
			}
		}
		for member := range slices.Chunk(delta, len(bias)) {
			simd.AddScaled(bias, bias, 1, member)
		}
		p.toWeights[i].Run(l.weights(p.scratch), delta, p.values[i])
		simd.AddScaled(weights, weights, 1, l.weights(p.scratch))
		p.toInputs[i].Run(p.gradients[i], l.weights(p.transposed), delta)
	}
}
