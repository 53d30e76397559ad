// Package operator holds matrices that depend on numbered inputs, as
//
//	A = Σₖ fₖ(inputs) Aₖ
//
// with real formulas fₖ and fixed matrices Aₖ. The form is found once, so that
// new inputs cost only the formulas.
package operator

import (
	"math"
	"slices"

	"github.com/qconsole/qconsole/internal/matrix"
	"github.com/qconsole/qconsole/internal/tape"
)

// The inputs of a model's operators: the time, and then each control.
const (
	Time         = 0
	FirstControl = 1
)

// Operator is a matrix, or a ket, that depends on inputs. It never changes. The
// zero value is a zero of whatever size a sum needs.
type Operator struct {
	rows, cols int
	terms      []Term
}

// Term is one part of an operator. No two have the same coefficient, and that of
// the constant part is [tape.One].
type Term struct {
	Coef   *tape.Node
	Matrix matrix.Matrix
}

// Const returns m as an operator.
func Const(m matrix.Matrix) Operator { return New(m.Rows, m.Cols, Term{tape.One, m}) }

// Identity returns the identity of size n.
func Identity(n int) Operator { return Const(matrix.Identity(n)) }

// New returns the sum of some terms.
func New(rows, cols int, terms ...Term) Operator {
	var merged []Term
	place := map[tape.ID]int{}
	for _, term := range terms {
		factor, coef := term.Coef.Factor()
		m := term.Matrix
		if factor != 1 {
			m = m.Scale(complex(factor, 0))
		}
		if i, known := place[coef.ID()]; known {
			merged[i].Matrix = merged[i].Matrix.Add(m)
		} else {
			place[coef.ID()], merged = len(merged), append(merged, Term{coef, m})
		}
	}
	return Operator{rows, cols, slices.DeleteFunc(merged, func(t Term) bool { return len(t.Matrix.Entries) == 0 })}
}

// Size returns the numbers of rows and columns.
func (o Operator) Size() (rows, cols int) { return o.rows, o.cols }

// Terms returns the terms, which must not be changed.
func (o Operator) Terms() []Term { return o.terms }

// IsZero reports whether o has no terms.
func (o Operator) IsZero() bool { return len(o.terms) == 0 }

// Coefs returns the coefficient of each term.
func (o Operator) Coefs() []*tape.Node {
	coefs := make([]*tape.Node, len(o.terms))
	for i, term := range o.terms {
		coefs[i] = term.Coef
	}
	return coefs
}

// Constant returns the matrix of an operator that depends on no input.
func (o Operator) Constant() (m matrix.Matrix, isConstant bool) {
	switch {
	case len(o.terms) == 0:
		return matrix.Matrix{Rows: o.rows, Cols: o.cols}, true
	case len(o.terms) == 1 && o.terms[0].Coef == tape.One:
		return o.terms[0].Matrix, true
	}
	return m, false
}

// At evaluates o. It is too slow for a step, which compiles [Operator.Entries].
func (o Operator) At(inputs []float64) matrix.Matrix { return o.Evaluator()(inputs) }

// Evaluator returns At as a function that is quicker to call many times.
func (o Operator) Evaluator() func(inputs []float64) matrix.Matrix {
	coefs := tape.NewEvaluator(o.Coefs()...)
	return func(inputs []float64) matrix.Matrix {
		values := make([]float64, len(o.terms))
		coefs.Eval(values, inputs)
		return o.with(values)
	}
}

// with returns the matrix for the given values of the coefficients.
func (o Operator) with(values []float64) matrix.Matrix {
	var entries []matrix.Entry
	for i, term := range o.terms {
		entries = append(entries, term.Matrix.Scale(complex(values[i], 0)).Entries...)
	}
	return matrix.New(o.rows, o.cols, entries...)
}

// Map applies a map that is linear over the reals to each term's matrix.
func (o Operator) Map(f func(matrix.Matrix) matrix.Matrix) Operator {
	size := f(matrix.Matrix{Rows: o.rows, Cols: o.cols})
	terms := make([]Term, len(o.terms))
	for i, term := range o.terms {
		terms[i] = Term{term.Coef, f(term.Matrix)}
	}
	return New(size.Rows, size.Cols, terms...)
}

// Dagger returns the adjoint of o.
func (o Operator) Dagger() Operator { return o.Map(matrix.Matrix.Dagger) }

// Hermitian returns (o + o†)/2.
func (o Operator) Hermitian() Operator { return o.Add(o.Dagger()).Scale(0.5) }

// Scale returns c·o.
func (o Operator) Scale(c complex128) Operator {
	return o.Map(func(m matrix.Matrix) matrix.Matrix { return m.Scale(c) })
}

// Times returns c·o, for a formula c.
func (o Operator) Times(c tape.Complex) Operator {
	if v, constant := c.Value(); constant {
		return o.Scale(v)
	}
	var terms []Term
	for _, term := range o.terms {
		terms = append(terms, Term{term.Coef.Mul(c.Re), term.Matrix}, Term{term.Coef.Mul(c.Im), term.Matrix.Scale(1i)})
	}
	return New(o.rows, o.cols, terms...).compact()
}

