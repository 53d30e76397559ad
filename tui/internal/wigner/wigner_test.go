package wigner

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/qconsole/qconsole/engine/quantum"
)

// wave returns ψ(x) from the amplitudes, by the Hermite functions' recurrence.
func wave(ket []complex128, x float64) (psi complex128) {
	h, before := math.Exp(-x*x/2)/math.Pow(math.Pi, 0.25), 0.0
	for n, amplitude := range ket {
		psi += amplitude * complex(h, 0)
		h, before = math.Sqrt(2/float64(n+1))*x*h-math.Sqrt(float64(n)/float64(n+1))*before, h
	}
	return psi
}

// W(x, p) = (1/π) ∫ ψ*(x+y) ψ(x−y) e^{2ipy} dy.
func TestItEqualsTheIntegralThatDefinesIt(t *testing.T) {
	const size, dy = 6, 0.04
	r := rand.New(rand.NewPCG(1, 2))
	var w Grid
	for _, levels := range []int{64, 1, 2, 9} {
		ket := make([]complex128, levels)
		for n := range ket {
			ket[n] = complex(r.NormFloat64(), r.NormFloat64()) / complex(math.Sqrt(float64(2*levels)), 0)
		}
		reach := math.Sqrt(float64(levels)) + 1
		w.Compute(quantum.NewDensity(levels, func(i, j int) complex128 { return ket[i] * cmplx.Conj(ket[j]) }), size, reach)
		for i, got := range w.Values {
			x, p := reach*(float64(2*(i%size)+1)/size-1), reach*(1-float64(2*(i/size)+1)/size)
			var want complex128
			for y := -16.0; y < 16; y += dy {
				want += cmplx.Conj(wave(ket, x+y)) * wave(ket, x-y) * cmplx.Rect(dy/math.Pi, 2*p*y)
			}
			if !(cmplx.Abs(want-complex(got, 0)) < 1e-9) {
				t.Fatalf("%d levels: W(%g, %g) = %g, want %g", levels, x, p, got, want)
			}
		}
	}
}
