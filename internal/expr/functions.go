package expr

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/qconsole/qconsole/internal/matrix"
	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/internal/tape"
)

type function = func(args []Value) (Value, error)

// reservedFunctions can never be the name of anything else.
var reservedFunctions = map[string]function{
	"sqrt": ofHermitian("sqrt", func(v complex128) complex128 { return cmplx.Sqrt(principal(v)) }, nil),
	"sin":  ofHermitian("sin", cmplx.Sin, math.Sin),
	"cos":  ofHermitian("cos", cmplx.Cos, math.Cos),
	"abs":  ofHermitian("abs", func(v complex128) complex128 { return complex(cmplx.Abs(v), 0) }, math.Abs),
	"exp":  unary("exp", func(a Value) (Value, error) { return apply("exp", operator.Exp, a) }),
}

// hideableFunctions give way to a name that the file defines, since files that
// were written before they existed may use their names.
var hideableFunctions = map[string]function{
	"log":  ofNumber("log", logarithm),
	"ln":   ofNumber("ln", logarithm),
	"tanh": ofNumber("tanh", tape.Lift("tanh", cmplx.Tanh, math.Tanh)),
	"step": ofReals("step", 1, 1, func(x []float64) float64 {
		if x[0] >= 0 {
			return 1
		}
		return 0 * min(max(x[0], -1), 0) // keeps a NaN
	}),
	"min":  ofReals("min", 2, 16, slices.Min[[]float64]),
	"max":  ofReals("max", 2, 16, slices.Max[[]float64]),
	"dag":  conjugate("dag", matrix.Matrix.Dagger),
	"conj": conjugate("conj", matrix.Matrix.Conj),
}

var logarithm = tape.Lift("log", func(v complex128) complex128 { return cmplx.Log(principal(v)) }, nil)

func unary(name string, f func(Value) (Value, error)) function {
	return func(args []Value) (Value, error) {
		if len(args) != 1 {
			return Value{}, fmt.Errorf("%s takes one argument, not %d: write decimals with a point, as in 0.5", name, len(args))
		}
		return f(args[0])
	}
}

func notANumber(name string, a Value) error {
	return fmt.Errorf("%s takes a number, not %s: move the operator outside, as in %[1]s(g)*sz", name, a.describe())
}

func ofNumber(name string, f func(tape.Complex) tape.Complex) function {
	return unary(name, func(a Value) (Value, error) {
		if !a.isScalar() {
			return a, notANumber(name, a)
		}
		return FromScalar(f(a.scalar)), nil
	})
}

// ofReals makes a function of real numbers. A complex argument gives NaN.
func ofReals(name string, fewest, most int, f func([]float64) float64) function {
	fn := tape.NewFunction(name, 1, func(args, results []float64) {
		reals, imaginaries := args[:len(args)/2], args[len(args)/2:]
		results[0] = f(reals) + 0
		for i, im := range imaginaries {
			if !(math.Abs(im) <= 1e-12*(1+math.Abs(reals[i]))) {
				results[0] = math.NaN()
			}
		}
	})
	return func(args []Value) (Value, error) {
		if len(args) < fewest || len(args) > most {
			return Value{}, fmt.Errorf("%s cannot take %d arguments: write it as in step(t - 1) or max(u, 0)", name, len(args))
		}
		var reals, imaginaries []*tape.Node
		for _, a := range args {
			if !a.isScalar() {
				return a, notANumber(name, a)
			}
			if im, _ := a.scalar.Im.Value(); math.Abs(im) > 1e-9 {
				return a, fmt.Errorf("%s takes real numbers, and one of these is complex", name)
			}
			reals, imaginaries = append(reals, a.scalar.Re), append(imaginaries, a.scalar.Im)
		}
		return FromScalar(tape.Real(fn.Call(append(reals, imaginaries...)...)[0])), nil
	}
}

func conjugate(name string, onMatrix func(matrix.Matrix) matrix.Matrix) function {
	return unary(name, func(a Value) (Value, error) {
		if a.isScalar() {
			return FromScalar(a.scalar.Conj()), nil
		}
		return FromOperator(a.op.Map(onMatrix)), nil
	})
}

func ofHermitian(name string, f func(complex128) complex128, onReals func(float64) float64) function {
	fn := operator.NewFunction(name, f, onReals)
	return unary(name, func(a Value) (Value, error) {
		if a.isOperator() && !a.op.IsHermitian() {
			return a, fmt.Errorf("%s takes a number or a Hermitian operator: move the operator outside, as in %[1]s(g)*sm", name)
		}
		return apply(name, fn, a)
	})
}

// maxDenseLevels is the largest system in which every step can afford the
// function of a whole matrix.
const maxDenseLevels = 16

func apply(name string, f operator.Function, a Value) (Value, error) {
	if a.isScalar() {
		return FromScalar(f.OnFormula(a.scalar)), nil
	}
	if !a.isOperator() {
		return a, errors.New(name + " takes a number or an operator, not " + a.describe())
	}
	if levels, _ := a.op.Size(); levels <= maxDenseLevels {
		return FromOperator(f.Of(a.op)), nil
	}
	if result, ok := f.Separable(a.op); ok {
		return FromOperator(result), nil
	}
	return a, fmt.Errorf("%s of this operator would have to be worked out afresh at every step, which is done only up to %d levels: "+
		"keep t and the controls outside it, or give a pulse as model.kick", name, maxDenseLevels)
}
