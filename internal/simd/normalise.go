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

// Normalise stores in dst each lane's square matrix over its trace, and that in
// traces. The diagonal is every step-th slot, from the first to the last. Entries
// below Floor become zero, except that positive ones on the diagonal stop there.
//
// It returns a bit for each lane that is plainly no density matrix: its trace is
// not positive and finite, or a population or the purity is beyond rounding.
func Normalise(dst, matrix []float64, step int, traces []float64) (suspects uint64) {
	lanes, dst := len(traces), dst[:len(matrix)]
	if vectorised(lanes) != lanes || step < 2 || len(matrix)%(lanes*step) != lanes {
		return normalisePortable(dst, matrix, step, traces)
	}
	return normalise(&dst[0], &matrix[0], 8*len(matrix), 8*lanes, 8*lanes*step, &traces[0], &normaliseLimits[0])
}

var normaliseLimits = [...]float64{1, Floor, MinPopulation, MaxPurity}

func normalisePortable(dst, matrix []float64, step int, traces []float64) (suspects uint64) {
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
			dst[i] = v
		}
		traces[lane] = trace
		if !(scale > 0 && purity <= MaxPurity && lowest >= MinPopulation) {
			suspects |= 1 << lane
		}
	}
	return suspects
}
