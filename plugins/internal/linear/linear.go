// Package linear expands a model's operators to first order in the controls.
package linear

import (
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/matrix"
	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/internal/tape"
)

// Derivative is that of an operator by one control, at u = 0: Fixed + Σ cⱼ(t) Mⱼ.
type Derivative struct {
	Fixed   matrix.Matrix
	Varying []Part
}

// Part is a matrix whose coefficient depends on the time. Coef is safe for concurrent use.
type Part struct {
	Matrix matrix.Matrix
	Coef   func(t float64) float64
}

// Differentiate returns ∂o/∂u for the control with the given number.
func Differentiate(o quantum.Operator, control int) (d Derivative) {
	input := operator.FirstControl + control
	for _, term := range operator.Operator(o).Terms() {
		switch {
		case !tape.Uses(input, term.Coef):
		case tape.Uses(operator.Time, term.Coef):
			d.Varying = append(d.Varying, Part{term.Matrix, slope(term.Coef, input)})
		default:
			d.Fixed = d.Fixed.Add(term.Matrix.Scale(complex(slope(term.Coef, input)(0), 0)))
		}
	}
	return d
}

// At returns the derivative at a time.
func (d Derivative) At(t float64) matrix.Matrix {
	m := d.Fixed
	for _, part := range d.Varying {
		m = m.Add(part.Matrix.Scale(complex(part.Coef(t), 0)))
	}
	return m
}

// slope returns a formula's derivative by one input, where all but the time are 0. It
// is a central difference, whose step is a power of two so that it is exact for a line.
func slope(formula *tape.Node, input int) func(t float64) float64 {
	const h = 0x1p-20
	evaluator := tape.NewEvaluator(formula)
	at := func(t, u float64) float64 {
		var inputs [operator.FirstControl + quantum.MaxControls]float64
		var value [1]float64
		inputs[operator.Time], inputs[input] = t, u
		evaluator.Eval(value[:], inputs[:])
		return value[0]
	}
	return func(t float64) float64 { return (at(t, h) - at(t, -h)) / (2 * h) }
}

// AtRest returns o at a time, with all controls 0.
func AtRest(o quantum.Operator, t float64) matrix.Matrix {
	inputs := make([]float64, operator.FirstControl+quantum.MaxControls)
	inputs[operator.Time] = t
	return operator.Operator(o).At(inputs)
}

// IsAffine reports whether o is a constant plus a constant times each control.
func IsAffine(o quantum.Operator) bool {
	for _, coef := range operator.Operator(o).Coefs() {
		_, formula := coef.Factor()
		input := tape.Inputs(formula) - 1
		if input >= 0 && (input == operator.Time || formula.ID() != tape.Input(input).ID()) {
			return false
		}
	}
	return true
}
