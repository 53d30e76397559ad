package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The kernels here take n numbers, a positive multiple of four.

// eachFour emits a loop whose body is given the address of the next four in an array.
func eachFour(n reg.Register, body func(at func(array reg.Register) Mem)) {
	i := GP64()
	XORQ(i, i)
	Label("next")
	body(func(array reg.Register) Mem { return Mem{Base: array, Index: i, Scale: 8} })
	ADDQ(Imm(4), i)
	CMPQ(i, n)
	JB(LabelRef("next"))
}

func broadcast(name string) reg.VecVirtual {
	v := YMM()
	param, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	// Straight from memory: Load would use SSE, and mixing that with AVX stalls some processors.
	VBROADCASTSD(param.Addr, v)
	return v
}

func zeros() reg.VecVirtual {
	v := YMM()
	VXORPD(v, v, v)
	return v
}

func leave() {
	VZEROUPPER()
	RET()
}

func addScaled() {
	TEXT("addScaled", NOSPLIT, "func(dst, x, y *float64, a float64, n int)")
	Pragma("noescape")
	dst, x, y, a, sum := load("dst"), load("x"), load("y"), broadcast("a"), YMM()
	eachFour(load("n"), func(at func(reg.Register) Mem) {
		VMOVUPD(at(x), sum)
		VFMADD231PD(at(y), a, sum)
		VMOVUPD(sum, at(dst))
	})
	leave()
}

func addProducts() {
	TEXT("addProducts", NOSPLIT, "func(dst, x, y, z *float64, a float64, n int)")
	Pragma("noescape")
	dst, x, y, z, a, scaled, sum := load("dst"), load("x"), load("y"), load("z"), broadcast("a"), YMM(), YMM()
	eachFour(load("n"), func(at func(reg.Register) Mem) {
		VMULPD(at(y), a, scaled)
		VMOVUPD(at(x), sum)
		VFMADD231PD(at(z), scaled, sum)
		VMOVUPD(sum, at(dst))
	})
	leave()
}

// allWithin returns 15 if every value is from low to high.
func allWithin() {
	TEXT("allWithin", NOSPLIT, "func(values *float64, low, high float64, n int) uint32")
	Pragma("noescape")
	values, low, high, all, v, test, bits := load("values"), broadcast("low"), broadcast("high"), YMM(), YMM(), YMM(), GP32()
	VPCMPEQQ(low, low, all)
	eachFour(load("n"), func(at func(reg.Register) Mem) {
		VMOVUPD(at(values), v)
		VCMPPD(Imm(atLeast), low, v, test)
		VCMPPD(Imm(atMost), high, v, v)
		VANDPD(v, test, test)
		VANDPD(test, all, all)
	})
	VMOVMSKPD(all, bits)
	Store(bits, ReturnIndex(0))
	leave()
}

// deviations stores four partial sums, and then four of the squares.
func deviations() {
	TEXT("deviations", NOSPLIT, "func(totals, values *float64, origin float64, n int)")
	Pragma("noescape")
	totals, values, origin, sum, squares, v := load("totals"), load("values"), broadcast("origin"), zeros(), zeros(), YMM()
	eachFour(load("n"), func(at func(reg.Register) Mem) {
		VMOVUPD(at(values), v)
		VSUBPD(origin, v, v)
		VADDPD(v, sum, sum)
		VFMADD231PD(v, v, squares)
	})
	VMOVUPD(sum, Mem{Base: totals})
	VMOVUPD(squares, Mem{Base: totals, Disp: vectorBytes})
	leave()
}

func weigh() {
	TEXT("weigh", NOSPLIT, "func(dst, values, weights *float64, n int)")
	Pragma("noescape")
	dst, values, weights := load("dst"), load("values"), YMM()
	VMOVUPD(Mem{Base: load("weights")}, weights)
	eachFour(load("n"), func(at func(reg.Register) Mem) {
		a, b, c, d := YMM(), YMM(), YMM(), YMM()
		for k, products := range []reg.VecVirtual{a, b, c, d} {
			VMULPD(Mem{Base: values, Disp: k * vectorBytes}, weights, products)
		}
		VHADDPD(b, a, a) // the first halves' sums of a and b, and then the second halves'
		VHADDPD(d, c, c)
		VPERM2F128(Imm(0x20), c, a, b)
		VPERM2F128(Imm(0x31), c, a, d)
		VADDPD(b, d, a)
		VMOVUPD(a, at(dst))
		ADDQ(U32(4*vectorBytes), values)
	})
	leave()
}

// xoshiro takes a step of xoshiro256++ in each lane of four arrays of state.
func xoshiro() {
	TEXT("xoshiro", NOSPLIT, "func(dst, a, b, c, d *uint64, n int)")
	Pragma("noescape")
	dst, arrays := load("dst"), []reg.Register{load("a"), load("b"), load("c"), load("d")}
	rotate := func(v reg.VecVirtual, by uint64) {
		spilled := YMM()
		VPSRLQ(Imm(64-by), v, spilled)
		VPSLLQ(Imm(by), v, v)
		VPOR(spilled, v, v)
	}
	eachFour(load("n"), func(at func(reg.Register) Mem) {
		a, b, c, d, t := YMM(), YMM(), YMM(), YMM(), YMM()
		for k, word := range []reg.VecVirtual{a, b, c, d} {
			VMOVDQU(at(arrays[k]), word)
		}
		VPADDQ(a, d, t)
		rotate(t, 23)
		VPADDQ(a, t, t)
		VMOVDQU(t, at(dst))
		VPSLLQ(Imm(17), b, t)
		VPXOR(a, c, c)
		VPXOR(b, d, d)
		VPXOR(d, a, a)
		VPXOR(c, b, b)
		VPXOR(t, c, c)
		rotate(d, 45)
		for k, word := range []reg.VecVirtual{a, b, c, d} {
			VMOVDQU(word, at(arrays[k]))
		}
	})
	leave()
}
