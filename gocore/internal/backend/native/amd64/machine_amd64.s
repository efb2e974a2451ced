#include "go_asm.h"
#include "textflag.h"

// Eight lanes with all bits set, and eight with none.
DATA firstLanes<>+0(SB)/8, $-1
DATA firstLanes<>+8(SB)/8, $-1
DATA firstLanes<>+16(SB)/8, $-1
DATA firstLanes<>+24(SB)/8, $-1
DATA firstLanes<>+32(SB)/8, $-1
DATA firstLanes<>+40(SB)/8, $-1
DATA firstLanes<>+48(SB)/8, $-1
DATA firstLanes<>+56(SB)/8, $-1
GLOBL firstLanes<>(SB), RODATA|NOPTR, $128

// Makes the R13 calls at R12, with the work array at DI and scratch at R8.
#define MAKE_CALLS \
next: \
	MOVQ call_Indices(R12), SI \
	MOVQ call_Params(R12), DX \
	MOVQ call_Count(R12), CX \
	LEAQ firstLanes<>(SB), R9 \
	MOVQ call_LastMask(R12), R10 \
	MOVQ call_From(R12), R15 \
	LEAQ (DI)(R15*8), R15 \
	MOVQ call_Code(R12), AX \
	CALL AX \
	ADDQ $call__size, R12 \
	DECQ R13 \
	JNZ  next \
	VZEROUPPER

// Its stack check is where the scheduler can stop a goroutine that runs machine code.
TEXT ·runCalls(SB), 0, $64-32
	MOVQ calls+0(FP), R12
	MOVQ count+8(FP), R13
	MOVQ work+16(FP), DI
	MOVQ scratch+24(FP), R8
	MAKE_CALLS
	RET

TEXT runFromC<>(SB), NOSPLIT|NOFRAME, $0-0
	PUSHQ BX
	PUSHQ R12
	PUSHQ R13
	PUSHQ R15
	MOVQ  DI, R12
	MOVQ  SI, R13
	MOVQ  DX, DI
	MOVQ  CX, R8
	MAKE_CALLS
	POPQ R15
	POPQ R13
	POPQ R12
	POPQ BX
	RET

TEXT ·addressesForC(SB), NOSPLIT, $0-16
	LEAQ runFromC<>(SB), AX
	MOVQ AX, run+0(FP)
	LEAQ copyFinite<>(SB), AX
	MOVQ AX, copyFinite+8(FP)
	RET

TEXT ·combineAddress(SB), NOSPLIT, $0-8
	LEAQ combine<>(SB), AX
	MOVQ AX, ret+0(FP)
	RET

#define BLOCK_PRODUCTS(row, low, high) \
	VBROADCASTSD row(DI)(AX*8), Y10 \
	VFMADD231PD  Y8, Y10, low \
	VFMADD231PD  Y9, Y10, high

// Adds eight sums to a row of a block, or as many as it has left. R9 is at the first clear lane of firstLanes.
#define ADD_TO_ROW(row, low, high, whole, added) \
	MOVL       row(R10), DX \
	LEAQ       (R8)(DX*8), DX \
	MOVL       R11, AX \
	SUBL       (row+4)(R10), AX \
	JGE        added \
	CMPL       AX, $-8 \
	JLE        whole \
	MOVLQSX    AX, AX \
	VMOVUPD    (R9)(AX*8), Y8 \
	VMOVUPD    32(R9)(AX*8), Y9 \
	VADDPD     (DX), low, low \
	VADDPD     32(DX), high, high \
	VMASKMOVPD low, Y8, (DX) \
	VMASKMOVPD high, Y9, 32(DX) \
	JMP        added \
whole: \
	VADDPD     (DX), low, low \
	VADDPD     32(DX), high, high \
	VMOVUPD    low, (DX) \
	VMOVUPD    high, 32(DX) \
added:

// combine runs the CX words of records at SI on the cells at DI. It sums sixteen cells at a time
// over all of a record's pairs, and what is left eight or four at a time.
//
// DX: the next cell to add to   R11: cells left   R10: the end of the record   R9: the next pair
// R8: DI moved on by the cells done; the caller's R8 waits in X14
TEXT combine<>(SB), NOSPLIT|NOFRAME, $0-0
	VMOVQ R8, X14
	LEAQ  (SI)(CX*4), CX

