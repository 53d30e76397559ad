package quantum

import (
	"math"
	"math/cmplx"
)

// Op is the operator [[A, B], [C, D]] in the basis (excited, ground).
type Op struct{ A, B, C, D complex128 }

// Scalar returns c times the identity.
func Scalar(c complex128) Op { return Op{A: c, D: c} }

// Add returns o + p.
func (o Op) Add(p Op) Op { return Op{o.A + p.A, o.B + p.B, o.C + p.C, o.D + p.D} }

// Scale returns c·o.
func (o Op) Scale(c complex128) Op { return Op{c * o.A, c * o.B, c * o.C, c * o.D} }

// Mul returns the product o·p.
func (o Op) Mul(p Op) Op {
	return Op{
		o.A*p.A + o.B*p.C, o.A*p.B + o.B*p.D,
		o.C*p.A + o.D*p.C, o.C*p.B + o.D*p.D,
	}
}

// Dagger returns the adjoint of o.
func (o Op) Dagger() Op {
	return Op{cmplx.Conj(o.A), cmplx.Conj(o.C), cmplx.Conj(o.B), cmplx.Conj(o.D)}
}

// Norm returns the largest singular value of o.
func (o Op) Norm() float64 {
	_, high := o.Dagger().Mul(o).spectrum()
	return math.Sqrt(high)
}

// IsHermitian reports whether o equals its adjoint, up to rounding.
func (o Op) IsHermitian() bool {
	skew := math.Abs(imag(o.A)) + math.Abs(imag(o.D)) + abs1(o.B-cmplx.Conj(o.C))
	return skew <= 1e-12*(1+o.bound())
}

// IsFinite reports whether o is free of NaN and infinities.
func (o Op) IsFinite() bool { return o.bound() <= math.MaxFloat64 }

// Exp returns the operator exponential of o.
func (o Op) Exp() Op {
	mean, traceless := o.split()
	return expTraceless(traceless).Scale(cmplx.Exp(mean))
}

// Pauli writes the Hermitian part of o as c + v·(σx, σy, σz), so that its
// expectation in a state with Bloch vector r is c + v·r.
func (o Op) Pauli() (c float64, v Bloch) {
	return real(o.A+o.D) / 2, Bloch{real(o.B+o.C) / 2, imag(o.C-o.B) / 2, real(o.A-o.D) / 2}
}

// spectrum returns the eigenvalues of the Hermitian part of o.
func (o Op) spectrum() (low, high float64) {
	c, v := o.Pauli()
	r := v.Length()
	return c - r, c + r
}

// split writes o as mean·I + traceless.
func (o Op) split() (mean complex128, traceless Op) {
	half := (o.A - o.D) * 0.5
	return (o.A + o.D) * 0.5, Op{half, o.B, o.C, -half}
}

// times is Scale for a real factor, at half the cost.
func (o Op) times(f float64) Op {
	return Op{times(f, o.A), times(f, o.B), times(f, o.C), times(f, o.D)}
}

// bound is a cheap upper bound on Norm.
func (o Op) bound() float64 {
	return max(abs1(o.A), abs1(o.D)) + max(abs1(o.B), abs1(o.C))
}

func times(f float64, c complex128) complex128 { return complex(f*real(c), f*imag(c)) }
func abs1(c complex128) float64                { return math.Abs(real(c)) + math.Abs(imag(c)) }
func abs2(c complex128) float64                { return real(c)*real(c) + imag(c)*imag(c) }
