package batch

import (
	"math"

	"github.com/qconsole/qconsole/internal/simd"
)

// Load sets one lane from a packed matrix: the diagonal, and then the real and
// imaginary part of each entry above it, row by row. For a ket it must be pure.
func (w *Workspace) Load(state []float64, lane int, packed []float64) {
	n, z := w.Levels, state[lane:]
	if w.Ket {
		w.loadKet(z, packed)
		return
	}
	across, down, above := w.Lanes, w.stride*w.Lanes, packed[n:]
	for i := range n {
		z[i*(down+across)] = packed[i]
		for j := i + 1; j < n; j++ {
			z[i*down+j*across], z[j*down+i*across] = above[0]+above[1], above[0]-above[1]
			above = above[2:]
		}
	}
}

// loadKet takes the column of |ψ⟩⟨ψ| that has the largest population.
func (w *Workspace) loadKet(psi, packed []float64) {
	n, best := w.Levels, 0
	for i := range n {
		if packed[i] > packed[best] {
			best = i
		}
	}
	norm := math.Sqrt(packed[best])
	for i := range n {
		re, im := packed[best], 0.0
		if i != best {
			row, col := min(i, best), max(i, best)
			at := n + row*(2*n-row-1) + 2*(col-row-1)
			re, im = packed[at], packed[at+1]
		}
		if i > best {
			im = -im
		}
		psi[i*w.Lanes], psi[(n+i)*w.Lanes] = re/norm, im/norm
	}
}

// Store is the reverse of Load.
func (w *Workspace) Store(packed, state []float64, lane int) {
	n, z, at := w.Levels, state[lane:], w.Levels
	across, down := w.Lanes, w.stride*w.Lanes
	for i := range n {
		if w.Ket {
			re, im := z[i*across], z[(n+i)*across]
			packed[i] = re*re + im*im
			for j := i + 1; j < n; j, at = j+1, at+2 {
				packed[at], packed[at+1] = re*z[j*across]+im*z[(n+j)*across], im*z[j*across]-re*z[(n+j)*across]
			}
			continue
		}
		diagonal := i * (down + across)
		packed[i] = z[diagonal]
		for right, below := diagonal+across, diagonal+down; below < len(z); right, below, at = right+across, below+down, at+2 {
			packed[at], packed[at+1] = (z[right]+z[below])/2, (z[right]-z[below])/2
		}
	}
}

// Population returns the slot that holds one level's. That of a ket is worked
// out, and valid until the next call.
func (w *Workspace) Population(state []float64, level int) []float64 {
	if !w.Ket {
		return state[level*(w.stride+1)*w.Lanes:][:w.Lanes]
	}
	re, im := state[level*w.Lanes:][:w.Lanes], state[(w.Levels+level)*w.Lanes:][:w.Lanes]
	for lane := range re {
		w.factors[lane] = re[lane]*re[lane] + im[lane]*im[lane]
	}
	return w.factors
}

// Traces stores each lane's trace.
func (w *Workspace) Traces(traces, state []float64) {
	clear(traces)
	for level := range w.Levels {
		simd.AddScaled(traces, traces, 1, w.Population(state, level))
	}
}

// Purity returns Tr ρ² for a lane that is normalised.
func (w *Workspace) Purity(state []float64, lane int) (purity float64) {
	if w.Ket {
		return 1
	}
	for i := lane; i < len(state); i += w.Lanes {
		purity += state[i] * state[i]
	}
	return purity
}

// Normalise divides each lane by its trace, which it stores, and returns the lanes
// that are plainly no state; see [simd.Normalise]. The run's state is then dst, or
// if that is nil, one of its own buffers.
func (w *Workspace) Normalise(r *Run, dst, traces []float64) (suspects Mask) {
	state := r.State
	r.advance()
	if dst != nil {
		r.State = dst
	}
	if !w.Ket {
		return Mask(simd.Normalise(r.State, state, w.stride+1, traces))
	}
	if w.norm == nil {
		squares := make([]simd.Term, w.size)
		for i := range squares {
			squares[i] = simd.Term{Coef: i, Src: i}
		}
		w.norm = simd.Compile(simd.Layout{Lanes: w.Lanes}, []simd.Sum{{Terms: squares}})
		w.scaler = simd.Compile(simd.Layout{Lanes: w.Lanes, Columns: w.size, Stride: 1}, []simd.Sum{{Terms: []simd.Term{{}}}})
	}
	w.norm.Run(traces, state, state)
	for lane, trace := range traces {
		w.factors[lane] = 1 / math.Sqrt(trace)
		if !(trace > 0 && trace <= math.MaxFloat64) {
			suspects |= 1 << lane
		}
	}
	w.scaler.Run(r.State, state, w.factors)
	for i, v := range r.State {
		if math.Abs(v) < 1e-125 { // the root of the floor
			r.State[i] = 0
		}
	}
	return suspects
}