record:
	MOVL (SI), DX
	LEAQ (DI)(DX*8), DX
	MOVL 4(SI), R11
	MOVL 8(SI), R10
	TESTL R10, R10
	JZ   scattered
	LEAQ 12(SI)(R10*8), R10
	MOVQ DI, R8
	TESTL R11, R11
	JS   block

wide:
	CMPQ    R11, $16
	JLT     narrow
	VMOVUPD (DX), Y0
	VMOVUPD 32(DX), Y1
	VMOVUPD 64(DX), Y2
	VMOVUPD 96(DX), Y3
	LEAQ    12(SI), R9

widePair:
	MOVL         (R9), AX
	MOVL         4(R9), BX
	VBROADCASTSD (DI)(AX*8), Y4
	VFMADD231PD  (R8)(BX*8), Y4, Y0
	VFMADD231PD  32(R8)(BX*8), Y4, Y1
	VFMADD231PD  64(R8)(BX*8), Y4, Y2
	VFMADD231PD  96(R8)(BX*8), Y4, Y3
	ADDQ         $8, R9
	CMPQ         R9, R10
	JNE          widePair
	VMOVUPD      Y0, (DX)
	VMOVUPD      Y1, 32(DX)
	VMOVUPD      Y2, 64(DX)
	VMOVUPD      Y3, 96(DX)
	ADDQ         $128, DX
	ADDQ         $128, R8
	SUBQ         $16, R11
	JMP          wide

narrow:
	TESTQ  R11, R11
	JLE    done
	VXORPD X0, X0, X0
	VXORPD X1, X1, X1
	LEAQ   12(SI), R9
	CMPQ   R11, $4
	JLE    narrowPair

mediumPair:
	MOVL         (R9), AX
	MOVL         4(R9), BX
	VBROADCASTSD (DI)(AX*8), Y4
	VFMADD231PD  (R8)(BX*8), Y4, Y0
	VFMADD231PD  32(R8)(BX*8), Y4, Y1
	ADDQ         $8, R9
	CMPQ         R9, R10
	JNE          mediumPair
	VADDPD       (DX), Y0, Y0
	VMOVUPD      Y0, (DX)
	VMOVUPD      Y1, Y0
	ADDQ         $32, DX
	ADDQ         $32, R8
	SUBQ         $4, R11
	JMP          summed

narrowPair:
	MOVL         (R9), AX
	MOVL         4(R9), BX
	VBROADCASTSD (DI)(AX*8), Y4
	VFMADD231PD  (R8)(BX*8), Y4, Y0
	ADDQ         $8, R9
	CMPQ         R9, R10
	JNE          narrowPair

summed:
	CMPQ    R11, $4
	JLT     partial
	VADDPD  (DX), Y0, Y0
	VMOVUPD Y0, (DX)
	ADDQ    $32, DX
	ADDQ    $32, R8
	SUBQ    $4, R11
	JMP     narrow

partial:
	TESTQ        $2, R11
	JZ           single
	VADDPD       (DX), X0, X1
	VMOVUPD      X1, (DX)
	VEXTRACTF128 $1, Y0, X0
	ADDQ         $16, DX

single:
	TESTQ  $1, R11
	JZ     done
	VADDSD (DX), X0, X0
	VMOVSD X0, (DX)

done:
	MOVQ  R10, SI
	CMPQ  SI, CX
	JNE   record
	VMOVQ X14, R8
	RET

scattered:
	MOVL   12(SI), AX
	VMOVSD (DI)(AX*8), X4
	MOVL   16(SI), AX
	LEAQ   (DI)(AX*8), R8
	LEAQ   20(SI)(R11*4), R10

entry:
	MOVL        16(SI)(R11*4), AX
	VMOVSD      (DX)(AX*8), X0
	VFMADD231SD -8(R8)(R11*8), X4, X0
	VMOVSD      X0, (DX)(AX*8)
	DECQ        R11
	JNZ         entry
	JMP         done

	// See blocked. R11 counts the cells done.
