package train

import (
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/internal/simd"
	"github.com/qconsole/qconsole/internal/tape"
)

// cost is Tr(ρ Q(t, u)) on the paths of a block.
type cost struct {
	machine *tape.Machine
	inputs  []float64
	terms   []functional
	coefs   [][]float64 // of each term and path
	levels  int
	weight  float64
}

func (p *problem) newCost(q quantum.Operator, weight float64) *cost {
	c := &cost{inputs: simd.Alloc((operator.FirstControl + len(p.Outputs)) * p.block), levels: p.levels, weight: weight}
	var formulas []*tape.Node
	for _, t := range hermitianTerms(q) {
		formulas, c.terms = append(formulas, t.coef), append(c.terms, expectation(t.matrix))
	}
	c.machine = tape.Compile(p.block, formulas...)
	for _, formula := range formulas {
		c.coefs = append(c.coefs, c.machine.Values(formula))
	}
	return c
}

// at sets the time and all the paths' controls.
func (c *cost) at(t float64, u []float64) {
	paths := len(c.inputs) - len(u)
	for i := range paths {
		c.inputs[i] = t
	}
	copy(c.inputs[paths:], u)
	c.machine.Run(c.inputs)
}

func (c *cost) of(path int, rho quantum.Density) (sum float64) {
	for k, f := range c.terms {
		sum += c.coefs[k][path] * f.of(rho)
	}
	return c.weight * sum
}

// addTo adds one path's Q to a costate.
func (c *cost) addTo(e quantum.Density, path int) {
	for k, f := range c.terms {
		f.addTo(e, c.levels, c.weight*c.coefs[k][path])
	}
}
