package quantum

import (
	"math/cmplx"
)

// series applies an analog step's K = exp(signal·dy + decay) for samples of
// ordinary size. With the exponent written as mean·I + N, where
//
//	N = [[a, b], [c, −a]]    and    N² = s² = a² + bc,
//
// K is e^mean (cosh s + N sinh(s)/s), and a few terms in s² give both functions
// to full precision. It is spelt out in scalars, which stay in registers where
// an [Op] would not: that makes it several times faster.
type series struct {
	limit   float64 // it holds for dy² below this
	shape   shape
	mean    line // only its real part matters: a phase cancels in KρK†
	a, b, c line
}

// line is a linear function of dy.
type line struct{ slope, offset complex128 }

func (l *line) at(dy float64) complex128  { return times(dy, l.slope) + l.offset }
func (l *line) realAt(dy float64) float64 { return real(l.slope)*dy + real(l.offset) }

// shape says how much of N is zero.
type shape uint8

const (
	complexEntries shape = iota
	realEntries          // as for L = σ₋
	realDiagonal         // as for L = σz
)

func newSeries(signal, decay Op) series {
	slopeMean, slope := signal.split()
	offsetMean, offset := decay.split()
	largest := max(seriesRadius-offset.bound(), 0) / (slope.bound() + abs1(slopeMean) + 1e-30)
	k := series{
		limit: largest * largest, mean: line{slopeMean, offsetMean},
		a: line{slope.A, offset.A}, b: line{slope.B, offset.B}, c: line{slope.C, offset.C},
	}
	isReal := func(n Op) bool { return imag(n.A) == 0 && imag(n.B) == 0 && imag(n.C) == 0 }
	switch {
	case !isReal(slope) || !isReal(offset):
		k.shape = complexEntries
	case slope.B == 0 && slope.C == 0: // then decay is diagonal too
		k.shape = realDiagonal
	default:
		k.shape = realEntries
	}
	return k
}

// logScale is the log of the factor that the two methods below leave out.
func (k *series) logScale(dy float64) float64 { return 2 * k.mean.realAt(dy) }

// complexSandwich returns KρK†.
func (k *series) complexSandwich(rho State, dy float64) State {
	a, b, c := k.a.at(dy), k.b.at(dy), k.c.at(dy)
	cosh, sinhc := coshSinhc(a*a + b*c)
	p, q, r, s := cosh+sinhc*a, sinhc*b, sinhc*c, cosh-sinhc*a // K = [[p, q], [r, s]]

	up, down := complex(rho.Re, rho.Im), complex(rho.Re, -rho.Im)
	ee, eg := times(rho.EE, p)+q*down, p*up+times(rho.GG, q) // Kρ
	ge, gg := times(rho.EE, r)+s*down, r*up+times(rho.GG, s)
	p, q, r, s = cmplx.Conj(p), cmplx.Conj(q), cmplx.Conj(r), cmplx.Conj(s)
	coherence := ee*r + eg*s
	return State{real(ee*p + eg*q), real(ge*r + gg*s), real(coherence), imag(coherence)}
}

// realStep returns half(K half(ρ) K†) for a real N. As det K = 1, the
// imaginary part of the coherence passes through K unchanged.
func (k *series) realStep(half *Map, rho State, dy float64) State {
	// This is half.Apply, which is too large for the compiler to inline.
	rho = State{weigh(&half[0], rho), weigh(&half[1], rho), weigh(&half[2], rho), weigh(&half[3], rho)}
	a := k.a.realAt(dy)
	if k.shape == realDiagonal {
		cosh, sinhc := realCoshSinhc(a * a)
		p, s := cosh+sinhc*a, cosh-sinhc*a
		rho.EE, rho.GG = p*p*rho.EE, s*s*rho.GG // Bayes' rule
	} else {
		b, c := k.b.realAt(dy), k.c.realAt(dy)
		cosh, sinhc := realCoshSinhc(a*a + b*c)
		p, q, r, s := cosh+sinhc*a, sinhc*b, sinhc*c, cosh-sinhc*a
		ee, eg := p*rho.EE+q*rho.Re, p*rho.Re+q*rho.GG
		ge, gg := r*rho.EE+s*rho.Re, r*rho.Re+s*rho.GG
		rho.EE, rho.GG, rho.Re = ee*p+eg*q, ge*r+gg*s, ee*r+eg*s
	}
	return State{weigh(&half[0], rho), weigh(&half[1], rho), weigh(&half[2], rho), weigh(&half[3], rho)}
}
