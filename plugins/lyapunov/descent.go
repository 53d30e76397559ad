package lyapunov

import (
	"errors"
	"fmt"
	"math"

	"github.com/qconsole/qconsole/engine/experiment"
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/matrix"
	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/plugins/internal/linear"
	"github.com/qconsole/qconsole/plugins/sdk"
)

// negligible is the share of its scale below which a term counts as zero.
const negligible = 1e-9

// descent lowers V = Tr(ρΛ) with each control apart. To first order, a control turns
// the state by e^{−iuG} in a step, with G = ∂(H dt + kick)/∂u. That changes V by
//
//	a u + b u²/2,   a = ⟨i[G, Λ]⟩,   b = ⟨i[G, i[G, Λ]]⟩,
//
// whose minimum over |u| ≤ gain is the control. So a step needs only the means of
// two sparse operators for each control, and never the state.
type descent struct {
	gain     float64
	controls []control
}

// control holds a and b for one output. Each is one term, unless G depends on the time.
type control struct {
	output           experiment.Output
	slope, curvature []term
}

// term is coef(t) times the mean of a matrix.
type term struct {
	matrix matrix.Matrix
	scale  float64 // the product of the norms of the matrix's factors
	coef   func(t float64) float64
	mean   sdk.Expectation
}

func newDescent(s *sdk.Setup) (*descent, error) {
	e := s.Experiment
	turn := e.System.H.Scale(complex(e.System.Dt, 0)).Add(e.System.Kick)
	generators := make([]linear.Derivative, len(e.Outputs))
	for k, output := range e.Outputs {
		if generators[k] = linear.Differentiate(turn, k); !generators[k].Fixed.IsFinite() {
			return nil, fmt.Errorf("descent needs the slope of H and kick at %s = 0, and they have none there", output.Name)
		}
	}
	weights, err := chooseWeights(s, generators)
	if err != nil {
		return nil, err
	}
	d, acts := &descent{gain: s.Float("gain")}, false
	for k, g := range generators {
		c := newControl(e.Outputs[k], g, weights)
		d.controls, acts = append(d.controls, c), acts || len(c.slope) > 0
	}
	if !acts {
		return nil, errors.New("the descent law does not suit this model: no control moves the state towards or away from the target; " +
			`give H or kick a term in proportion to a control, as in "u*sx", or choose another target or weights`)
	}
	return d, nil
}

func newControl(output experiment.Output, g linear.Derivative, weights matrix.Matrix) control {
	c := control{output: output}
	one := func(float64) float64 { return 1 }
	parts := append([]linear.Part{{Matrix: g.Fixed, Coef: one}}, g.Varying...)
	// commute appends the term i[part, of], unless it vanishes.
	commute := func(terms []term, part linear.Part, of term) []term {
		if len(part.Matrix.Entries) == 0 {
			return terms
		}
		next := term{
			matrix: part.Matrix.Mul(of.matrix).Add(of.matrix.Mul(part.Matrix).Scale(-1)).Scale(1i),
			scale:  part.Matrix.Bound() * of.scale,
			coef:   func(t float64) float64 { return part.Coef(t) * of.coef(t) },
		}
		if next.matrix.Bound() <= negligible*next.scale {
			return terms
		}
		return append(terms, next)
	}
	for _, part := range parts {
		c.slope = commute(c.slope, part, term{matrix: weights, scale: weights.Bound(), coef: one})
	}
	for _, first := range c.slope {
		for _, part := range parts {
			c.curvature = commute(c.curvature, part, first)
		}
	}
	return c
}

// minimise returns the u within ±gain that makes a u + b u²/2 least. If both ends do,
// it is the positive one, which is what leaves an eigenstate. If all do, it is 0.
func minimise(a, b, gain float64) float64 {
	switch {
	case a == 0 && b >= 0:
		return 0
	case math.Abs(a) < b*gain:
		return -a / b
	case a > 0:
		return -gain
	}
	return gain
}

func significant(value, scale float64) float64 {
	if math.Abs(value) <= negligible*scale {
		return 0
	}
	return value
}

// factory asks for the mean of every term, and returns the law that reads them.
func (d *descent) factory(s *sdk.Setup) sdk.VectorFactory {
	for _, c := range d.controls {
		for _, terms := range [][]term{c.slope, c.curvature} {
			for i := range terms {
				terms[i].mean = s.Expect(quantum.Operator(operator.Const(terms[i].matrix)))
			}
		}
	}
	return func(paths int) sdk.VectorLaw {
		a, b := make([]float64, paths), make([]float64, paths)
		return func(in *sdk.VectorInput, u []float64) {
			for k := range d.controls {
				c := &d.controls[k]
				aScale, bScale := sum(a, c.slope, in), sum(b, c.curvature, in)
				for i := range a {
					u[k*paths+i] = c.output.Clamp(minimise(significant(a[i], aScale), significant(b[i], bScale), d.gain))
				}
			}
		}
	}
}

// sum stores each path's total of some terms, and returns its scale.
func sum(dst []float64, terms []term, in *sdk.VectorInput) (scale float64) {
	clear(dst)
	for j := range terms {
		coef := terms[j].coef(in.ModelTime)
		for i, mean := range in.Mean(terms[j].mean) {
			dst[i] += coef * mean
		}
		scale += math.Abs(coef) * terms[j].scale
	}
	return scale
}

// onQubit returns the law for an experiment with a Model, whose G is constant.
func (d *descent) onQubit() qubitLaw {
	c := d.controls[0]
	mean := func(terms []term) qubitLaw {
		var total term
		for _, t := range terms {
			total.matrix, total.scale = total.matrix.Add(t.matrix), total.scale+t.scale
		}
		o := quantum.NewDensity(2, total.matrix.At)
		return func(s quantum.State) float64 { return significant(o.Dot(s.Density()), total.scale) }
	}
	a, b := mean(c.slope), mean(c.curvature)
	return func(s quantum.State) float64 { return c.output.Clamp(minimise(a(s), b(s), d.gain)) }
}
