package native

import (
	"math"
	"math/bits"

	"amplnl/gocore/internal/native/vec"
	"amplnl/gocore/internal/native/x86"
)

// A kernel's body is straight-line code, so every future use of a value is known, and the register
// to give up is the one that is needed last.

const never = math.MaxInt32

// place says where a value is.
type place struct {
	home    x86.Operand // in memory, if hasHome
	nextUse int32
	spill   int32   // its spill slot plus 1, or 0
	reg     x86.Reg // 0, which is a temporary, if in none
	hasHome bool
}

type registers struct {
	places []place
	// laterUses holds, for each operand of each instruction, the use that follows it.
	laterUses [][3]int32
	holders   [32]vec.Value
	// These are sets of registers. The pinned ones hold operands of the instruction at hand.
	usable, free, pinned uint32

	freeSpills []int32
	spills     int32
}

// findUses starts the allocation of some code. A value whose nextUse is never is dead.
func (r *registers) findUses(code []vec.Instr) {
	r.places = append(r.places[:0], make([]place, len(code))...)
	r.laterUses = append(r.laterUses[:0], make([][3]int32, len(code))...)
	r.freeSpills, r.spills = r.freeSpills[:0], 0
	for v := range r.places {
		r.places[v].nextUse = never
	}
	for at := len(code) - 1; at >= 0; at-- {
		in := &code[at]
		if in.Op != vec.Write && r.places[at].nextUse == never {
			continue
		}
		operands := in.Args[:in.Op.Arity()]
		for i, v := range operands {
			r.laterUses[at][i] = r.places[v].nextUse
		}
		for _, v := range operands {
			r.places[v].nextUse = int32(at)
		}
	}
}

// begin notes that an instruction's operands are being used.
func (r *registers) begin(at int, operands []vec.Value) {
	r.pinned = 0
	for i, v := range operands {
		p := &r.places[v]
		p.nextUse = r.laterUses[at][i]
		r.pinned |= 1 << p.reg
	}
}

// retire frees the registers of the operands that are not used again.
func (r *registers) retire(operands []vec.Value) {
	for _, v := range operands {
		if p := &r.places[v]; p.nextUse == never && p.reg != 0 {
			r.free, p.reg = r.free|1<<p.reg, 0
		}
	}
}

// end frees their spill slots too, which must outlast the instruction that reads them.
func (r *registers) end(operands []vec.Value) {
	for _, v := range operands {
		if p := &r.places[v]; p.nextUse == never && p.spill != 0 {
			r.freeSpills, p.spill = append(r.freeSpills, p.spill), 0
		}
	}
}

func (r *registers) assign(v vec.Value, reg x86.Reg) {
	r.places[v].reg, r.holders[reg] = reg, v
	r.free &^= 1 << reg
	r.pinned |= 1 << reg
}

// allocate returns a register that holds nothing, spilling a value if need be.
func (g *generator) allocate() x86.Reg {
	if g.free != 0 {
		return x86.Reg(bits.TrailingZeros32(g.free))
	}
	var victim *place
	for set := g.usable &^ g.pinned; set != 0; set &= set - 1 {
		if p := &g.places[g.holders[bits.TrailingZeros32(set)]]; victim == nil || p.nextUse > victim.nextUse {
			victim = p
		}
	}
	reg := victim.reg
	if !victim.hasHome {
		if len(g.freeSpills) == 0 {
			g.spills++
			g.freeSpills = append(g.freeSpills, g.spills)
		}
		last := len(g.freeSpills) - 1
		victim.spill, g.freeSpills = g.freeSpills[last], g.freeSpills[:last]
		victim.home, victim.hasHome = x86.At(scratchPointer, (victim.spill-1)*g.width.Bytes()), true
		g.Vector(x86.VMOVUPDStore, g.width, reg, 0, victim.home)
	}
	victim.reg = 0
	return reg
}

func (r *registers) isInRegister(v vec.Value) bool { return r.places[v].reg != 0 }

// operand returns a value's register, or else its place in memory.
func (r *registers) operand(v vec.Value) x86.Operand {
	if p := &r.places[v]; p.reg == 0 {
		return p.home
	}
	return r.places[v].reg.Operand()
}

// register returns a value's register, loading it if need be.
func (g *generator) register(v vec.Value) x86.Reg {
	if !g.isInRegister(v) {
		reg := g.allocate()
		g.move(reg, v)
		g.assign(v, reg)
	}
	return g.places[v].reg
}

func (g *generator) move(to x86.Reg, v vec.Value) {
	if g.width == x86.ZMM && g.code[v].Op == vec.Const && !g.isInRegister(v) {
		g.broadcast(to, g.operand(v))
	} else {
		g.Vector(x86.VMOVUPD, g.width, to, 0, g.operand(v))
	}
}
