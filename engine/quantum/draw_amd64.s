//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Each register holds one quantity of four atoms. Every operation is the one
// that Step.Draw does, in the same order, so the results are identical.
#define EE Y0
#define GG Y1
#define RE Y2
#define IM Y3
#define SECOND Y4 // all ones for the atoms that have outcome 1
#define ONE Y15

#define LESS $0x11
#define UNEQUAL $0x04

// TRANSPOSE turns the four states in a, b, c, d into their four entries, or
// back, in EE, GG, RE, IM.
#define TRANSPOSE(a, b, c, d) \
	VUNPCKLPD  b, a, Y9;            \
	VUNPCKHPD  b, a, Y10;           \
	VUNPCKLPD  d, c, Y11;           \
	VUNPCKHPD  d, c, Y12;           \
	VPERM2F128 $0x20, Y11, Y9, EE;  \
	VPERM2F128 $0x20, Y12, Y10, GG; \
	VPERM2F128 $0x31, Y11, Y9, RE;  \
	VPERM2F128 $0x31, Y12, Y10, IM

// SHARED loads the number at an offset in the Step. CHOSEN loads each atom's own
// from Outcome[0] or, one Map further on, from Outcome[1].
#define SHARED(at, to) VBROADCASTSD (at)(AX), to
#define CHOSEN(at, to) SHARED(at, to); SHARED(at+128, Y13); VBLENDVPD SECOND, Y13, to, to

// WEIGH is the function weigh.
#define WEIGH(load, at, sum) \
	load(at, sum);    VMULPD EE, sum, sum; \
	load(at+8, Y9);   VMULPD GG, Y9, Y9;   \
	load(at+16, Y10); VMULPD RE, Y10, Y10; \
	load(at+24, Y11); VMULPD IM, Y11, Y11; \
	VADDPD Y9, sum, sum;                   \
	VADDPD Y11, Y10, Y10;                  \
	VADDPD Y10, sum, sum

// NEARLY_SUBNORMAL is the function nearlySubnormal. It replaces the square of x
// by the answer, given the square of the floor in Y13 and zero in Y14.
#define NEARLY_SUBNORMAL(x, square) \
	VCMPPD LESS, Y13, square, square; \
	VCMPPD UNEQUAL, Y14, x, Y12;      \
	VANDPD Y12, square, square

// func drawFours(s *Step, c *constants, states *State, bits *uint64, dy *float64, n int) (done int)
TEXT ·drawFours(SB), NOSPLIT, $0-56
	MOVQ s+0(FP), AX
	MOVQ c+8(FP), BX
	MOVQ states+16(FP), DI
	MOVQ bits+24(FP), SI
	MOVQ dy+32(FP), DX
	MOVQ n+40(FP), R8
	XORQ CX, CX // atoms done
	VBROADCASTSD constants_one(BX), ONE
	VXORPD Y14, Y14, Y14

group:
	VMOVUPD 0(DI), Y5
	VMOVUPD 32(DI), Y6
	VMOVUPD 64(DI), Y7
	VMOVUPD 96(DI), Y8
	TRANSPOSE(Y5, Y6, Y7, Y8)

	// uniform: 52 bits as the fraction of a number in [1, 2), less 1 − 2⁻⁵³.
	VMOVDQU      (SI)(CX*8), Y5
	VPSRLQ       $12, Y5, Y5
	VPOR         ONE, Y5, Y5
	VBROADCASTSD constants_almostOne(BX), Y6
	VSUBPD       Y6, Y5, Y5

	// Choose the outcome.
	WEIGH(SHARED, Step_chance, Y6)
	VCMPPD    LESS, Y6, Y5, SECOND
	SHARED(Step_DY, Y5)
	SHARED(Step_DY+8, Y6)
	VBLENDVPD SECOND, Y6, Y5, Y5
	VMOVUPD   Y5, (DX)(CX*8)

	// Apply its map, and divide by the trace.
	WEIGH(CHOSEN, Step_Outcome, Y5)
	WEIGH(CHOSEN, Step_Outcome+32, Y6)
	WEIGH(CHOSEN, Step_Outcome+64, Y7)
	WEIGH(CHOSEN, Step_Outcome+96, Y8)
	VADDPD Y6, Y5, Y9
	VDIVPD Y9, ONE, Y9
	VMULPD Y9, Y5, Y5
	VMULPD Y9, Y6, Y6
	VMULPD Y9, Y7, Y7
	VMULPD Y9, Y8, Y8

	TRANSPOSE(Y5, Y6, Y7, Y8)
	VMOVUPD Y0, 0(DI)
	VMOVUPD Y1, 32(DI)
	VMOVUPD Y2, 64(DI)
	VMOVUPD Y3, 96(DI)
	ADDQ    $128, DI
	ADDQ    $4, CX

	// needsRepair, gathered in Y0.
	VMULPD       Y6, Y5, Y5 // EE·GG
	VMULPD       Y7, Y7, Y2 // Re²
	VMULPD       Y8, Y8, Y3 // Im²
	VBROADCASTSD constants_population(BX), Y0
	VCMPPD       LESS, Y0, Y5, Y0
	VBROADCASTSD constants_room(BX), Y1
	VMULPD       Y1, Y5, Y5
	VADDPD       Y3, Y2, Y1
	VCMPPD       LESS, Y1, Y5, Y1
	VBROADCASTSD constants_coherenceSquared(BX), Y13
	NEARLY_SUBNORMAL(Y7, Y2)
	NEARLY_SUBNORMAL(Y8, Y3)
	VORPD        Y1, Y0, Y0
	VORPD        Y3, Y2, Y2
	VORPD        Y2, Y0, Y0
	VTESTPD      Y0, Y0
	JNZ          leave
	CMPQ         CX, R8
	JLT          group

leave:
	VZEROUPPER
	MOVQ CX, done+48(FP)
	RET