block:
	XORL R11, R11

blockColumns:
	VXORPD X0, X0, X0
	VXORPD X1, X1, X1
	VXORPD X2, X2, X2
	VXORPD X3, X3, X3
	VXORPD X4, X4, X4
	VXORPD X5, X5, X5
	VXORPD X6, X6, X6
	VXORPD X7, X7, X7
	LEAQ   12(SI), R9

blockPair:
	MOVL    (R9), AX
	MOVL    4(R9), BX
	VMOVUPD (R8)(BX*8), Y8
	VMOVUPD 32(R8)(BX*8), Y9
	BLOCK_PRODUCTS(0, Y0, Y1)
	BLOCK_PRODUCTS(8, Y2, Y3)
	BLOCK_PRODUCTS(16, Y4, Y5)
	BLOCK_PRODUCTS(24, Y6, Y7)
	ADDQ    $8, R9
	CMPQ    R9, R10
	JNE     blockPair
	LEAQ    firstLanes<>+64(SB), R9
	ADD_TO_ROW(0, Y0, Y1, whole0, added0)
	ADD_TO_ROW(8, Y2, Y3, whole1, added1)
	ADD_TO_ROW(16, Y4, Y5, whole2, added2)
	ADD_TO_ROW(24, Y6, Y7, whole3, added3)
	ADDQ    $64, R8
	ADDL    $8, R11
	MOVL    4(SI), AX
	ADDL    R11, AX
	JS      blockColumns
	ADDQ    $(8*const_blockRows), R10
	JMP     done

TEXT ·copyFinite(SB), NOSPLIT, $8-25
	MOVQ dst+0(FP), DI
	MOVQ src+8(FP), SI
	MOVQ count+16(FP), DX
	CALL copyFinite<>(SB)
	MOVB AX, ret+24(FP)
	RET

// Copies the values from number AX on. x - x is 0 for a finite x and NaN otherwise, and so is y*0 + 0.
#define COPY_TURN \
	VMOVUPD     (SI)(AX*8), Y1 \
	VMOVUPD     32(SI)(AX*8), Y2 \
	VMOVUPD     Y1, (DI)(AX*8) \
	VMOVUPD     Y2, 32(DI)(AX*8) \
	VSUBPD      Y1, Y1, Y1 \
	VFMADD231PD Y2, Y1, Y1 \
	VORPD       Y1, Y0, Y0

// The first and the last iteration may overlap the others, so that no store of those crosses a cache line.
TEXT copyFinite<>(SB), NOSPLIT|NOFRAME, $0-0
	SUBQ   $const_copyLanes, DX
	XORQ   AX, AX
	VXORPD X0, X0, X0
	COPY_TURN
	MOVQ   DI, CX
	SHRQ   $3, CX
	ANDQ   $3, CX
	MOVQ   $const_copyLanes, AX
	SUBQ   CX, AX
	LEAQ   -const_copyLanes(DX), CX
	CMPQ   AX, CX
	JGE    single
	PCALIGN $32

double:
	VMOVUPD     (SI)(AX*8), Y1
	VMOVUPD     32(SI)(AX*8), Y2
	VMOVUPD     64(SI)(AX*8), Y3
	VMOVUPD     96(SI)(AX*8), Y4
	VMOVUPD     Y1, (DI)(AX*8)
	VMOVUPD     Y2, 32(DI)(AX*8)
	VMOVUPD     Y3, 64(DI)(AX*8)
	VMOVUPD     Y4, 96(DI)(AX*8)
	VSUBPD      Y1, Y1, Y1
	VFMADD231PD Y2, Y1, Y1
	VFMADD231PD Y3, Y1, Y1
	VFMADD231PD Y4, Y1, Y1
	VORPD       Y1, Y0, Y0
	ADDQ        $(2*const_copyLanes), AX
	CMPQ        AX, CX
	JLT         double

single:
	CMPQ AX, DX
	JGE  last
	COPY_TURN

last:
	MOVQ   DX, AX
	COPY_TURN
	VPTEST Y0, Y0
	SETEQ  AX
	VZEROUPPER
	RET
