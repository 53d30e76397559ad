// Package linear expands a model's operators to first order in the controls.
package linear

import (
	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/matrix"
	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/internal/tape"
)

// Operator is Constant + Σ uₖ Slopes[k].
type Operator struct {
	Constant matrix.Matrix
	Slopes   []matrix.Matrix
	Exact    bool // at every time and control
}

// Expand returns o about u = 0, at the time t.
func Expand(o quantum.Operator, controls int, t float64) Operator {
	inputs := make([]float64, operator.FirstControl+controls)
	inputs[operator.Time] = t
	result := Operator{Constant: operator.Operator(o).At(inputs), Slopes: make([]matrix.Matrix, controls), Exact: true}
	for _, term := range operator.Operator(o).Terms() {
		_, formula := term.Coef.Factor()
		exact := formula.ID() == tape.One.ID()
		for k := range controls {
			input := operator.FirstControl + k
			exact = exact || formula.ID() == tape.Input(input).ID()
			if tape.Uses(input, term.Coef) {
				result.Slopes[k] = result.Slopes[k].Add(term.Matrix.Scale(complex(Slope(term.Coef, inputs, input), 0)))
			}
		}
		result.Exact = result.Exact && exact
	}
	return result
}

// Slope returns the derivative of a formula by one input, which must be 0. It is a
// central difference, whose step is a power of two so that it is exact for a line.
func Slope(formula *tape.Node, inputs []float64, input int) float64 {
	const h = 1.0 / (1 << 20)
	evaluator := tape.NewEvaluator(formula)
	var above, below [1]float64
	inputs[input] = h
	evaluator.Eval(above[:], inputs)
	inputs[input] = -h
	evaluator.Eval(below[:], inputs)
	inputs[input] = 0
	return (above[0] - below[0]) / (2 * h)
}
