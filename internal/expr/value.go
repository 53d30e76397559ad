package expr

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/qconsole/qconsole/internal/matrix"
	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/internal/tape"
)

// Value is a number, an operator, a ket or a bra, as a formula in the variables.
type Value struct {
	scalar tape.Complex // unset for the others
	op     operator.Operator
}

// FromScalar returns a number as a value.
func FromScalar(c tape.Complex) Value { return Value{scalar: c} }

// FromMatrix returns a constant operator or ket as a value.
func FromMatrix(m matrix.Matrix) Value { return FromOperator(operator.Const(m)) }

// FromReal returns a constant as a value.
func FromReal(v float64) Value { return number(complex(v, 0)) }

// IsConstant reports whether v depends on no variable.
func (v Value) IsConstant() bool {
	_, constant := v.op.Constant()
	if v.isScalar() {
		_, constant = v.scalar.Value()
	}
	return constant
}

func number(v complex128) Value { return FromScalar(tape.Number(v)) }

// FromOperator returns an operator or a ket as a value. A bra times a ket is a number.
func FromOperator(o operator.Operator) Value {
	if rows, cols := o.Size(); rows > 1 || cols > 1 {
		return Value{op: o}
	}
	for _, e := range o.Entries() {
		return FromScalar(e.Value)
	}
	return number(0)
}

func (v Value) isScalar() bool { return v.scalar.Re != nil }

func (v Value) describe() string {
	switch rows, cols := v.op.Size(); {
	case v.isScalar():
		return "a number"
	case cols == 1:
		return "a ket"
	case rows == 1:
		return "a bra"
	}
	return "an operator"
}

func (v Value) isOperator() bool { return v.describe() == "an operator" }

// constants returns the values of two numbers that are both constant.
func constants(a, b Value) (x, y complex128, ok bool) {
	if !a.isScalar() || !b.isScalar() {
		return 0, 0, false
	}
	x, xOK := a.scalar.Value()
	y, yOK := b.scalar.Value()
	return x, y, xOK && yOK
}

func add(a, b Value) (Value, error) {
	rows, _ := b.op.Size()
	switch {
	case a.isScalar() && b.isScalar():
		return FromScalar(a.scalar.Add(b.scalar)), nil
	case a.isScalar() && b.isOperator():
		return FromOperator(operator.Identity(rows).Times(a.scalar).Add(b.op)), nil
	case a.isOperator() && b.isScalar():
		return add(b, a)
	case a.describe() != b.describe():
		return a, fmt.Errorf("cannot add %s and %s: give every term its ket, as in |e> + 0.5*|g>", a.describe(), b.describe())
	}
	return FromOperator(a.op.Add(b.op)), nil
}

// maxTermPairs bounds the work in one product of operators that both vary.
const maxTermPairs = 20_000

func multiply(a, b Value) (Value, error) {
	if x, y, ok := constants(a, b); ok {
		return number(x * y), nil
	}
	_, inner := a.op.Size()
	rows, _ := b.op.Size()
	switch {
	case a.isScalar() && b.isScalar():
		return FromScalar(a.scalar.Mul(b.scalar)), nil
	case a.isScalar():
		return FromOperator(b.op.Times(a.scalar)), nil
	case b.isScalar():
		return multiply(b, a)
	case inner != rows && a.describe() == b.describe():
		return a, errors.New("cannot multiply two kets: write one ket with a label for each subsystem, as in |0,e>")
	case inner != rows:
		return a, fmt.Errorf("cannot multiply %s by %s: an operator acts from the left, as in sx*|g>", a.describe(), b.describe())
	case len(a.op.Terms())*len(b.op.Terms()) > maxTermPairs:
		return a, errors.New("this product has too many terms that vary: keep t and the controls in factors outside the operators")
	}
	return FromOperator(a.op.Mul(b.op)), nil
}

var (
	realQuotient = tape.NewFunction("/", 1, func(args, results []float64) { results[0] = args[0] / args[1] })
	reciprocal   = tape.Lift("1/", func(v complex128) complex128 { return 1 / v }, func(x float64) float64 { return 1 / x })
)

func divide(a, b Value) (Value, error) {
	if x, y, ok := constants(a, b); ok {
		return number(x / y), nil
	}
	if !b.isScalar() {
		return a, fmt.Errorf("cannot divide by %s", b.describe())
	}
	if _, constant := b.scalar.Value(); !constant && a.isScalar() && a.scalar.Im.IsZero() && b.scalar.Im.IsZero() {
		return FromScalar(tape.Real(realQuotient.Call(a.scalar.Re, b.scalar.Re)[0])), nil
	}
	return multiply(FromScalar(reciprocal(b.scalar)), a)
}

const maxWholePower = 64

// wholePower reports whether v is a small whole number, as most powers are.
// Repeated multiplication keeps those exact and real.
func wholePower(v complex128) (int, bool) {
	return int(real(v)), imag(v) == 0 && real(v) == math.Trunc(real(v)) && real(v) >= 0 && real(v) <= maxWholePower
}

var generalPower = tape.NewFunction("^", 2, func(args, results []float64) {
	v := pow(complex(args[0], args[1]), complex(args[2], args[3]))
	results[0], results[1] = real(v), imag(v)
})

func raise(base, exponent Value) (Value, error) {
	if x, y, ok := constants(base, exponent); ok {
		return number(pow(x, y)), nil
	}
	if !exponent.isScalar() {
		return base, errors.New("an exponent must be a number: for the exponential of an operator, write exp(…)")
	}
	power, constant := exponent.scalar.Value()
	n, whole := wholePower(power)
	switch {
	case constant && whole && (base.isScalar() || base.isOperator()):
		return repeated(base, n)
	case !base.isScalar():
		return base, errors.New("an operator can be raised only to a fixed whole power from 0 to 64")
	}
	parts := generalPower.Call(base.scalar.Re, base.scalar.Im, exponent.scalar.Re, exponent.scalar.Im)
	return FromScalar(tape.Complex{Re: parts[0], Im: parts[1]}), nil
}

// repeated returns base^n by squaring.
func repeated(base Value, n int) (Value, error) {
	if rows, _ := base.op.Size(); n == 0 && rows > 0 {
		return FromOperator(operator.Identity(rows)), nil
	}
	switch n {
	case 0:
		return number(1), nil
	case 1:
		return base, nil
	}
	product, err := repeated(base, n/2)
	if err == nil {
		product, err = multiply(product, product)
	}
	if err == nil && n%2 == 1 {
		product, err = multiply(product, base)
	}
	return product, err
}

func pow(base, exponent complex128) complex128 {
	if n, whole := wholePower(exponent); whole {
		product := complex(1, 0)
		for range n {
			product *= base
		}
		return product
	}
	if imag(base) == 0 && imag(exponent) == 0 {
		if v := math.Pow(real(base), real(exponent)); !math.IsNaN(v) {
			return complex(v, 0)
		}
	}
	if cmplx.IsNaN(base) || cmplx.IsNaN(exponent) || math.IsNaN(real(exponent)) {
		return cmplx.NaN() // cmplx.Pow panics on some of these
	}
	return cmplx.Pow(principal(base), exponent)
}

// principal clears the sign of a zero imaginary part, so that sqrt(-1) is i.
func principal(v complex128) complex128 { return complex(real(v), imag(v)+0) }