// Add returns o + p.
func (o Operator) Add(p Operator) Operator {
	return New(max(o.rows, p.rows), max(o.cols, p.cols), slices.Concat(o.terms, p.terms)...)
}

// Sub returns o − p.
func (o Operator) Sub(p Operator) Operator { return o.Add(p.Scale(-1)) }

// Mul returns the product o·p.
func (o Operator) Mul(p Operator) Operator {
	return o.bilinear(p, o.rows, p.cols, matrix.Matrix.Mul)
}

// Kron returns the tensor product o ⊗ p.
func (o Operator) Kron(p Operator) Operator {
	return o.bilinear(p, o.rows*p.rows, o.cols*p.cols, matrix.Matrix.Kron)
}

func (o Operator) bilinear(p Operator, rows, cols int, combine func(a, b matrix.Matrix) matrix.Matrix) Operator {
	var terms []Term
	for _, a := range o.terms {
		for _, b := range p.terms {
			if m := combine(a.Matrix, b.Matrix); len(m.Entries) > 0 {
				terms = append(terms, Term{a.Coef.Mul(b.Coef), m})
			}
		}
	}
	return New(rows, cols, terms...).compact()
}

// compact rewrites an operator that has more terms than real numbers with one
// term for each, so that repeated products do not multiply their number.
func (o Operator) compact() Operator {
	if len(o.terms) <= 8 {
		return o
	}
	entries := o.Entries()
	if len(o.terms) <= 2*len(entries) {
		return o
	}
	return FromEntries(o.rows, o.cols, entries)
}

// Entry is the formula of one element of an operator.
type Entry struct {
	Row, Col int
	Value    tape.Complex
}

// Entries returns the elements that are not always zero, row by row.
func (o Operator) Entries() []Entry {
	type share struct {
		matrix.Entry
		coef *tape.Node
	}
	var shares []share
	for _, term := range o.terms {
		for _, e := range term.Matrix.Entries {
			shares = append(shares, share{e, term.Coef})
		}
	}
	place := func(s share) int { return s.Row*o.cols + s.Col }
	slices.SortStableFunc(shares, func(a, b share) int { return place(a) - place(b) })
	var entries []Entry
	var re, im []float64
	var coefs []*tape.Node
	for i, s := range shares {
		re, im, coefs = append(re, real(s.Value)), append(im, imag(s.Value)), append(coefs, s.coef)
		if i+1 == len(shares) || place(shares[i+1]) != place(s) {
			entries = append(entries, Entry{s.Row, s.Col, tape.Complex{Re: tape.Sum(re, coefs), Im: tape.Sum(im, coefs)}})
			re, im, coefs = re[:0], im[:0], coefs[:0]
		}
	}
	return entries
}

// FromEntries is the reverse of [Operator.Entries].
func FromEntries(rows, cols int, entries []Entry) Operator {
	var terms []Term
	var fixed []matrix.Entry
	for _, e := range entries {
		if v, constant := e.Value.Value(); constant {
			fixed = append(fixed, matrix.Entry{Row: e.Row, Col: e.Col, Value: v})
			continue
		}
		unit := matrix.New(rows, cols, matrix.Entry{Row: e.Row, Col: e.Col, Value: 1})
		terms = append(terms, Term{e.Value.Re, unit}, Term{e.Value.Im, unit.Scale(1i)})
	}
	return New(rows, cols, append(terms, Term{tape.One, matrix.New(rows, cols, fixed...)})...)
}

// IsDiagonal reports whether o is diagonal at all inputs.
func (o Operator) IsDiagonal() bool {
	return !slices.ContainsFunc(o.terms, func(t Term) bool { return !t.Matrix.IsDiagonal() })
}

// IsHermitian reports whether each term is Hermitian. An operator can be
// Hermitian without that, if its coefficients are related.
func (o Operator) IsHermitian() bool {
	return !slices.ContainsFunc(o.terms, func(t Term) bool { return !t.Matrix.IsHermitian() })
}

// Bound returns the formula of an upper bound on the norm of o.
func (o Operator) Bound() *tape.Node {
	weights, sizes := make([]float64, len(o.terms)), make([]*tape.Node, len(o.terms))
	for i, term := range o.terms {
		weights[i], sizes[i] = term.Matrix.Bound(), tape.Abs(term.Coef)
	}
	return tape.Sum(weights, sizes)
}

// WithoutPhase returns the exponent o less the imaginary multiple of the identity
// that leaves it smallest. That changes e^o by a phase, which cancels on a state.
func (o Operator) WithoutPhase() Operator {
	return o.Map(func(m matrix.Matrix) matrix.Matrix {
		low, high := math.Inf(1), math.Inf(-1)
		for i := range m.Rows {
			low, high = min(low, imag(m.At(i, i))), max(high, imag(m.At(i, i)))
		}
		if m.Rows == 0 || low+high == 0 {
			return m
		}
		return m.Add(matrix.Identity(m.Rows).Scale(complex(0, -(low+high)/2)))
	})
}
