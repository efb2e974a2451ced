// Package x86 encodes the x86-64 instructions that the native back end uses.
package x86

import (
	"encoding/binary"

	"amplnl/gocore/internal/backend/native/asm"
	"amplnl/gocore/internal/support/grow"
)

// GPR is a general register.
type GPR uint8

// The general registers that kernels use.
const (
	RAX GPR = 0
	RCX GPR = 1
	RDX GPR = 2
	RBX GPR = 3
	RSI GPR = 6
	RDI GPR = 7
	R8  GPR = 8
	R9  GPR = 9
	R10 GPR = 10
	R11 GPR = 11
	R15 GPR = 15

	noIndex GPR = 4
)

// Reg is a vector register, or a mask register where the instruction takes one. Those from 16 on
// exist in 64-byte instructions only.
type Reg uint8

// Operand is a register or a place in memory. With no more than four fields it stays in registers.
type Operand struct {
	kind        operandKind
	base, index GPR // base is the register's number if not memory; index has the scale's logarithm above it
	disp        int32
}

type operandKind uint8

const (
	inRegister operandKind = iota
	inMemory
	broadcast
)

const scaleShift = 6 // as in the encoding

// Operand returns the register as an operand.
func (r Reg) Operand() Operand { return Operand{base: GPR(r)} }

// At returns the memory at base + disp.
func At(base GPR, disp int32) Operand {
	return Operand{kind: inMemory, base: base, index: noIndex, disp: disp}
}

// Plus returns the memory index << logScale bytes further on.
func (o Operand) Plus(index GPR, logScale uint8) Operand {
	o.index = index | GPR(logScale)<<scaleShift
	return o
}

// Further returns the memory that many bytes further on.
func (o Operand) Further(bytes int32) Operand {
	o.disp += bytes
	return o
}

// Broadcast returns the operand as one number to be repeated in every lane of a 64-byte instruction.
func (o Operand) Broadcast() Operand {
	o.kind = broadcast
	return o
}

// Asm collects machine code.
type Asm struct{ asm.Text }

// extension returns the X and B bits that carry the high bits of an operand's register numbers.
func (o Operand) extension() byte { return byte(o.index>>3&1<<1 | o.base>>3) }

// encode appends an instruction: its first bytes, from the low end of head, and then the operands.
// A one-byte displacement counts in units of 1 << logUnit bytes.
func (a *Asm) encode(head uint64, headLen int, reg byte, o Operand, logUnit uint8) {
	const room = 16 // for the longest, written in whole words
	start := len(a.Code)
	if cap(a.Code)-start < room {
		a.Code = grow.Room(a.Code, room)
	}
	out := (*[room]byte)(a.Code[start : start+room])
	binary.LittleEndian.PutUint64(out[:], head)
	at, modRM := headLen&7, reg&7<<3
	if o.kind == inRegister {
		out[at] = 0xc0 | modRM | byte(o.base&7)
		a.Code = a.Code[:start+at+1]
		return
	}
	disp, dispLen, mod := o.disp, 4, byte(0x80)
	if short := disp >> (logUnit & 7); short<<(logUnit&7) == disp && short == int32(int8(short)) {
		disp, dispLen, mod = short, 1, 0x40
	}
	if o.index == noIndex {
		out[at] = mod | modRM | byte(o.base&7)
	} else {
		out[at], out[at+1] = mod|modRM|4, byte(o.index>>scaleShift<<scaleShift|o.index&7<<3|o.base&7)
		at++
	}
	binary.LittleEndian.PutUint32(out[at+1:], uint32(disp))
	a.Code = a.Code[:start+at+1+dispLen]
}

// Byte appends an immediate byte to the last instruction.
func (a *Asm) Byte(value byte) { a.Code = append(a.Code, value) }

// Int32 appends four bytes.
func (a *Asm) Int32(value int32) { a.Code = binary.LittleEndian.AppendUint32(a.Code, uint32(value)) }

// Align pads with traps to a multiple of that many bytes.
func (a *Asm) Align(bytes int) { a.Pad(bytes, 0xcc) }

