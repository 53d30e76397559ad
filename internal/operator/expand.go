package operator

import (
	"maps"
	"math"
	"slices"

	"github.com/qconsole/qconsole/internal/matrix"
	"github.com/qconsole/qconsole/internal/tape"
)

// Range is the values from Low to High.
type Range struct{ Low, High float64 }

// Limit holds while the value of Formula is within Range.
type Limit struct {
	Formula *tape.Node
	Range
}

// Accuracy says how closely [Expand] follows the exponential.
type Accuracy struct {
	// Tolerance is the largest part of an entry that may be left out.
	Tolerance float64
	// Trim, if positive, is how large the coefficients typically are, as a share of
	// their limits. Entries that are then negligible in their row are left out,
	// unless Keep or the exponent has them. That keeps a banded result narrow.
	Trim float64
	Keep matrix.Matrix
	// Budget bounds the multiplications spent on the expansion.
	Budget int
}

const (
	// maxSpread is the largest norm of the varying part of an exponent, and maxTurn
	// that of one that only turns the state. At the very limits, cancellation in the
	// series then costs the smallest entries three digits.
	maxSpread = 3
	maxTurn   = 8
	// negligible is the share of its row's first-order entries that trimming drops.
	negligible = 2e-3
)

// Expand writes e^x as a polynomial in the coefficients of x, with fixed
// matrices, so that no step has to compute an exponential. It holds within the
// limits, of which there is one for each term. The constant part of x may be of
// any size. Expand fails if the rest is too large, or the budget runs out.
func Expand(x Operator, limits []Limit, a Accuracy) (_ Operator, ok bool) {
	e := expansion{size: x.rows, budget: a.Budget}
	exponent, spread := e.centre(x, limits)
	norm := spread + exponent[e.unit].Bound()
	reach := float64(maxSpread)
	if x.Scale(1i).IsHermitian() {
		reach = maxTurn
	}
	if !(spread <= reach && norm < 1e9) {
		return Operator{}, false
	}
	halvings, _ := matrix.TaylorPlan(norm, reach)
	e.tolerance = math.Ldexp(a.Tolerance/8, -halvings)

	// The sum leaves out the identity, so that pruning spares first-order entries.
	step := exponent.scale(math.Ldexp(1, -halvings))
	sum, term := step, step
	for k := 2.0; len(term) > 0 && e.budget > 0; k++ {
		term = e.multiply(term.scale(1/k), step)
		sum = sum.add(term)
	}
	for range halvings {
		sum = sum.scale(2).add(e.multiply(sum, sum))
	}
	if e.budget <= 0 {
		return Operator{}, false
	}
	if a.Trim > 0 {
		sum = trim(sum, exponent, a)
	}
	return e.operator(sum.add(polynomial{e.unit: matrix.Identity(e.size)})), true
}

// polynomial has a matrix for each monomial, which is the power of each variable
// as one byte.
type polynomial map[string]matrix.Matrix

// monomials lists them by degree, so that every sum is taken in one order.
func (p polynomial) monomials() []string {
	sorted := slices.Sorted(maps.Keys(p))
	slices.SortStableFunc(sorted, func(a, b string) int { return degree(a) - degree(b) })
	return sorted
}

func degree(monomial string) (sum int) {
	for _, power := range []byte(monomial) {
		sum += int(power)
	}
	return sum
}

func (p polynomial) scale(f float64) polynomial {
	scaled := polynomial{}
	for monomial, m := range p {
		scaled[monomial] = m.Scale(complex(f, 0))
	}
	return scaled
}

func (p polynomial) add(q polynomial) polynomial {
	sum := maps.Clone(p)
	for monomial, m := range q {
		sum[monomial] = sum[monomial].Add(m)
	}
	return sum
}

type expansion struct {
	size      int
	variables []*tape.Node // each from −1 to 1
	unit      string       // the monomial 1
	tolerance float64
	budget    int
}

