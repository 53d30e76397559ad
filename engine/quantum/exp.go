package quantum

import (
	"math"
	"math/cmplx"
)

// Every exponential here is a Taylor series, with scaling and squaring for
// large arguments. Unlike a diagonalisation, that keeps structural zeros
// exactly zero, which is what lets a population of 1e-40 survive a step.

// taylorPlan returns how often to halve a matrix of the given norm, and how
// many terms then bring its exponential series to full precision.
func taylorPlan(norm float64) (halvings, terms int) {
	for ; norm > 0.5; norm /= 2 {
		halvings++
	}
	for size := norm; size > 1e-17; size *= norm / float64(terms+1) {
		terms++
	}
	return halvings, terms
}

// expTraceless returns cosh(s) + n·sinh(s)/s, where n² = s².
func expTraceless(n Op) Op {
	s2 := n.A*n.A + n.B*n.C
	var cosh, sinhc complex128
	switch {
	case abs1(s2) < seriesRadius*seriesRadius:
		cosh, sinhc = coshSinhc(s2)
	case n.B == 0 && n.C == 0:
		// cosh(s) − sinh(s) would round the smaller entry away.
		return Op{A: cmplx.Exp(n.A), D: cmplx.Exp(n.D)}
	default:
		s := cmplx.Sqrt(s2)
		cosh, sinhc = cmplx.Cosh(s), cmplx.Sinh(s)/s
	}
	return Op{cosh + sinhc*n.A, sinhc * n.B, sinhc * n.C, cosh + sinhc*n.D}
}

// seriesRadius is the |s| up to which coshSinhc has full precision.
const seriesRadius = 0.25

// coshSinhc returns cosh(s) and sinh(s)/s from z = s².
func coshSinhc(z complex128) (cosh, sinhc complex128) {
	z2 := z * z
	z4 := z2 * z2
	cosh = 1 + times(1./2, z) + z2*(1./24+times(1./720, z)) + z4*(1./40320+times(1./3628800, z)+times(1./479001600, z2))
	sinhc = 1 + times(1./6, z) + z2*(1./120+times(1./5040, z)) + z4*(1./362880+times(1./39916800, z))
	return cosh, sinhc
}

// realCoshSinhc is coshSinhc for a real z, at a third of the cost.
func realCoshSinhc(z float64) (cosh, sinhc float64) {
	z2 := z * z
	return 1 + z*(1./2) + z2*(1./24+z*(1./720)+z2*(1./40320+z*(1./3628800+z*(1./479001600)))),
		1 + z*(1./6) + z2*(1./120+z*(1./5040)+z2*(1./362880+z*(1./39916800)))
}

// joint is an operator on the atom and one field slice, as blocks of atomic
// operators: pv takes the slice from its vacuum to one photon, and so on.
type joint struct{ pp, pv, vp, vv Op }

// blockColumn is one block column of a joint operator.
type blockColumn struct{ photon, vacuum Op }

func (j *joint) apply(c blockColumn) blockColumn {
	return blockColumn{
		j.pp.Mul(c.photon).Add(j.pv.Mul(c.vacuum)),
		j.vp.Mul(c.photon).Add(j.vv.Mul(c.vacuum)),
	}
}

// series returns exp(j)·c, to the given number of terms.
func (j *joint) series(c blockColumn, terms int) blockColumn {
	sum := c
	for k := terms; k > 0; k-- {
		next, f := j.apply(sum), 1/float64(k)
		sum = blockColumn{c.photon.Add(next.photon.times(f)), c.vacuum.Add(next.vacuum.times(f))}
	}
	return sum
}

// kraus returns ⟨vacuum|M|vacuum⟩ and ⟨photon|M|vacuum⟩ for the interaction
//
//	M = exp(−i [L1 ⊗ σ₊σ₋ + λ L2 ⊗ σ₊ + λ L2† ⊗ σ₋ + dt L3 ⊗ I]).
func kraus(g Generators, dt float64) (k0, k1 Op) {
	coupling, drive := g.L2.times(math.Sqrt(dt)), g.L3.times(dt)
	halvings, terms := taylorPlan(g.L1.bound() + coupling.bound() + drive.bound())
	f := complex(0, -math.Ldexp(1, -halvings))
	exponent := joint{g.L1.Add(drive).Scale(f), coupling.Scale(f), coupling.Dagger().Scale(f), drive.Scale(f)}

	// The slice starts in its vacuum, so only squaring needs the other column.
	fromVacuum := exponent.series(blockColumn{vacuum: Scalar(1)}, terms)
	if halvings > 0 {
		fromPhoton := exponent.series(blockColumn{photon: Scalar(1)}, terms)
		for range halvings {
			m := joint{fromPhoton.photon, fromVacuum.photon, fromPhoton.vacuum, fromVacuum.vacuum}
			fromPhoton, fromVacuum = m.apply(fromPhoton), m.apply(fromVacuum)
		}
	}
	return fromVacuum.vacuum, fromVacuum.photon
}

// exp returns the map that the generator m yields after the time t.
func (m *Map) exp(t float64) Map {
	norm := 0.0
	for _, row := range m {
		norm = max(norm, math.Abs(row[0])+math.Abs(row[1])+math.Abs(row[2])+math.Abs(row[3]))
	}
	halvings, terms := taylorPlan(min(norm*t, math.MaxFloat64))
	t = math.Ldexp(t, -halvings)
	sum := identityMap
	for k := terms; k > 0; k-- {
		next := m.after(&sum)
		sum = mix(1, &identityMap, t/float64(k), &next)
	}
	for range halvings {
		sum = sum.after(&sum)
	}
	return sum
}
