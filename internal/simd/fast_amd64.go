//go:build !purego

package simd

import "golang.org/x/sys/cpu"

//go:generate go run ../../tools/kernels -out kernels_amd64.s -stubs kernels_amd64.go -pkg simd

var hasKernels = cpu.X86.HasAVX2 && cpu.X86.HasFMA

type sumsKernel func(code *int32, rows int, dst, src, coef *float64, stride int)

// By the number of vectors that a term covers, less one.
var (
	scalarKernels = [maxBlock]sumsKernel{sumsScalar1, sumsScalar2, sumsScalar3, sumsScalar4, sumsScalar5, sumsScalar6, sumsScalar7, sumsScalar8}
	narrowKernels = [maxBlock]sumsKernel{sumsNarrow1, sumsNarrow2, sumsNarrow3, sumsNarrow4, sumsNarrow5, sumsNarrow6, sumsNarrow7, sumsNarrow8}
)

const vectorBytes = 32

func (p *Program) runFast(dst, src, coef []float64, uniform bool) bool {
	switch {
	case !hasKernels || p.srcLen == 0:
		return false
	case p.Lanes%Wide == 0 && (p.Scalar || uniform):
		sumsScalar8(&p.code[0], p.rows, &dst[0], &src[0], &coef[0], vectorBytes)
	case p.Lanes%Wide == 0:
		sumsWide(&p.code[0], p.rows, &dst[0], &src[0], &coef[0], vectorBytes)
	case p.Lanes == Narrow:
		kernels := &narrowKernels
		if p.Scalar {
			kernels = &scalarKernels
		}
		column := 0
		for _, width := range p.blocks {
			kernels[width-1](&p.code[0], p.rows, &dst[column*p.Stride*Narrow], &src[column*Narrow], &coef[0], p.Stride*vectorBytes)
			column += width
		}
	default:
		return false
	}
	return true
}
