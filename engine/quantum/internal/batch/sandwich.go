package batch

import (
	"slices"

	"github.com/qconsole/qconsole/internal/matrix"
	"github.com/qconsole/qconsole/internal/operator"
	"github.com/qconsole/qconsole/internal/simd"
)

// Pair stands for the map ρ ↦ A ρ B†.
type Pair struct{ A, B operator.Operator }

// Kraus returns the stage ρ ↦ Σ A ρ A†. On kets, all but one of the operators
// must vanish in each lane.
func (w *Workspace) Kraus(operators ...operator.Operator) Stage {
	var pairs []Pair
	var sum operator.Operator
	for _, a := range operators {
		pairs, sum = append(pairs, Pair{a, a}), sum.Add(a)
	}
	if w.Ket {
		return w.onKet(sum)
	}
	return w.sandwich(pairs)
}

// onKet returns the stage ψ ↦ Aψ.
func (w *Workspace) onKet(a operator.Operator) Stage {
	p := &product{coefficients: coefficients{w: w}}
	p.program = p.compile(p.ketSums(a, 0), 1, 0)
	return p
}

// ketSums returns the sums that store Aψ from the given slot on.
func (c *coefficients) ketSums(a operator.Operator, first int) []simd.Sum {
	n := c.w.Levels
	sums := make([]simd.Sum, 2*n)
	for i := range sums {
		sums[i].Dst = first + i
	}
	for _, e := range a.Entries() {
		c.add(&sums[e.Row], e.Value.Re, e.Col)
		c.add(&sums[e.Row], e.Value.Im.Scale(-1), n+e.Col)
		c.add(&sums[n+e.Row], e.Value.Re, n+e.Col)
		c.add(&sums[n+e.Row], e.Value.Im, e.Col)
	}
	return sums
}

// tileRows is how many rows of the result are worked out at a time. Their half
// product stays in the first cache.
const tileRows = 8

// sandwich is the stage ρ ↦ Σ A ρ B†, where that sum is Hermitian. With
// A = P + iQ and B = R + iS, it is
//
//	Z ↦ Σ (P Z + Q Zᵀ) Rᵀ + (Q Z − P Zᵀ) Sᵀ.
//
// Each bracket is stored transposed, so that both factors act from the left.
type sandwich struct {
	coefficients
	tiles      []tile
	transposes bool // some term reads Zᵀ
}

type tile struct {
	first       int // the slot of its first row in the result
	left, right *simd.Program
}

func (w *Workspace) sandwich(pairs []Pair) Stage {
	n, width := w.Levels, min(w.Levels, tileRows)
	s := &sandwich{coefficients: coefficients{w: w}}
	left, right := make([][]simd.Sum, n), make([]simd.Sum, n) // by row of the result, and by column
	for j := range right {
		right[j].Dst = j
	}
	brackets := 0
	for _, pair := range pairs {
		a, b := pair.A.Entries(), pair.B.Entries()
		for _, imaginary := range []bool{false, true} {
			if s.addRight(right, b, imaginary, brackets*n*width, width) {
				s.addLeft(left, a, imaginary, brackets*n*width, width)
				brackets++
			}
		}
	}
	rights := map[int]*simd.Program{}
	for first := 0; first < n; first += width {
		rows := min(width, n-first)
		if rights[rows] == nil {
			rights[rows] = s.compile(right, rows, w.stride)
		}
		s.tiles = append(s.tiles, tile{first * w.stride, s.compile(slices.Concat(left[first:first+rows]...), n, width), rights[rows]})
	}
	if need := brackets * n * width * w.Lanes; need > len(w.tile) {
		w.tile = simd.Alloc(need)
	}
	return s
}

// addRight adds the terms of R or of S, and reports whether there are any.
func (s *sandwich) addRight(right []simd.Sum, b []operator.Entry, imaginary bool, bracket, width int) bool {
	before := len(s.formulas)
	for _, e := range b {
		part := e.Value.Re
		if imaginary {
			part = e.Value.Im
		}
		s.add(&right[e.Row], part, bracket+e.Col*width)
	}
	return len(s.formulas) > before
}

// addLeft adds the rows of the bracket that goes with R or with S.
func (s *sandwich) addLeft(left [][]simd.Sum, a []operator.Entry, imaginary bool, bracket, width int) {
	w := s.w
	for i := range left {
		left[i] = append(left[i], simd.Sum{Dst: bracket + i%width})
	}
	for _, e := range a {
		plain, transposed := e.Value.Re, e.Value.Im
		if imaginary {
			plain, transposed = e.Value.Im, e.Value.Re.Scale(-1)
		}
		sum := &left[e.Row][len(left[e.Row])-1]
		s.add(sum, plain, e.Col*w.stride)
		s.add(sum, transposed, w.size+e.Col*w.stride)
		s.transposes = s.transposes || !transposed.IsZero()
	}
}

func (s *sandwich) apply(dst, src []float64) error {
	w := s.w
	s.refresh()
	if s.transposes {
		src = w.withTranspose(src)
	}
	for _, t := range s.tiles {
		s.run(t.left, w.tile, src)
		s.run(t.right, dst[t.first*w.Lanes:], w.tile)
	}
	return nil
}

var one = []float64{1}

// withTranspose returns a state followed by its transpose. A buffer has room for that.
func (w *Workspace) withTranspose(state []float64) []float64 {
	if cap(state) == len(state) {
		state = append(w.buffer(borrowed)[:0], state...)
	}
	buffer := state[:cap(state)]
	if w.transposer == nil {
		sums := make([]simd.Sum, w.Levels)
		for i := range sums {
			sums[i] = simd.Sum{Dst: w.size + i, Terms: []simd.Term{{Src: i * w.stride}}}
		}
		w.transposer = simd.Compile(simd.Layout{Lanes: w.Lanes, Scalar: true, Columns: w.Levels, Stride: w.stride}, sums)
	}
	w.transposer.Run(buffer, buffer, one)
	return buffer
}

// AsMatrix returns Σ A ρ B† as a real matrix on the entries of Z, row by row.
// It has up to N⁴ entries, so it is for operators that are tiny or very sparse.
func AsMatrix(levels int, pairs []Pair) (sum operator.Operator) {
	for _, pair := range pairs {
		sum = sum.Add(pair.A.Kron(pair.B.Map(matrix.Matrix.Conj)))
	}
	return sum.Map(func(m matrix.Matrix) matrix.Matrix {
		var entries []matrix.Entry
		for _, e := range m.Entries {
			entries = append(entries,
				matrix.Entry{Row: e.Row, Col: e.Col, Value: complex(real(e.Value), 0)},
				matrix.Entry{Row: e.Row, Col: e.Col%levels*levels + e.Col/levels, Value: complex(imag(e.Value), 0)})
		}
		return matrix.New(levels*levels, levels*levels, entries...)
	})
}

// Superoperator returns the stage of a matrix in the form of [AsMatrix].
func (w *Workspace) Superoperator(m operator.Operator) Stage {
	n := w.Levels
	slot := func(index int) int { return index/n*w.stride + index%n }
	p, sums := &product{coefficients: coefficients{w: w}}, make([]simd.Sum, n*n)
	for i := range sums {
		sums[i].Dst = slot(i)
	}
	for _, e := range m.Entries() {
		p.add(&sums[e.Row], e.Value.Re, slot(e.Col))
	}
	p.program = p.compile(sums, 1, 0)
	return p
}
