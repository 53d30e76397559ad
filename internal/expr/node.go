package expr

import (
	"errors"
	"math"
	"math/cmplx"

	"github.com/qconsole/qconsole/engine/quantum"
)

// node is a compiled subexpression: a closure that yields a scalar or one
// that yields an operator, never both.
type node struct {
	scalar func(x float64) complex128
	op     func(x float64) quantum.Op
	varies bool
}

var builtins = map[string]node{
	"i":  number(1i),
	"pi": number(math.Pi),
	"id": operator(quantum.Op{A: 1, D: 1}),
	"sx": operator(quantum.Op{B: 1, C: 1}),
	"sy": operator(quantum.Op{B: -1i, C: 1i}),
	"sz": operator(quantum.Op{A: 1, D: -1}),
	"sp": operator(quantum.Op{B: 1}),
	"sm": operator(quantum.Op{C: 1}),
}

var functions = map[string]func(complex128) complex128{
	"sqrt": func(v complex128) complex128 { return cmplx.Sqrt(principal(v)) },
	"exp":  cmplx.Exp,
	"sin":  cmplx.Sin,
	"cos":  cmplx.Cos,
	"abs":  func(v complex128) complex128 { return complex(cmplx.Abs(v), 0) },
}

// principal clears the sign of a zero imaginary part, so that sqrt(-1) is i.
func principal(v complex128) complex128 { return complex(real(v), imag(v)+0) }

func number(v complex128) node   { return node{scalar: func(float64) complex128 { return v }} }
func operator(o quantum.Op) node { return node{op: func(float64) quantum.Op { return o }} }

var variable = node{scalar: func(x float64) complex128 { return complex(x, 0) }, varies: true}

func (n node) isOp() bool { return n.op != nil }

func (n node) asOp() func(float64) quantum.Op {
	if n.isOp() {
		return n.op
	}
	return func(x float64) quantum.Op { return quantum.Scalar(n.scalar(x)) }
}

// of finishes a node built on a and b, computing it now if it is constant.
func (n node) of(a, b node) node {
	switch {
	case a.varies || b.varies:
		n.varies = true
		return n
	case n.isOp():
		return operator(n.op(0))
	}
	return number(n.scalar(0))
}

func add(a, b node) node {
	if !a.isOp() && !b.isOp() {
		return node{scalar: func(x float64) complex128 { return a.scalar(x) + b.scalar(x) }}.of(a, b)
	}
	left, right := a.asOp(), b.asOp()
	return node{op: func(x float64) quantum.Op { return left(x).Add(right(x)) }}.of(a, b)
}

func negate(a node) node { return multiply(number(-1), a) }

func multiply(a, b node) node {
	switch {
	case a.isOp() && b.isOp():
		return node{op: func(x float64) quantum.Op { return a.op(x).Mul(b.op(x)) }}.of(a, b)
	case a.isOp():
		return multiply(b, a)
	case b.isOp():
		return node{op: func(x float64) quantum.Op { return b.op(x).Scale(a.scalar(x)) }}.of(a, b)
	}
	return node{scalar: func(x float64) complex128 { return a.scalar(x) * b.scalar(x) }}.of(a, b)
}

func divide(a, b node) (node, error) {
	switch {
	case b.isOp():
		return node{}, errors.New("cannot divide by an operator")
	case a.isOp():
		inverse, err := divide(number(1), b)
		return multiply(inverse, a), err
	}
	return node{scalar: func(x float64) complex128 { return a.scalar(x) / b.scalar(x) }}.of(a, b), nil
}

const maxWholePower = 64

// wholePower reports whether v is a small whole number, as most powers are.
// Repeated multiplication keeps those exact and real.
func wholePower(v complex128) (int, bool) {
	return int(real(v)), imag(v) == 0 && real(v) == math.Trunc(real(v)) && real(v) >= 0 && real(v) <= maxWholePower
}

func raise(base, exponent node) (node, error) {
	if exponent.isOp() {
		return node{}, errors.New("an exponent must be a number: for the exponential of an operator, write exp(…)")
	}
	if !base.isOp() {
		return node{scalar: func(x float64) complex128 { return pow(base.scalar(x), exponent.scalar(x)) }}.of(base, exponent), nil
	}
	n, whole := wholePower(exponent.scalar(0))
	if !whole || exponent.varies {
		return node{}, errors.New("an operator can be raised only to a fixed whole power from 0 to 64")
	}
	return node{op: func(x float64) quantum.Op {
		factor, product := base.op(x), quantum.Scalar(1)
		for range n {
			product = product.Mul(factor)
		}
		return product
	}}.of(base, exponent), nil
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

func call(name string, a node) (node, error) {
	switch {
	case !a.isOp():
		f := functions[name]
		return node{scalar: func(x float64) complex128 { return f(a.scalar(x)) }}.of(a, a), nil
	case name == "exp":
		return node{op: func(x float64) quantum.Op { return a.op(x).Exp() }}.of(a, a), nil
	}
	return node{}, errors.New(name + " takes a number, not an operator: move the operator outside, as in " + name + "(g)*sz")
}
