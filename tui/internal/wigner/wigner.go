// Package wigner works out a mode's Wigner function on a square grid.
package wigner

import (
	"math"
	"slices"

	"github.com/qconsole/qconsole/engine/quantum"
)

// Grid holds the function's values. The zero value is ready to use, and keeps its
// memory from one call to the next.
type Grid struct {
	Values []float64 // row by row, from the highest p and the lowest x

	rings    []ring
	harmonic []complex128 // R_k, ring by ring
}

// ring is up to eight pixels at one distance from the centre.
type ring struct {
	x, p      int     // of one of them, in half pixels
	s         float64 // 2r²
	first     float64 // g_0 at the present k
	g, before float64 // g_m and g_{m−1}
	sum       complex128
}

// Compute fills in W(x, p) at the centres of size × size pixels that cover
// |x|, |p| ≤ reach, where a = (x + ip)/√2. The size must be even. It uses
//
//	W = (1/π) Re Σ_k (2 − δ_k0) e^{ikθ} R_k,   R_k = Σ_m (−1)^m ρ_{m,m+k} g_m,
//	g_m = √(m!/(m+k)!) s^{k/2} e^{−s/2} L_m^k(s),   s = 2(x² + p²),
//
// with Laguerre's recurrence for g, which stays within ±1.
func (w *Grid) Compute(rho quantum.Density, size int, reach float64) {
	half := reach / float64(size)
	w.rings = w.rings[:0]
	for x := 1; x < size; x += 2 {
		for p := 1; p <= x; p += 2 {
			s := 2 * float64(x*x+p*p) * half * half
			w.rings = append(w.rings, ring{x: x, p: p, s: s, first: math.Exp(-s / 2)})
		}
	}
	levels := occupied(rho.Populations())
	w.harmonic = slices.Grow(w.harmonic[:0], levels*len(w.rings))[:levels*len(w.rings)]
	for k := range levels {
		w.sumHarmonic(rho, k, levels)
	}

	w.Values = slices.Grow(w.Values[:0], size*size)[:size*size]
	for i, r := range w.rings {
		harmonic, radius := w.harmonic[i*levels:][:levels], math.Hypot(float64(r.x), float64(r.p))
		for _, at := range [...][2]int{{r.x, r.p}, {r.p, r.x}, {-r.x, r.p}, {-r.p, r.x}} {
			turn := complex(float64(at[0])/radius, float64(at[1])/radius)
			var above, below complex128 // at θ and −θ
			for _, term := range slices.Backward(harmonic) {
				above, below = above*turn+term, below*complex(real(turn), -imag(turn))+term
			}
			column := (size + at[0]) / 2
			w.Values[(size-at[1])/2*size+column] = (2*real(above) - real(harmonic[0])) / math.Pi
			w.Values[(size+at[1])/2*size+column] = (2*real(below) - real(harmonic[0])) / math.Pi
		}
	}
}

// sumHarmonic works out R_k on every ring, and readies the rings for k + 1.
func (w *Grid) sumHarmonic(rho quantum.Density, k, levels int) {
	for i := range w.rings {
		r := &w.rings[i]
		r.g, r.before, r.sum = r.first, 0, 0
		r.first *= math.Sqrt(r.s / float64(k+1))
	}
	for m := range levels - k {
		entry := rho.At(m, m+k) * complex(float64(1-m%2*2), 0)
		middle, back, scale := float64(2*m+k+1), math.Sqrt(float64(m*(m+k))), 1/math.Sqrt(float64((m+1)*(m+k+1)))
		for i := range w.rings {
			r := &w.rings[i]
			r.sum += complex(real(entry)*r.g, imag(entry)*r.g)
			r.g, r.before = ((middle-r.s)*r.g-back*r.before)*scale, r.g
		}
	}
	for i := range w.rings {
		w.harmonic[i*levels+k] = w.rings[i].sum
	}
}

// occupied returns how many levels are left without the top ones that are too
// empty to show.
func occupied(populations []float64) int {
	n := len(populations)
	for n > 1 && populations[n-1] < 1e-8 {
		n--
	}
	return n
}
