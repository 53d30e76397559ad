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
	"math/bits"
	"unsafe"
)

// The numbers of lanes for which a [Program] has assembly, as it has for any
// multiple of Wide. Others run the portable code.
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

// vectorised returns how many of n numbers the assembly is to take.
func vectorised(n int) int {
	if hasKernels {
		return n &^ 3
	}
	return 0
}

// AddScaled sets dst to x + a·y. It may be the same slice as either.
func AddScaled(dst, x []float64, a float64, y []float64) {
	x, y, i := x[:len(dst)], y[:len(dst)], vectorised(len(dst))
	if i > 0 {
		addScaled(&dst[0], &x[0], &y[0], a, i)
	}
	for ; i < len(dst); i++ {
		dst[i] = x[i] + a*y[i]
	}
}

// AddProducts sets each dst[i] to x[i] + a·y[i]·z[i].
func AddProducts(dst, x []float64, a float64, y, z []float64) {
	x, y, z, i := x[:len(dst)], y[:len(dst)], z[:len(dst)], vectorised(len(dst))
	if i > 0 {
		addProducts(&dst[0], &x[0], &y[0], &z[0], a, i)
	}
	for ; i < len(dst); i++ {
		dst[i] = x[i] + a*y[i]*z[i]
	}
}

// Identical reports whether two slices hold the same bits.
func Identical(a, b []float64) bool { return bitsOf(a) == bitsOf(b) }

func bitsOf(values []float64) string {
	return unsafe.String((*byte)(unsafe.Pointer(unsafe.SliceData(values))), 8*len(values))
}

// AllWithin reports whether every value is from low to high.
func AllWithin(values []float64, low, high float64) bool {
	i := vectorised(len(values))
	if i > 0 && allWithin(&values[0], low, high, i) != 0xf {
		return false
	}
	for _, v := range values[i:] {
		if !(v >= low && v <= high) {
			return false
		}
	}
	return true
}

// Outside returns a bit for each of up to 64 values that is not from low to high.
func Outside(values []float64, low, high float64) (mask uint64) {
	if AllWithin(values, low, high) {
		return 0
	}
	for i, v := range values {
		if !(v >= low && v <= high) {
			mask |= 1 << i
		}
	}
	return mask
}

// CountDown takes each amount from what is left, and adds 1 to the count where
// something still is.
func CountDown(counts []int, left, amounts []float64) {
	left, amounts = left[:len(counts)], amounts[:len(counts)]
	for i := range counts {
		left[i] -= amounts[i]
		counts[i] += int(^math.Float64bits(left[i]) >> 63)
	}
}

// Weigh sets dst[i] to the dot product of the weights with the i-th four of values.
func Weigh(dst, values []float64, weights *[4]float64) {
	values, i := values[:4*len(dst)], vectorised(len(dst))
	if i > 0 {
		weigh(&dst[0], &values[0], &weights[0], i)
	}
	for ; i < len(dst); i++ {
		v := (*[4]float64)(values[4*i:])
		dst[i] = (weights[0]*v[0] + weights[1]*v[1]) + (weights[2]*v[2] + weights[3]*v[3])
	}
}

// Deviations returns the sum of the values' distances from origin, and of their squares.
func Deviations(values []float64, origin float64) (sum, squares float64) {
	i := vectorised(len(values))
	if i > 0 {
		var t [8]float64
		deviations(&t[0], &values[0], origin, i)
		sum, squares = t[0]+t[1]+t[2]+t[3], t[4]+t[5]+t[6]+t[7]
	}
	for _, v := range values[i:] {
		sum, squares = sum+(v-origin), squares+(v-origin)*(v-origin)
	}
	return sum, squares
}

// Xoshiro stores the next word of a xoshiro256++ generator in each lane of dst.
// The state has an array for each of the generators' four words.
func Xoshiro(dst []uint64, state *[4][]uint64) {
	a, b, c, d, i := state[0][:len(dst)], state[1][:len(dst)], state[2][:len(dst)], state[3][:len(dst)], vectorised(len(dst))
	if i > 0 {
		xoshiro(&dst[0], &a[0], &b[0], &c[0], &d[0], i)
	}
	for ; i < len(dst); i++ {
		dst[i] = bits.RotateLeft64(a[i]+d[i], 23) + a[i]
		ca, db := c[i]^a[i], d[i]^b[i]
		a[i], b[i], c[i], d[i] = a[i]^db, b[i]^ca, ca^b[i]<<17, bits.RotateLeft64(db, 45)
	}
}
