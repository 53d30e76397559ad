package quantum_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/qconsole/qconsole/engine/quantum"
)

func randomOp(r *rand.Rand) quantum.Op {
	c := func() complex128 { return complex(r.NormFloat64(), r.NormFloat64()) }
	return quantum.Op{A: c(), B: c(), C: c(), D: c()}
}

func randomHermitian(r *rand.Rand) quantum.Op {
	o := randomOp(r)
	return o.Add(o.Dagger()).Scale(0.5)
}

// randomModel makes all three generators depend on the control.
func randomModel(r *rand.Rand, kind quantum.Kind, dt float64) *quantum.Model {
	fixed := quantum.Generators{L1: randomHermitian(r), L2: randomOp(r), L3: randomHermitian(r)}
	slope := quantum.Generators{L1: randomHermitian(r), L2: randomOp(r), L3: randomHermitian(r)}
	if kind == quantum.Analog {
		fixed.L1, slope.L1 = quantum.Op{}, quantum.Op{}
	}
	return &quantum.Model{
		Dt:       dt,
		Detector: quantum.Detector{Kind: kind, Efficiency: 1, Phase: 6 * r.Float64()},
		Generators: func(u float64) quantum.Generators {
			at := func(a, b quantum.Op) quantum.Op { return a.Add(b.Scale(complex(u, 0))) }
			return quantum.Generators{L1: at(fixed.L1, slope.L1), L2: at(fixed.L2, slope.L2), L3: at(fixed.L3, slope.L3)}
		},
	}
}

func entries(o quantum.Op) [2][2]complex128 { return [2][2]complex128{{o.A, o.B}, {o.C, o.D}} }

// interaction returns M(u) on atom ⊗ slice, index 2·atom + slice, where slice
// 1 is the vacuum. gonum exponentiates it as a real matrix of twice the size.
func interaction(m *quantum.Model, u float64) (unitary [4][4]complex128) {
	g, lambda := m.Generators(u), complex(math.Sqrt(m.Dt), 0)
	terms := [][2]quantum.Op{
		{g.L1, {A: 1}}, {g.L2.Scale(lambda), {B: 1}}, {g.L2.Dagger().Scale(lambda), {C: 1}},
		{g.L3.Scale(lambda * lambda), {A: 1, D: 1}},
	}
	exponent := mat.NewDense(8, 8, nil)
	for n := range 16 {
		i, j := n/4, n%4
		var h complex128
		for _, term := range terms {
			h += -1i * entries(term[0])[i/2][j/2] * entries(term[1])[i%2][j%2]
		}
		exponent.Set(i, j, real(h))
		exponent.Set(i+4, j+4, real(h))
		exponent.Set(i+4, j, imag(h))
		exponent.Set(i, j+4, -imag(h))
	}
	var result mat.Dense
	result.Exp(exponent)
	for n := range 16 {
		unitary[n/4][n%4] = complex(result.At(n/4, n%4), result.At(n/4+4, n%4))
	}
	return unitary
}

const fieldSlices = 5

// universe is the state vector of the atom and all the slices.
type universe [2][1 << fieldSlices]complex128

// measured lets one slice interact, and projects it on the vector outcome.
func (psi universe) measured(unitary [4][4]complex128, slice int, outcome [2]complex128) (next universe) {
	bit := 1 << slice
	for field := range psi[0] {
		if field&bit != 0 {
			continue
		}
		in := [4]complex128{psi[0][field], psi[0][field|bit], psi[1][field], psi[1][field|bit]}
		for atom := range 2 {
			var overlap complex128
			for n := range 8 {
				overlap += cmplx.Conj(outcome[n/4]) * unitary[2*atom+n/4][n%4] * in[n%4]
			}
			next[atom][field], next[atom][field|bit] = overlap*outcome[0], overlap*outcome[1]
		}
	}
	return next
}

// atom traces the field out. The trace of the result is the probability.
func (psi universe) atom() (rho quantum.State) {
	for field := range psi[0] {
		e, g := psi[0][field], psi[1][field]
		rho.EE += real(e * cmplx.Conj(e))
		rho.GG += real(g * cmplx.Conj(g))
		rho.Re += real(e * cmplx.Conj(g))
		rho.Im += imag(e * cmplx.Conj(g))
	}
	return rho
}

type outcome struct {
	vector        [2]complex128
	dy, reference float64
}

func outcomesOf(m *quantum.Model) [2]outcome {
	lambda := math.Sqrt(m.Dt)
	if m.Detector.Kind == quantum.Counting {
		click := math.Pow(math.Sin(lambda), 2)
		return [2]outcome{{[2]complex128{0, 1}, 0, 1 - click}, {[2]complex128{1, 0}, 1, click}}
	}
	photon := cmplx.Rect(math.Sqrt2/2, -m.Detector.Phase)
	return [2]outcome{{[2]complex128{-photon, math.Sqrt2 / 2}, -lambda, 0.5}, {[2]complex128{photon, math.Sqrt2 / 2}, lambda, 0.5}}
}

func TestFilterEqualsTheFullStateVector(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for trial := range 16 {
		m := randomModel(r, []quantum.Kind{quantum.Homodyne, quantum.Counting}[trial%2], []float64{0.001, 0.3}[trial/2%2])
		var start universe
		start[0][1<<fieldSlices-1], start[1][1<<fieldSlices-1] = cmplx.Rect(0.6, 6*r.Float64()), 0.8
		feedback := make([]float64, 2<<fieldSlices) // a control for every history
		for i := range feedback {
			feedback[i] = r.NormFloat64()
		}
		total := 0.0
		for record := range 1 << fieldSlices {
			psi, filter, history, reference := start, quantum.NewFilter(m, start.atom()), 1, 1.0
			for l := range fieldSlices {
				bit := record >> l & 1
				u, seen := feedback[history], outcomesOf(m)[bit]
				psi = psi.measured(interaction(m, u), l, seen.vector)
				update(t, filter, u, seen.dy)
				history, reference = 2*history+bit, reference*seen.reference

				rho := psi.atom()
				nearBloch(t, filter.State().Bloch(), rho.Scale(1/rho.Trace()).Bloch(), 1e-9)
				near(t, "probability ratio", math.Exp(filter.LogLik())*reference/rho.Trace(), 1, 1e-9)
			}
			total += psi.atom().Trace()
		}
		near(t, "total probability", total, 1, 1e-12)
	}
}