// centre rewrites x in variables from −1 to 1, and returns the norm of the part
// that varies. It expands about 0 where it can, which keeps what vanishes there exact.
func (e *expansion) centre(x Operator, limits []Limit) (exponent polynomial, spread float64) {
	constant := matrix.Matrix{Rows: e.size, Cols: e.size}
	var slopes []matrix.Matrix
	for i, term := range x.terms {
		r, middle := limits[i], 0.0
		if r.Low > 0 || r.High < 0 {
			middle = (r.Low + r.High) / 2
		}
		constant = constant.Add(term.Matrix.Scale(complex(middle, 0)))
		if radius := max(r.High-middle, middle-r.Low); radius != 0 {
			e.variables = append(e.variables, term.Coef.Sub(tape.Const(middle)).Scale(1/radius))
			slopes = append(slopes, term.Matrix.Scale(complex(radius, 0)))
		}
	}
	e.unit = string(make([]byte, len(slopes)))
	exponent = polynomial{e.unit: constant}
	for i, slope := range slopes {
		exponent[e.unit[:i]+"\x01"+e.unit[i+1:]] = slope
		spread += slope.Bound()
	}
	return exponent, spread
}

// multiply returns p·q without its entries below the tolerance.
func (e *expansion) multiply(p, q polynomial) polynomial {
	const overhead = 100 // of one product, in multiplications
	product, powers := polynomial{}, []byte(e.unit)
	right := q.monomials()
	bounds := make([]float64, len(right))
	for j, b := range right {
		bounds[j] = q[b].Bound()
	}
	for _, a := range p.monomials() {
		bound := p[a].Bound()
		for j, b := range right {
			if bound*bounds[j] < e.tolerance/4 {
				continue
			}
			e.budget -= overhead + len(p[a].Entries)*(len(q[b].Entries)/e.size+8)
			if e.budget <= 0 {
				return nil
			}
			for k := range powers {
				powers[k] = a[k] + b[k]
			}
			product[string(powers)] = product[string(powers)].Add(p[a].Mul(q[b]))
		}
	}
	for monomial, m := range product {
		product[monomial] = m.Keep(func(entry matrix.Entry) bool {
			return math.Abs(real(entry.Value))+math.Abs(imag(entry.Value)) >= e.tolerance
		})
	}
	maps.DeleteFunc(product, func(_ string, m matrix.Matrix) bool { return len(m.Entries) == 0 })
	return product
}

// typical returns the sizes of the entries where each variable is at.
func (p polynomial) typical(at float64) (sizes matrix.Matrix) {
	for _, monomial := range p.monomials() {
		sizes = sizes.Add(p[monomial].Abs().Scale(complex(math.Pow(at, float64(degree(monomial))), 0)))
	}
	return sizes
}

func trim(sum, exponent polynomial, a Accuracy) polynomial {
	first, sizes := exponent.typical(a.Trim), sum.typical(a.Trim)
	scale := make([]float64, first.Rows)
	for _, e := range first.Entries {
		if e.Row != e.Col {
			scale[e.Row] += real(e.Value)
		}
	}
	kept := sizes.Keep(func(e matrix.Entry) bool { return real(e.Value) > negligible*min(scale[e.Row], scale[e.Col], 0.5) })
	kept = kept.Add(first).Add(a.Keep.Abs()).Add(matrix.Identity(first.Rows))
	trimmed := polynomial{}
	for monomial, m := range sum {
		trimmed[monomial] = m.Keep(func(e matrix.Entry) bool { return kept.At(e.Row, e.Col) != 0 })
	}
	return trimmed
}

func (e *expansion) operator(p polynomial) Operator {
	var terms []Term
	for _, monomial := range p.monomials() {
		terms = append(terms, Term{e.formula([]byte(monomial)), p[monomial]})
	}
	return New(e.size, e.size, terms...)
}

// formula splits a monomial in halves, which others then share, and which keeps
// the chain of products short.
func (e *expansion) formula(powers []byte) *tape.Node {
	total := degree(string(powers))
	switch total {
	case 0:
		return tape.One
	case 1:
		return e.variables[slices.Index(powers, 1)]
	}
	first, second, left := make([]byte, len(powers)), slices.Clone(powers), total/2
	for i, power := range powers {
		first[i] = min(power, byte(left))
		second[i], left = power-first[i], left-int(first[i])
	}
	return e.formula(first).Mul(e.formula(second))
}
