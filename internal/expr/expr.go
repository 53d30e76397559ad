// Package expr compiles the expressions of experiment files: arithmetic on
// complex numbers and on the operators of a two-level atom, in one variable.
//
//	sum     = product {("+" | "-") product}
//	product = signed {("*" | "/") signed}
//	signed  = ("+" | "-") signed | power
//	power   = atom ["^" signed]
//	atom    = number | name | function "(" sum ")" | "(" sum ")"
//
// So -2^2 is −4, and 2^3^2 is 512. A scalar added to an operator stands for
// that multiple of the identity.
package expr

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine/quantum"
)

// Limits on an expression, far above real use.
const (
	MaxLength = 4096 // bytes
	MaxDepth  = 64   // nested parentheses, signs and powers
)

// Scope gives meaning to the names that are not built in.
type Scope struct {
	Variable  string // such as "u" or "t"; empty for a constant expression
	Constants map[string]float64
}

// Expr is a compiled expression. It is safe for concurrent use, and
// evaluating it does not allocate.
type Expr struct{ root node }

// Op evaluates e as an operator, with the variable set to x.
func (e Expr) Op(x float64) quantum.Op { return e.root.asOp()(x) }

// Real evaluates e with the variable set to x. It fails unless the result is
// a finite real number.
func (e Expr) Real(x float64) (float64, error) {
	if e.root.isOp() {
		return 0, fmt.Errorf("this is an operator, but a number is needed here")
	}
	v := e.root.scalar(x)
	if !quantum.Scalar(v).IsFinite() {
		return 0, fmt.Errorf("the value is not finite: look for a division by zero or an overflow")
	}
	if math.Abs(imag(v)) > 1e-12*(1+math.Abs(real(v))) {
		return 0, fmt.Errorf("the value is complex, %g, but a real number is needed here", v)
	}
	return real(v), nil
}

// Constant evaluates a real expression that has no variable.
func Constant(source string, constants map[string]float64) (float64, error) {
	e, err := Compile(source, Scope{Constants: constants})
	if err != nil {
		return 0, err
	}
	return e.Real(0)
}

// Reserved reports whether name is built in, or is one of the variables.
func Reserved(name string) bool {
	_, isValue := builtins[name]
	_, isFunction := functions[name]
	return isValue || isFunction || name == "u" || name == "t"
}

func (s Scope) names() []string {
	names := slices.Sorted(maps.Keys(s.Constants))
	if s.Variable != "" {
		names = append(names, s.Variable)
	}
	names = append(names, slices.Sorted(maps.Keys(builtins))...)
	return append(names, slices.Sorted(maps.Keys(functions))...)
}
