package matrix

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Eigenspace is an eigenvalue of a Hermitian matrix, with its projector.
type Eigenspace struct {
	Value     float64
	Projector Matrix
}

// eigenpair is an eigenvalue and a vector on some of the levels, whose outer
// product, times weight, is its share of the projector.
type eigenpair struct {
	value, weight float64
	levels        []int
	vector        []complex128
}

// eigenpairs diagonalises a finite Hermitian matrix, lowest value first. It
// takes each set of coupled levels apart, so that zeros between sets stay exact.
func (m Matrix) eigenpairs() (pairs []eigenpair) {
	place, finite := make([]int, m.Rows), m.IsFinite() // place is of a level in its set
	for _, levels := range m.coupledSets() {
		n, isReal := len(levels), true
		for i, level := range levels {
			place[level] = i
			isReal = isReal && !slices.ContainsFunc(m.Row(level), func(e Entry) bool { return imag(e.Value) != 0 })
		}
		// A + iB has the eigenvalues of the real [[A, −B], [B, A]], which has each twice.
		size, weight := 2*n, 0.5
		if isReal {
			size, weight = n, 1
		}
		symmetric := mat.NewSymDense(size, nil)
		for i, level := range levels {
			for _, e := range m.Row(level) {
				j := place[e.Col]
				symmetric.SetSym(i, j, real(e.Value))
				if !isReal {
					symmetric.SetSym(n+i, n+j, real(e.Value))
					symmetric.SetSym(n+i, j, imag(e.Value))
				}
			}
		}
		var eigen mat.EigenSym
		if !finite || !eigen.Factorize(symmetric, true) {
			return []eigenpair{{math.NaN(), 1, levels[:1], []complex128{cmplx.NaN()}}}
		}
		vectors := eigen.RawQ()
		for k, value := range eigen.RawValues() {
			vector := make([]complex128, n)
			for i := range vector {
				vector[i] = complex(vectors.At(i, k), 0)
				if !isReal {
					vector[i] += complex(0, vectors.At(n+i, k))
				}
			}
			pairs = append(pairs, eigenpair{value, weight, levels, vector})
		}
	}
	slices.SortStableFunc(pairs, func(a, b eigenpair) int { return cmp.Compare(a.value, b.value) })
	return pairs
}

// coupledSets groups the levels that entries connect.
func (m Matrix) coupledSets() (sets [][]int) {
	both, seen := m.Abs().Add(m.Abs().Dagger()), make([]bool, m.Rows)
	for first := range seen {
		if seen[first] {
			continue
		}
		set := []int{first}
		seen[first] = true
		for i := 0; i < len(set); i++ {
			for _, e := range both.Row(set[i]) {
				if !seen[e.Col] {
					set, seen[e.Col] = append(set, e.Col), true
				}
			}
		}
		sets = append(sets, set)
	}
	return sets
}

// combine returns Σ f(value) × the pair's share of its projector.
func combine(n int, pairs []eigenpair, f func(float64) complex128) Matrix {
	dense, largest := make([]complex128, n*n), 0.0
	for _, p := range pairs {
		factor := f(p.value) * complex(p.weight, 0)
		largest = max(largest, cmplx.Abs(factor))
		for i, row := range p.levels {
			left := factor * p.vector[i]
			for j, col := range p.levels {
				dense[row*n+col] += left * cmplx.Conj(p.vector[j])
			}
		}
	}
	// What is left where terms cancelled would make a sparse or real result dense or complex.
	clean := func(x float64) float64 {
		if math.Abs(x) < 2e-15*largest {
			return 0
		}
		return x
	}
	var entries []Entry
	for i, v := range dense {
		if v = complex(clean(real(v)), clean(imag(v))); v != 0 {
			entries = append(entries, Entry{i / n, i % n, v})
		}
	}
	return Matrix{n, n, entries}
}

// Eigenvalues returns the lowest and the highest eigenvalue of a Hermitian matrix.
func (m Matrix) Eigenvalues() (low, high float64) {
	pairs := m.eigenpairs()
	return pairs[0].value, pairs[len(pairs)-1].value
}

// Eigenspaces returns those of a Hermitian matrix, lowest first. Eigenvalues
// that differ by no more than tolerance count as one.
func (m Matrix) Eigenspaces(tolerance float64) (spaces []Eigenspace) {
	for pairs := m.eigenpairs(); len(pairs) > 0; {
		n := 1
		for n < len(pairs) && pairs[n].value-pairs[0].value <= tolerance {
			n++
		}
		spaces = append(spaces, Eigenspace{pairs[n/2].value, combine(m.Rows, pairs[:n], func(float64) complex128 { return 1 })})
		pairs = pairs[n:]
	}
	return spaces
}

// Function returns f(m), for a Hermitian matrix.
func (m Matrix) Function(f func(float64) complex128) Matrix {
	if m.IsDiagonal() {
		return Diagonal(m.Rows, func(i int) complex128 { return f(real(m.At(i, i))) })
	}
	rounding := 1e-14 * m.Bound() // which a square root would make large
	return combine(m.Rows, m.eigenpairs(), func(value float64) complex128 {
		if math.Abs(value) < rounding {
			value = 0
		}
		return f(value)
	})
}

// Exp returns the exponential of a square matrix. It is a Taylor series with
// scaling and squaring, which keeps structural zeros exactly zero.
func (m Matrix) Exp() Matrix {
	norm := m.Bound()
	switch {
	case m.IsDiagonal():
		return Diagonal(m.Rows, func(i int) complex128 { return cmplx.Exp(m.At(i, i)) })
	case !(norm < 1e15):
		return Identity(m.Rows).Scale(cmplx.NaN())
	}
	halvings, terms := TaylorPlan(norm, 0.5)
	sum := Identity(m.Rows)
	for k := terms; k > 0; k-- {
		sum = Identity(m.Rows).Add(m.Mul(sum).Scale(complex(math.Ldexp(1/float64(k), -halvings), 0)))
	}
	for range halvings {
		sum = sum.Mul(sum)
	}
	return sum
}

// TaylorPlan returns how often to halve a finite norm to bring it within limit,
// and how many terms then bring the exponential series to full precision.
func TaylorPlan(norm, limit float64) (halvings, terms int) {
	for ; norm > limit; norm /= 2 {
		halvings++
	}
	for size := norm; size > 1e-17; size *= norm / float64(terms+1) {
		terms++
	}
	return halvings, terms
}
