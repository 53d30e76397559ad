// Package matrix holds sparse complex matrices. It is for setting a model up:
// every operation allocates its result, and none is used in a step.
package matrix

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"
	"sort"
)

// Matrix is a complex matrix that never changes. The zero value is a zero
// matrix of whatever size a sum needs.
type Matrix struct {
	Rows, Cols int
	Entries    []Entry // those that are not zero, row by row
}

// Entry is one element of a matrix.
type Entry struct {
	Row, Col int
	Value    complex128
}

func byPlace(a, b Entry) int { return cmp.Or(a.Row-b.Row, a.Col-b.Col) }

// New returns the matrix with the given entries, which it takes over. Those in
// one place add up.
func New(rows, cols int, entries ...Entry) Matrix {
	if !slices.IsSortedFunc(entries, byPlace) {
		slices.SortStableFunc(entries, byPlace)
	}
	merged := entries[:0]
	for _, e := range entries {
		if last := len(merged) - 1; last >= 0 && byPlace(merged[last], e) == 0 {
			merged[last].Value += e.Value
		} else {
			merged = append(merged, e)
		}
	}
	return Matrix{rows, cols, slices.DeleteFunc(merged, func(e Entry) bool { return e.Value == 0 })}
}

// Diagonal returns the square matrix with value(i) at (i, i).
func Diagonal(n int, value func(i int) complex128) Matrix {
	entries := make([]Entry, n)
	for i := range entries {
		entries[i] = Entry{i, i, value(i)}
	}
	return New(n, n, entries...)
}

// FromFunction returns the square matrix with value(i, j) at (i, j).
func FromFunction(n int, value func(row, col int) complex128) Matrix {
	entries := make([]Entry, n*n)
	for i := range entries {
		entries[i] = Entry{i / n, i % n, value(i/n, i%n)}
	}
	return New(n, n, entries...)
}

// Identity returns the identity of size n.
func Identity(n int) Matrix { return Diagonal(n, func(int) complex128 { return 1 }) }

// At returns one element.
func (m Matrix) At(row, col int) complex128 {
	if i, found := slices.BinarySearchFunc(m.Entries, Entry{Row: row, Col: col}, byPlace); found {
		return m.Entries[i].Value
	}
	return 0
}

// Row returns the entries of one row.
func (m Matrix) Row(row int) []Entry {
	rest := m.Entries[sort.Search(len(m.Entries), func(i int) bool { return m.Entries[i].Row >= row }):]
	return rest[:sort.Search(len(rest), func(i int) bool { return rest[i].Row > row })]
}

// Map returns the matrix with each entry's value replaced. Zeros stay zero.
func (m Matrix) Map(value func(Entry) complex128) Matrix {
	entries := make([]Entry, 0, len(m.Entries))
	for _, e := range m.Entries {
		if e.Value = value(e); e.Value != 0 {
			entries = append(entries, e)
		}
	}
	return Matrix{m.Rows, m.Cols, entries}
}

// Keep returns the matrix with only the entries that pass a test.
func (m Matrix) Keep(test func(Entry) bool) Matrix {
	return Matrix{m.Rows, m.Cols, slices.DeleteFunc(slices.Clone(m.Entries), func(e Entry) bool { return !test(e) })}
}

// Scale returns c·m.
func (m Matrix) Scale(c complex128) Matrix {
	return m.Map(func(e Entry) complex128 { return c * e.Value })
}

// Conj returns the conjugate of m.
func (m Matrix) Conj() Matrix {
	return m.Map(func(e Entry) complex128 { return cmplx.Conj(e.Value) })
}

// Abs returns the sizes of the entries of m.
func (m Matrix) Abs() Matrix {
	return m.Map(func(e Entry) complex128 { return complex(cmplx.Abs(e.Value), 0) })
}

// Dagger returns the adjoint of m.
func (m Matrix) Dagger() Matrix {
	entries := make([]Entry, len(m.Entries))
	for i, e := range m.Entries {
		entries[i] = Entry{e.Col, e.Row, cmplx.Conj(e.Value)}
	}
	return New(m.Cols, m.Rows, entries...)
}

