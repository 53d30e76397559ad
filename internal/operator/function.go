package operator

import (
	"math"
	"math/cmplx"

	"github.com/qconsole/qconsole/internal/matrix"
	"github.com/qconsole/qconsole/internal/tape"
)

// Function is a function of a number that also takes operators.
type Function struct {
	OnFormula func(tape.Complex) tape.Complex
	onMatrix  func(matrix.Matrix) matrix.Matrix
}

// NewFunction makes one for Hermitian operators, with the arguments of [tape.Lift].
func NewFunction(name string, f func(complex128) complex128, onReals func(float64) float64) Function {
	return Function{tape.Lift(name, f, onReals), func(m matrix.Matrix) matrix.Matrix {
		return m.Function(func(x float64) complex128 { return f(complex(x, 0)) })
	}}
}

// Exp is the exponential, of any square operator.
var Exp = Function{tape.Lift("exp", cmplx.Exp, math.Exp), func(m matrix.Matrix) matrix.Matrix {
	if h := m.Scale(1i); h.Bound() > 1 && h.IsHermitian() { // one factorisation, in place of many dense products
		return h.Function(func(x float64) complex128 { return cmplx.Rect(1, -x) })
	}
	return m.Exp()
}}

// maxSpectralEntries bounds the size of all the projectors of one operator.
const maxSpectralEntries = 1 << 20

// Separable returns f(x) if that has fixed projectors: if x is constant, or
// diagonal, or a·A + b for formulas a and b and one fixed Hermitian A.
func (f Function) Separable(x Operator) (_ Operator, ok bool) {
	if m, constant := x.Constant(); constant {
		return Const(f.onMatrix(m)), true
	}
	var terms []Term
	add := func(value tape.Complex, projector matrix.Matrix) {
		value = f.OnFormula(value)
		terms = append(terms, Term{value.Re, projector}, Term{value.Im, projector.Scale(1i)})
	}
	if x.IsDiagonal() {
		values := make([]tape.Complex, x.rows)
		for i := range values {
			values[i] = tape.Number(0)
		}
		for _, e := range x.Entries() {
			values[e.Row] = e.Value
		}
		for i, value := range values {
			add(value, matrix.New(x.rows, x.rows, matrix.Entry{Row: i, Col: i, Value: 1}))
		}
		return New(x.rows, x.cols, terms...), true
	}
	axis, along, shift, ok := x.oneDirection()
	if !ok || x.rows*x.rows*x.rows > maxSpectralEntries {
		return Operator{}, false
	}
	for _, space := range axis.Eigenspaces(1e-13 * axis.Bound()) {
		add(along.Mul(tape.Number(complex(space.Value, 0))).Add(shift), space.Projector)
	}
	return New(x.rows, x.cols, terms...), true
}

// oneDirection writes x as along·axis + shift·I, with a fixed Hermitian axis.
func (o Operator) oneDirection() (axis matrix.Matrix, along, shift tape.Complex, ok bool) {
	along, shift = tape.Number(0), tape.Number(0)
	for _, term := range o.terms {
		mean := term.Matrix.Trace() / complex(float64(o.rows), 0)
		rest := term.Matrix.Add(matrix.Identity(o.rows).Scale(-mean))
		shift = shift.Add(tape.Real(term.Coef).Mul(tape.Number(mean)))
		if rest.Bound() <= 1e-15*cmplx.Abs(mean) {
			continue
		}
		if axis.Entries == nil { // c·A has Tr (c·A)² = c² Tr A², which gives away the phase of c
			phase := cmplx.Sqrt(rest.Mul(rest).Trace())
			axis = rest.Scale(cmplx.Conj(phase) / complex(cmplx.Abs(phase), 0))
			if !axis.IsHermitian() {
				return axis, along, shift, false
			}
		}
		factor := axis.Mul(rest).Trace() / axis.Mul(axis).Trace()
		if !(rest.Add(axis.Scale(-factor)).Bound() <= 1e-14*rest.Bound()) {
			return axis, along, shift, false
		}
		along = along.Add(tape.Real(term.Coef).Mul(tape.Number(factor)))
	}
	return axis, along, shift, true
}

// Of returns f(x). Unless that is separable, each new input costs the function
// of a dense matrix, and allocates.
func (f Function) Of(x Operator) Operator {
	if result, ok := f.Separable(x); ok {
		return result
	}
	n := x.rows
	parts := tape.NewFunction("", 2*n*n, func(coefs, results []float64) {
		clear(results)
		for _, e := range f.onMatrix(x.with(coefs)).Entries {
			at := 2 * (e.Row*n + e.Col)
			results[at], results[at+1] = real(e.Value), imag(e.Value)
		}
	}).Call(x.Coefs()...)
	entries := make([]Entry, n*n)
	for i := range entries {
		entries[i] = Entry{i / n, i % n, tape.Complex{Re: parts[2*i], Im: parts[2*i+1]}}
	}
	return FromEntries(n, n, entries)
}
