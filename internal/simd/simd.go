// Package simd holds the few vector kernels that the filters are built from.
//
// Memory is a row of slots, and a slot holds one number for each of several
// lanes. A lane is one path of a simulation, and no kernel mixes two lanes.
//
// Processors with AVX2 and FMA run the assembly that tools/kernels generates.
// All others run the portable code, against which the assembly is tested.
package simd

import (
	"math"
	"unsafe"
)

// The numbers of lanes that have assembly. Any other runs the portable code.
const (
	Narrow = 4  // one vector a slot: a kernel works on several columns at once
	Wide   = 32 // eight vectors a slot, for systems with too few columns for that
)

// Alloc returns n zeros that start on a cache line.
func Alloc(n int) []float64 {
	const line = 64
	memory := make([]float64, n+line/8)
	skip := int(-uintptr(unsafe.Pointer(&memory[0])) % line / 8)
	return memory[skip : skip+n : skip+n]
}

// AddScaled sets dst to x + a·y. It may be the same slice as either.
func AddScaled(dst, x []float64, a float64, y []float64) {
	x, y = x[:len(dst)], y[:len(dst)]
	for i := addScaledFast(dst, x, a, y); i < len(dst); i++ {
		dst[i] = x[i] + a*y[i]
	}
}

// Identical reports whether two slices hold the same bits.
func Identical(a, b []float64) bool { return bitsOf(a) == bitsOf(b) }

func bitsOf(values []float64) string {
	return unsafe.String((*byte)(unsafe.Pointer(unsafe.SliceData(values))), 8*len(values))
}

// Outside returns a bit for each of up to 64 values that is not from low to high.
func Outside(values []float64, low, high float64) (bits uint64) {
	for i, v := range values {
		if !(v >= low && v <= high) {
			bits |= 1 << i
		}
	}
	return bits
}

// CountDown takes each amount from what is left, and adds 1 to the count where
// something still is.
func CountDown(counts, left, amounts []float64) {
	for i := range counts {
		left[i] -= amounts[i]
		counts[i] += float64(^math.Float64bits(left[i]) >> 63)
	}
}

// Weigh sets dst[i] to the dot product of the weights with the i-th four of values.
func Weigh(dst, values []float64, weights *[4]float64) {
	a, b, c, d := weights[0], weights[1], weights[2], weights[3]
	for i := range dst {
		v := (*[4]float64)(values[4*i:])
		dst[i] = (a*v[0] + b*v[1]) + (c*v[2] + d*v[3])
	}
}

// Deviations returns the sum of the values' distances from origin, and of their squares.
func Deviations(values []float64, origin float64) (sum, squares float64) {
	var s0, s1, q0, q1 float64
	for ; len(values) >= 2; values = values[2:] {
		a, b := values[0]-origin, values[1]-origin
		s0, s1, q0, q1 = s0+a, s1+b, q0+a*a, q1+b*b
	}
	for _, v := range values {
		s0, q0 = s0+(v-origin), q0+(v-origin)*(v-origin)
	}
	return s0 + s1, q0 + q1
}
