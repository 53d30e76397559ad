package estimate

import (
	"math"
	"math/cmplx"

	"github.com/qconsole/qconsole/engine/quantum"
	"github.com/qconsole/qconsole/internal/matrix"
	"github.com/qconsole/qconsole/internal/operator"
)

// sameEigenvalue is how close two eigenvalues must be to count as one result.
const sameEigenvalue = 1e-9

// measurement is a projective measurement: its possible results, lowest first.
type measurement []eigenspace

// eigenspace is one result, with an orthonormal basis of the states that give it.
type eigenspace struct {
	value float64
	basis []ket
}

// ket holds a vector's amplitudes that are not zero.
type ket []amplitude

type amplitude struct {
	level int
	value complex128
}

// newMeasurement returns that of a constant observable.
func newMeasurement(observable quantum.Operator, levels int) (m measurement) {
	fixed, _ := operator.Operator(observable).Constant()
	if observable.IsZero() {
		fixed = matrix.New(levels, levels)
	}
	for _, space := range fixed.Eigenspaces(sameEigenvalue) {
		m = append(m, eigenspace{space.Value, basisOf(space.Projector)})
	}
	return m
}

// basisOf factors a projector as Σ|v⟩⟨v|, by Cholesky's method with pivoting.
func basisOf(projector matrix.Matrix) (basis []ket) {
	n := projector.Rows
	rest := make([]complex128, n*n)
	for _, e := range projector.Entries {
		rest[e.Row*n+e.Col] = e.Value
	}
	for range int(math.Round(real(projector.Trace()))) {
		pivot := 0
		for i := range n {
			if real(rest[i*n+i]) > real(rest[pivot*n+pivot]) {
				pivot = i
			}
		}
		var v ket
		for i := range n {
			if a := rest[i*n+pivot] / cmplx.Sqrt(rest[pivot*n+pivot]); cmplx.Abs(a) > 1e-15 {
				v = append(v, amplitude{i, a})
			}
		}
		for _, a := range v {
			for _, b := range v {
				rest[a.level*n+b.level] -= a.value * cmplx.Conj(b.value)
			}
		}
		basis = append(basis, v)
	}
	return basis
}

// dot returns ⟨v|w⟩.
func (v ket) dot(w []complex128) (sum complex128) {
	for _, a := range v {
		sum += cmplx.Conj(a.value) * w[a.level]
	}
	return sum
}

// dense is a Hermitian matrix, with room for its product with a ket.
type dense struct {
	columns []complex128
	product []complex128
}

func newDense(levels int) *dense {
	return &dense{make([]complex128, levels*levels), make([]complex128, levels)}
}

func (d *dense) set(from quantum.Density) {
	n := len(d.product)
	for col := range n {
		for row := range col + 1 {
			entry := from.At(row, col)
			d.columns[col*n+row], d.columns[row*n+col] = entry, cmplx.Conj(entry)
		}
	}
}

// times returns d|v⟩, which is valid until the next call.
func (d *dense) times(v ket) []complex128 {
	clear(d.product)
	for _, a := range v {
		for row, entry := range d.columns[a.level*len(d.product):][:len(d.product)] {
			d.product[row] += entry * a.value
		}
	}
	return d.product
}

// probability returns Tr(Πρ).
func (s *eigenspace) probability(rho *dense) (p float64) {
	for _, v := range s.basis {
		p += real(v.dot(rho.times(v)))
	}
	return max(p, 0)
}

// pastMean returns Σ m Tr(ΠρΠE) / Σ Tr(ΠρΠE), over the results m. In the
// eigenbasis that costs N³ at most, and N² for a diagonal observable.
func (m measurement) pastMean(rho, effect *dense) float64 {
	sum, total := 0.0, 0.0
	for _, space := range m {
		weight := 0.0
		for _, v := range space.basis {
			rhoV, effectV := rho.times(v), effect.times(v)
			for _, w := range space.basis {
				weight += real(w.dot(rhoV) * cmplx.Conj(w.dot(effectV)))
			}
		}
		weight = max(weight, 0)
		sum, total = sum+space.value*weight, total+weight
	}
	return sum / total
}
