// Command kernels generates the AVX2 assembly of internal/simd, whose portable
// code says what each kernel computes. Run it by `make generate`.
package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	vectorBytes = 32
	// Eight sums hide the latency of a multiply-add on two ports.
	maxVectors = 8
)

// How the vectors of one term get their coefficient.
type coefficients int

const (
	oneNumber coefficients = iota
	oneVector
	vectorEach
)

func main() {
	ConstraintExpr("!purego")
	for n := 1; n <= maxVectors; n++ {
		sums(fmt.Sprint("sumsScalar", n), n, oneNumber)
		sums(fmt.Sprint("sumsNarrow", n), n, oneVector)
	}
	sums("sumsWide", maxVectors, vectorEach)
	addScaled()
	addProducts()
	allWithin()
	deviations()
	weigh()
	xoshiro()
	normalise()
	Generate()
}

func load(name string) reg.Register { return Load(Param(name), GP64()) }

// sums runs a simd.Program on n consecutive vectors of the source, and stores
// the results stride bytes apart.
func sums(name string, n int, kind coefficients) {
	TEXT(name, NOSPLIT, "func(code *int32, rows int, dst, src, coef *float64, stride int)")
	Pragma("noescape")
	code, rows, dst, src, coef, stride := load("code"), load("rows"), load("dst"), load("src"), load("coef"), load("stride")
	totals := make([]reg.VecVirtual, n)
	for i := range totals {
		totals[i] = YMM()
	}
	// term reads the next term, and combines it into each total.
	term := func(combine func(source Mem, factor, total reg.VecVirtual)) {
		coefAt, srcAt, factor := GP64(), GP64(), YMM()
		MOVL(Mem{Base: code}, coefAt.As32())
		MOVL(Mem{Base: code, Disp: 4}, srcAt.As32())
		ADDQ(Imm(8), code)
		ADDQ(src, srcAt)
		for i, total := range totals {
			from := Mem{Base: coef, Index: coefAt, Scale: 1, Disp: i * vectorBytes}
			switch {
			case i == 0 && kind == oneNumber:
				VBROADCASTSD(from, factor)
			case i == 0 || kind == vectorEach:
				VMOVUPD(from, factor)
			}
			combine(Mem{Base: srcAt, Disp: i * vectorBytes}, factor, total)
		}
	}

	out, terms := GP64(), GP64()
	Label("row")
	MOVL(Mem{Base: code}, out.As32())
	MOVL(Mem{Base: code, Disp: 4}, terms.As32())
	ADDQ(Imm(8), code)
	ADDQ(dst, out)
	DECQ(terms)
	JS(LabelRef("empty"))
	term(func(source Mem, factor, total reg.VecVirtual) { VMULPD(source, factor, total) })
	TESTQ(terms, terms)
	JZ(LabelRef("store"))

	Label("term")
	term(func(source Mem, factor, total reg.VecVirtual) { VFMADD231PD(source, factor, total) })
	DECQ(terms)
	JNZ(LabelRef("term"))

	Label("store")
	for i, total := range totals {
		if i > 0 {
			ADDQ(stride, out)
		}
		VMOVUPD(total, Mem{Base: out})
	}
	DECQ(rows)
	JNZ(LabelRef("row"))
	leave()

	Label("empty")
	for _, total := range totals {
		VXORPD(total, total, total)
	}
	JMP(LabelRef("store"))
}
