package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Predicates of VCMPPD. Each is false if an operand is NaN.
const (
	atMost  = 0x12
	atLeast = 0x1d
	above   = 0x1e
)

// normalise is simd.Normalise, on four lanes at a time from the last to the
// first. The sizes are in bytes: of the matrix, of a slot, and from one diagonal
// entry to the next. The limits are 1, Floor, MinPopulation and MaxPurity.
func normalise() {
	TEXT("normalise", NOSPLIT, "func(dst, matrix *float64, size, slot, step int, traces, limits *float64) uint64")
	Pragma("noescape")
	matrix, end, slot, step, traces, limits := load("matrix"), load("size"), load("slot"), load("step"), load("traces"), load("limits")
	ADDQ(matrix, end)
	shift := load("dst") // from an entry to its place in dst
	SUBQ(matrix, shift)
	limit := func(i int) reg.VecVirtual {
		v := YMM()
		VBROADCASTSD(Mem{Base: limits, Disp: 8 * i}, v)
		return v
	}
	one, floor, minPopulation, maxPurity, zero := limit(0), limit(1), limit(2), limit(3), zeros()
	allButSign := YMM()
	VPCMPEQQ(allButSign, allButSign, allButSign)
	VPSRLQ(Imm(1), allButSign, allButSign)
	suspects, lane, at := GP64(), GP64(), GP64()
	XORQ(suspects, suspects)
	MOVQ(slot, lane)

	Label("lanes")
	SUBQ(Imm(vectorBytes), lane)
	trace, scale := zeros(), YMM()
	LEAQ(Mem{Base: matrix, Index: lane, Scale: 1}, at)
	Label("trace")
	VADDPD(Mem{Base: at}, trace, trace)
	ADDQ(step, at)
	CMPQ(at, end)
	JB(LabelRef("trace"))
	VMOVUPD(trace, Mem{Base: traces, Index: lane, Scale: 1})
	VDIVPD(trace, one, scale)

	purity, lowest, v, keep, nextDiagonal := zeros(), zeros(), YMM(), YMM(), GP64()
	LEAQ(Mem{Base: matrix, Index: lane, Scale: 1}, at)
	Label("diagonal")
	LEAQ(Mem{Base: at, Index: step, Scale: 1}, nextDiagonal)
	VMULPD(Mem{Base: at}, scale, v)
	VFMADD231PD(v, v, purity)
	VMINPD(v, lowest, lowest)
	VCMPPD(Imm(above), zero, v, keep)
	VMAXPD(floor, v, v)
	VANDPD(keep, v, v)
	VMOVUPD(v, Mem{Base: at, Index: shift, Scale: 1})
	ADDQ(slot, at)
	CMPQ(at, end)
	JAE(LabelRef("judge"))

	Label("coherence")
	VMULPD(Mem{Base: at}, scale, v)
	VFMADD231PD(v, v, purity)
	VANDPD(allButSign, v, keep)
	VCMPPD(Imm(atLeast), floor, keep, keep)
	VANDPD(keep, v, v)
	VMOVUPD(v, Mem{Base: at, Index: shift, Scale: 1})
	ADDQ(slot, at)
	CMPQ(at, nextDiagonal)
	JB(LabelRef("coherence"))
	JMP(LabelRef("diagonal"))

	Label("judge")
	sound, bits := YMM(), GP64()
	VCMPPD(Imm(above), zero, scale, sound)
	VCMPPD(Imm(atMost), maxPurity, purity, keep)
	VANDPD(keep, sound, sound)
	VCMPPD(Imm(atLeast), minPopulation, lowest, keep)
	VANDPD(keep, sound, sound)
	VMOVMSKPD(sound, bits.As32())
	XORQ(Imm(0xf), bits)
	SHLQ(Imm(4), suspects)
	ORQ(bits, suspects)
	TESTQ(lane, lane)
	JNZ(LabelRef("lanes"))
	Store(suspects, ReturnIndex(0))
	leave()
}