// Add returns m + n.
func (m Matrix) Add(n Matrix) Matrix {
	a, b := m.Entries, n.Entries
	entries := make([]Entry, 0, len(a)+len(b))
	for len(a) > 0 && len(b) > 0 {
		if byPlace(a[0], b[0]) <= 0 {
			entries, a = append(entries, a[0]), a[1:]
		} else {
			entries, b = append(entries, b[0]), b[1:]
		}
	}
	return New(max(m.Rows, n.Rows), max(m.Cols, n.Cols), append(append(entries, a...), b...)...)
}

// Mul returns the product m·n.
func (m Matrix) Mul(n Matrix) Matrix {
	var entries []Entry
	var row []complex128 // the row being summed, if it has several terms
	var touched []int
	for rest := m.Entries; len(rest) > 0; {
		factors := Matrix{Entries: rest}.Row(rest[0].Row)
		rest, touched = rest[len(factors):], touched[:0]
		if len(factors) == 1 {
			for _, e := range n.Row(factors[0].Col) {
				entries = append(entries, Entry{factors[0].Row, e.Col, factors[0].Value * e.Value})
			}
			continue
		}
		if row == nil {
			row = make([]complex128, n.Cols)
		}
		for _, f := range factors {
			for _, e := range n.Row(f.Col) {
				if row[e.Col] == 0 {
					touched = append(touched, e.Col)
				}
				row[e.Col] += f.Value * e.Value
			}
		}
		slices.Sort(touched)
		for _, col := range touched {
			entries, row[col] = append(entries, Entry{factors[0].Row, col, row[col]}), 0
		}
	}
	return New(m.Rows, n.Cols, entries...)
}

// Kron returns the tensor product m ⊗ n.
func (m Matrix) Kron(n Matrix) Matrix {
	entries := make([]Entry, 0, len(m.Entries)*len(n.Entries))
	for _, a := range m.Entries {
		for _, b := range n.Entries {
			entries = append(entries, Entry{a.Row*n.Rows + b.Row, a.Col*n.Cols + b.Col, a.Value * b.Value})
		}
	}
	return New(m.Rows*n.Rows, m.Cols*n.Cols, entries...)
}

// Block returns the square of the given size whose first element is (row, col).
func (m Matrix) Block(row, col, size int) Matrix {
	block := Matrix{Rows: size, Cols: size}
	for _, e := range m.Entries {
		if i, j := e.Row-row, e.Col-col; i >= 0 && i < size && j >= 0 && j < size {
			block.Entries = append(block.Entries, Entry{i, j, e.Value})
		}
	}
	return block
}

// Trace returns the sum of the diagonal.
func (m Matrix) Trace() (trace complex128) {
	for _, e := range m.Entries {
		if e.Row == e.Col {
			trace += e.Value
		}
	}
	return trace
}

// Bound is an upper bound on the largest singular value, and close to it for a
// banded matrix. It is not finite if an entry is not.
func (m Matrix) Bound() float64 {
	if len(m.Entries) == 1 {
		return cmplx.Abs(m.Entries[0].Value)
	}
	rows, cols := make([]float64, m.Rows+1), make([]float64, m.Cols+1)
	for _, e := range m.Entries {
		size := cmplx.Abs(e.Value)
		rows[e.Row] += size
		cols[e.Col] += size
	}
	return math.Sqrt(slices.Max(rows)) * math.Sqrt(slices.Max(cols))
}

// Frobenius returns the root of the summed squares of the entries.
func (m Matrix) Frobenius() (norm float64) {
	for _, e := range m.Entries {
		norm = math.Hypot(norm, cmplx.Abs(e.Value))
	}
	return norm
}

// IsFinite reports whether m is free of NaN and infinities.
func (m Matrix) IsFinite() bool { return m.Bound() <= math.MaxFloat64 }

// IsDiagonal reports whether all entries lie on the diagonal.
func (m Matrix) IsDiagonal() bool {
	return !slices.ContainsFunc(m.Entries, func(e Entry) bool { return e.Row != e.Col })
}

// IsHermitian reports whether m equals its adjoint, up to rounding.
func (m Matrix) IsHermitian() bool {
	return m.Add(m.Dagger().Scale(-1)).Bound() <= 1e-11*m.Bound()+1e-300
}
