package batch

import (
	"github.com/qconsole/qconsole/internal/simd"
	"github.com/qconsole/qconsole/internal/tape"
)

// coefficients are the formulas that the terms of some programs are weighted by.
// Add them all, and then compile the programs.
type coefficients struct {
	w        *Workspace
	formulas []*tape.Node
	values   []float64
	machine  *tape.Machine // nil if all are constant
}

// add appends the term formula × source to a sum, unless it is zero.
func (c *coefficients) add(sum *simd.Sum, formula *tape.Node, source int) {
	if !formula.IsZero() {
		sum.Terms = append(sum.Terms, simd.Term{Coef: len(c.formulas), Src: source})
		c.formulas = append(c.formulas, formula)
	}
}

func (c *coefficients) settle() {
	c.values = make([]float64, len(c.formulas))
	for i, formula := range c.formulas {
		v, constant := formula.Value()
		if !constant {
			c.machine = tape.Compile(c.w.Lanes, c.formulas...)
			c.values = c.machine.Registers
			return
		}
		c.values[i] = v
	}
}

func (c *coefficients) compile(sums []simd.Sum, columns, stride int) *simd.Program {
	if c.values == nil {
		c.settle()
	}
	placed := make([]simd.Sum, len(sums))
	for i, sum := range sums {
		placed[i].Dst = sum.Dst
		for _, term := range sum.Terms {
			if c.machine != nil {
				term.Coef = c.machine.Slot(c.formulas[term.Coef])
			}
			placed[i].Terms = append(placed[i].Terms, term)
		}
	}
	return simd.Compile(simd.Layout{Lanes: c.w.Lanes, Scalar: c.machine == nil, Columns: columns, Stride: stride}, placed)
}

// refresh brings the values up to the present inputs.
func (c *coefficients) refresh() {
	if c.machine != nil {
		c.machine.Run(c.w.Inputs)
	}
}

func (c *coefficients) run(p *simd.Program, dst, src []float64) {
	p.RunUniform(dst, src, c.values, c.machine != nil && c.machine.Uniform)
}

// product is a stage that is one sparse matrix times the state's slots.
type product struct {
	coefficients
	program *simd.Program
}

func (p *product) apply(dst, src []float64) error {
	p.refresh()
	p.run(p.program, dst, src)
	return nil
}
