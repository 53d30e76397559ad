package simd

import "math"

// Limits of [Normalise].
const (
	// Floor is where a population stops shrinking, so that it neither underflows
	// to a certainty nor slows the arithmetic down as a subnormal number.
	Floor = 1e-250
	// Rounding explains a population down to MinPopulation, and a purity up to MaxPurity.
	MinPopulation = -1e-12
	MaxPurity     = 1 + 1e-9
)

// Normalise divides each lane's square matrix by its trace, which it stores in
// traces. The diagonal is every step-th slot, from the first to the last. Entries
// below Floor become zero, except that positive ones on the diagonal stop there.
//
// It returns a bit for each lane that is plainly no density matrix: its trace is
// not positive and finite, or a population or the purity is beyond rounding.
func Normalise(matrix []float64, step int, traces []float64) (suspects uint64) {
	if suspects, done := normaliseFast(matrix, step, traces); done {
		return suspects
	}
	return normalisePortable(matrix, step, traces)
}

func normalisePortable(matrix []float64, step int, traces []float64) (suspects uint64) {
	lanes := len(traces)
	for lane := range lanes {
		trace := 0.0
		for i := lane; i < len(matrix); i += step * lanes {
			trace += matrix[i]
		}
		scale, purity, lowest, diagonal := 1/trace, 0.0, 0.0, lane
		for i := lane; i < len(matrix); i += lanes {
			v := matrix[i] * scale
			purity += v * v
			switch {
			case i == diagonal && v > 0:
				v = max(v, Floor)
			case i == diagonal:
				lowest, v = min(lowest, v), 0
			case math.Abs(v) < Floor:
				v = 0
			}
			if i == diagonal {
				diagonal += step * lanes
			}
			matrix[i] = v
		}
		traces[lane] = trace
		if !(scale > 0 && purity <= MaxPurity && lowest >= MinPopulation) {
			suspects |= 1 << lane
		}
	}
	return suspects
}
