package quantum

import (
	"math"
	"math/cmplx"

	"github.com/qconsole/qconsole/internal/matrix"
)

// Density is a Hermitian matrix on N levels, as N² real numbers: the diagonal,
// and then the real and the imaginary part of each entry above it, row by row.
// For a qubit those are the four fields of a [State].
type Density []float64

// NewDensity returns the matrix whose entries on and above the diagonal are given.
func NewDensity(levels int, entry func(row, col int) complex128) Density {
	d := make(Density, levels, levels*levels)
	for i := range levels {
		d[i] = real(entry(i, i))
		for j := i + 1; j < levels; j++ {
			v := entry(i, j)
			d = append(d, real(v), imag(v))
		}
	}
	return d
}

// Density returns the state of a qubit in the general form.
func (s State) Density() Density { return Density{s.EE, s.GG, s.Re, s.Im} }

// Qubit is the reverse of [State.Density]. It is zero unless d has two levels.
func (d Density) Qubit() State {
	if len(d) != 4 {
		return State{}
	}
	return State{d[0], d[1], d[2], d[3]}
}

// Levels returns N.
func (d Density) Levels() int { return int(math.Sqrt(float64(len(d)))) }

// Populations returns the diagonal, in the memory of d.
func (d Density) Populations() []float64 { return d[:d.Levels()] }

// At returns one entry.
func (d Density) At(row, col int) complex128 { return d.at(d.Levels(), row, col) }

func (d Density) at(n, row, col int) complex128 {
	switch {
	case row == col:
		return complex(d[row], 0)
	case row > col:
		return cmplx.Conj(d.at(n, col, row))
	}
	i := n + row*(2*n-row-1) + 2*(col-row-1)
	return complex(d[i], d[i+1])
}

// Trace returns Tr ρ.
func (d Density) Trace() (trace float64) {
	for _, p := range d.Populations() {
		trace += p
	}
	return trace
}

// Dot returns Tr(ρσ). It is the expectation of σ, and d.Dot(d) is the purity.
func (d Density) Dot(e Density) float64 {
	n, diagonal, rest := d.Levels(), 0.0, 0.0
	for i, v := range d[:n] {
		diagonal += v * e[i]
	}
	for i, v := range d[n:] {
		rest += v * e[n+i]
	}
	return diagonal + 2*rest
}

// Reduced returns the state of subsystem k, where dims holds the size of each.
// It uses the memory of dst if that is large enough.
func (d Density) Reduced(dst Density, dims []int, k int) Density {
	n, size, inner := d.Levels(), dims[k], 1
	for _, later := range dims[k+1:] {
		inner *= later
	}
	traced := func(row, col int) (sum complex128) {
		for outer := 0; outer < n; outer += size * inner {
			for rest := outer; rest < outer+inner; rest++ {
				sum += d.at(n, rest+row*inner, rest+col*inner)
			}
		}
		return sum
	}
	dst = dst[:0]
	for i := range size {
		dst = append(dst, real(traced(i, i)))
	}
	for i := range size {
		for j := i + 1; j < size; j++ {
			v := traced(i, j)
			dst = append(dst, real(v), imag(v))
		}
	}
	return dst
}

// clipped returns the state with its negative eigenvalues raised to zero.
func (d Density) clipped() Density {
	m := matrix.FromFunction(d.Levels(), d.At).Function(func(x float64) complex128 { return complex(max(x, 0), 0) })
	return NewDensity(m.Rows, m.Scale(1/m.Trace()).At)
}
