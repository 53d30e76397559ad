package stream

import "math"

// Word returns the k-th of the independent words that one random word stands
// for, so that a step takes one word of its stream however much it has to draw.
func Word(bits uint64, k int) uint64 {
	if k == 0 {
		return bits
	}
	return scramble(bits + uint64(k)*0x9e3779b97f4a7c15)
}

// Uniform maps a random word into the open interval (0, 1).
func Uniform(bits uint64) float64 { return (float64(int64(bits>>12)) + 0.5) * 0x1p-52 }

// The ziggurat of Marsaglia and Tsang covers half the normal density with layers
// of equal area. The lowest holds the tail beyond tailStart.
const (
	layers    = 256
	tailStart = 3.6541528853610088
)

// edges[i] is the width of layer i, from the bottom up.
var edges = func() (x [layers + 1]float64) {
	area := tailStart*bell(tailStart) + math.Sqrt(math.Pi/2)*math.Erfc(tailStart/math.Sqrt2)
	x[0], x[1] = area/bell(tailStart), tailStart
	for i := 2; i < layers; i++ {
		x[i] = math.Sqrt(-2 * math.Log(area/x[i-1]+bell(x[i-1])))
	}
	return x
}()

// heights[i] is the density at edges[i].
var heights = func() (y [layers + 1]float64) {
	for i, x := range edges {
		y[i] = bell(x)
	}
	return y
}()

func bell(x float64) float64 { return math.Exp(-x * x / 2) }

// Normals sets each dst[i] to a standard normal number, from Word(bits[i], k).
func Normals(dst []float64, bits []uint64, k int) {
	for i, word := range bits[:len(dst)] {
		word = Word(word, k)
		layer := word % layers
		x := float64(int64(word)>>11) * 0x1p-52 * edges[layer]
		if math.Abs(x) >= edges[layer+1] {
			x = normalAtEdge(word)
		}
		dst[i] = x
	}
}

// normalAtEdge settles the draws, about one in seventy, that fall where a layer
// sticks out over the next.
func normalAtEdge(word uint64) float64 {
	more := New(word, 0)
	for ; ; word = more.Uint64() {
		layer := word % layers
		x := float64(int64(word)>>11) * 0x1p-52 * edges[layer]
		switch {
		case math.Abs(x) < edges[layer+1]:
			return x
		case layer == 0:
			for {
				beyond := -math.Log(Uniform(more.Uint64())) / tailStart
				if -2*math.Log(Uniform(more.Uint64())) > beyond*beyond {
					return math.Copysign(tailStart+beyond, x)
				}
			}
		}
		low, high := heights[layer], heights[layer+1]
		if low+Uniform(more.Uint64())*(high-low) < bell(x) {
			return x
		}
	}
}

// Uniforms sets each dst[i] to Uniform(Word(bits[i], k)).
func Uniforms(dst []float64, bits []uint64, k int) {
	for i, word := range bits[:len(dst)] {
		dst[i] = Uniform(Word(word, k))
	}
}
