package stream

import (
	"math"
	"slices"
	"testing"
)

func TestNormalsFollowTheNormalDistribution(t *testing.T) {
	const n = 1 << 20
	random, bits := New(1, 0), make([]uint64, n)
	for i := range bits {
		bits[i] = random.Uint64()
	}
	first, second := make([]float64, n), make([]float64, n)
	Normals(first, bits, 0)
	Normals(second, bits, 1)
	correlation := 0.0
	for i := range first {
		correlation += first[i] * second[i] / math.Sqrt(n)
	}
	if math.Abs(correlation) > 4 {
		t.Errorf("two words of one step are correlated by %.1f standard errors", correlation)
	}
	slices.Sort(first)
	for _, x := range []float64{-4, -3.6, -2.5, -1, -0.1, 0, 0.3, 2, 3, 3.7, 4.2} {
		below, _ := slices.BinarySearch(first, x)
		p := math.Erfc(-x/math.Sqrt2) / 2
		if z := (float64(below) - n*p) / math.Sqrt(n*p*(1-p)); math.Abs(z) > 4 {
			t.Errorf("the share below %g is off by %.1f standard errors", x, z)
		}
	}
}

func TestABlockIsItsStreams(t *testing.T) {
	block := NewBlock(5, 100, 11)
	block.Next()
	for i, got := range block.Next() {
		one := New(5, 100+uint64(i))
		if one.Uint64(); got != one.Uint64() {
			t.Errorf("path %d differs", i)
		}
	}
}
