// Package expr compiles the expressions of experiment files: arithmetic on
// complex numbers, operators and kets, in some variables.
//
//	sum     = product {("+" | "-") product}
//	product = signed {("*" | "/") signed}
//	signed  = ("+" | "-") signed | power
//	power   = atom ["^" signed]
//	atom    = number [unit] | name | function "(" sum {"," sum} ")" | "(" sum ")" | ket
//	ket     = "|" label {"," label} ">"
//
// So -2^2 is −4, and 2^3^2 is 512. A scalar added to an operator stands for
// that multiple of the identity.
package expr

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/internal/tape"
)

// Limits on an expression, far above real use.
const (
	MaxLength = 4096 // bytes
	MaxDepth  = 64   // nested parentheses, signs and powers
)

// Second is the key, among the constants, of one second in the model's unit.
// Without it an expression can have no units. No parameter can have this name.
const Second = "1 s"

// Scope gives meaning to the names that are not built in.
type Scope struct {
	// Variables are the inputs of the result, in order. An empty name skips one.
	Variables []string
	// Elsewhere names variables that other expressions have, for a clearer error.
	Elsewhere []string
	Constants map[string]float64
	Space     Space // nil for a lone qubit
	// Named looks up the names that are neither built in nor constants. Names
	// lists them, for suggestions.
	Named func(name string) (v Value, known bool, err error)
	Names []string
	// Functions adds to those that are built in.
	Functions map[string]func(args []Value) (Value, error)
}

// Expr is a compiled expression.
type Expr struct {
	Value
	HasUnit bool // the text has a number with a unit
	// General says that it has a ket or op(i,j), which only a general model has.
	General bool
	// Plain is the text with units and the later functions worked out, in the
	// grammar that the first plugins read. It is empty if that cannot be done.
	Plain string
}

// Operator returns the expression as an operator on n levels.
func (v Value) Operator(n int) (operator.Operator, error) {
	if v.isScalar() {
		return operator.Identity(n).Times(v.scalar), nil
	}
	if rows, cols := v.op.Size(); rows != cols {
		return v.op, fmt.Errorf("this is %s, but an operator is needed here: |e>*dag(|g>) and op(e,g) are operators", v.describe())
	}
	return v.op, nil
}

// Ket returns the expression as a column, if it is a ket.
func (v Value) Ket() (operator.Operator, bool) {
	_, cols := v.op.Size()
	return v.op, cols == 1
}

// Scalar returns the formula of an expression that is a number.
func (v Value) Scalar() (tape.Complex, error) {
	if !v.isScalar() {
		return v.scalar, fmt.Errorf("this is %s, but a number is needed here", v.describe())
	}
	return v.scalar, nil
}

// Real returns the real part of v, and fails unless v is a finite real number.
func Real(v complex128) (float64, error) {
	if cmplx.IsNaN(v) || cmplx.IsInf(v) {
		return 0, errors.New("the value is not finite: look for a division by zero or an overflow")
	}
	if math.Abs(imag(v)) > 1e-12*(1+math.Abs(real(v))) {
		return 0, fmt.Errorf("the value is complex, %g, but a real number is needed here", v)
	}
	return real(v), nil
}

// Number returns the value of an expression that is a real constant.
func (v Value) Number() (float64, error) {
	formula, err := v.Scalar()
	if err != nil {
		return 0, err
	}
	number, constant := formula.Value()
	if !constant {
		return 0, errors.New("this value must be a constant")
	}
	return Real(number)
}

// Constant evaluates a real expression that has no variable.
func Constant(source string, constants map[string]float64) (float64, error) {
	e, err := Compile(source, Scope{Constants: constants})
	if err != nil {
		return 0, err
	}
	return e.Number()
}

// OfTime compiles a real expression in t. The function is safe for concurrent use.
func OfTime(source string, constants map[string]float64) (func(t float64) (float64, error), error) {
	e, err := Compile(source, Scope{Variables: []string{"t"}, Constants: constants})
	if err != nil {
		return nil, err
	}
	formula, err := e.Scalar()
	if err != nil {
		return nil, err
	}
	evaluator := tape.NewEvaluator(formula.Re, formula.Im)
	return func(t float64) (float64, error) {
		var parts [2]float64
		evaluator.Eval(parts[:], []float64{t})
		return Real(complex(parts[0], parts[1]))
	}, nil
}