// integer appends an instruction on general registers. A two-byte opcode has its first byte below.
func (a *Asm) integer(wide bool, reg GPR, o Operand, opcode uint16) {
	head, headLen := uint64(opcode), 1
	if opcode > 0xff {
		headLen++
	}
	rex := byte(reg>>3<<2) | o.extension()
	if wide {
		rex |= 8
	}
	if rex != 0 {
		head, headLen = head<<8|uint64(0x40|rex), headLen+1
	}
	a.encode(head, headLen, byte(reg), o, 0)
}

// Load32 loads four bytes and clears the upper half of the register.
func (a *Asm) Load32(to GPR, from Operand) { a.integer(false, to, from, 0x8b) }

// LoadAddress loads the address of a place in memory.
func (a *Asm) LoadAddress(to GPR, of Operand) { a.integer(true, to, of, 0x8d) }

// LoadAddressAhead loads the address of a later place in the code, which Bind gives.
func (a *Asm) LoadAddressAhead(to GPR) asm.Reference {
	a.Code = append(a.Code, 0x48|byte(to>>3<<2), 0x8d, byte(to&7<<3|5))
	return a.reference()
}

// AddImmediate adds to a register and sets the flags.
func (a *Asm) AddImmediate(to GPR, value int32) {
	a.integer(true, 0, Operand{base: to}, 0x81)
	a.Int32(value)
}

// Subtract subtracts from a register and sets the flags.
func (a *Asm) Subtract(from GPR, value Operand) { a.integer(true, from, value, 0x2b) }

// Or sets bits in a register, and the flags.
func (a *Asm) Or(to GPR, bits Operand) { a.integer(true, to, bits, 0x0b) }

// Test sets the zero flag if a register is 0.
func (a *Asm) Test(r GPR) { a.integer(true, r, Operand{base: r}, 0x85) }

// Compare32 sets the flags as a subtraction of four bytes would.
func (a *Asm) Compare32(r GPR, with Operand) { a.integer(false, r, with, 0x3b) }

// MoveIfZero copies a register if the zero flag is set.
func (a *Asm) MoveIfZero(to, from GPR) { a.integer(true, to, Operand{base: from}, 0x44_0f) }

// ShiftRight32 shifts the lower half of a register.
func (a *Asm) ShiftRight32(r GPR, bits byte) {
	a.integer(false, 5, Operand{base: r}, 0xc1)
	a.Byte(bits)
}

// TestAL sets the zero flag if none of the bits is set in the low byte of RAX.
func (a *Asm) TestAL(bits byte) { a.Code = append(a.Code, 0xa8, bits) }

// Return returns.
func (a *Asm) Return() { a.Byte(0xc3) }

// reference appends a distance, and marks the end of its instruction.
func (a *Asm) reference() asm.Reference {
	a.Int32(0)
	return asm.Reference(len(a.Code))
}

// Jump jumps.
func (a *Asm) Jump() asm.Reference {
	a.Byte(0xe9)
	return a.reference()
}

func (a *Asm) jumpIf(condition byte) asm.Reference {
	a.Code = append(a.Code, 0x0f, 0x80|condition)
	return a.reference()
}

// JumpIfZero jumps if the zero flag is set.
func (a *Asm) JumpIfZero() asm.Reference { return a.jumpIf(0x4) }

// JumpIfNotZero jumps if the zero flag is clear.
func (a *Asm) JumpIfNotZero() asm.Reference { return a.jumpIf(0x5) }

// JumpIfPositive jumps if the last signed result was above 0.
func (a *Asm) JumpIfPositive() asm.Reference { return a.jumpIf(0xf) }

// BindTo points a reference at an offset in the code.
func (a *Asm) BindTo(r asm.Reference, offset int) {
	binary.LittleEndian.PutUint32(a.Code[r-4:], uint32(offset-int(r)))
}

// Bind points a reference at what comes next.
func (a *Asm) Bind(r asm.Reference) { a.BindTo(r, len(a.Code)) }
