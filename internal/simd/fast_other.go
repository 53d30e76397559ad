//go:build !amd64 || purego

package simd

const hasKernels = false

func (*Program) runFast(_, _, _ []float64, _ bool) bool { return false }

// With no kernels, these are never called.

func addScaled(_, _, _ *float64, _ float64, _ int)               {}
func addProducts(_, _, _, _ *float64, _ float64, _ int)          {}
func allWithin(_ *float64, _, _ float64, _ int) uint32           { return 0 }
func deviations(_, _ *float64, _ float64, _ int)                 {}
func weigh(_, _, _ *float64, _ int)                              {}
func xoshiro(_, _, _, _, _ *uint64, _ int)                       {}
func normalise(_, _ *float64, _, _, _ int, _, _ *float64) uint64 { return 0 }
