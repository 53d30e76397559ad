//go:build !amd64 || purego

package quantum

func (*Step) drawVectorised([]State, []uint64, []float64) (done int) { return 0 }
