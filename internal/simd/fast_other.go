//go:build !amd64 || purego

package simd

func (*Program) runFast(_, _, _ []float64) bool { return false }

func addScaledFast(_, _ []float64, _ float64, _ []float64) (done int) { return 0 }

func normaliseFast([]float64, int, []float64) (suspects uint64, done bool) { return 0, false }
