package native

import (
	"math/bits"

	"amplnl/gocore/internal/native/vec"
	"amplnl/gocore/internal/native/x86"
)

// The registers on entry to a kernel, as runCalls sets them. A kernel may change all but the first two.
const (
	workPointer     = x86.RDI
	scratchPointer  = x86.R8
	indexPointer    = x86.RSI
	paramPointer    = x86.RDX
	vectorsLeft     = x86.RCX
	laneMaskPointer = x86.R9  // to a mask of all lanes
	lastMaskPointer = x86.R10 // to the mask of the lanes in use in the last vector
)

// The registers that a kernel sets itself.
const (
	constantPointer = x86.RBX
	listPointer     = x86.R11

	temp0, temp1, temp2 x86.Reg = 0, 1, 2
	maskRegister        x86.Reg = 1
	maxAccumulators             = 3
)

// generator writes kernels: loops that run vector code over the records of a sweep's tables.
type generator struct {
	x86.Asm
	registers
	code   []vec.Instr
	tables *tables
	width  x86.Width
	// accumulators holds for each write port the register in which it sums, or 0.
	accumulators []x86.Reg
	constants    []uint64
}

// generate appends a kernel, and returns its offset and the bytes of scratch that it needs.
func (g *generator) generate(code []vec.Instr, t *tables) (entry, scratchBytes int) {
	g.code, g.tables, g.constants = code, t, g.constants[:0]
	g.width = x86.Width(bits.Len(uint(t.lanes) / 4))
	g.findUses(code)

	g.Align(32)
	entry = len(g.Code)
	constants := g.LoadAddressAhead(constantPointer)
	g.reserveRegisters()
	loop := len(g.Code)
	if t.tail() > 0 {
		g.CompareImmediate(vectorsLeft, 1)
		g.MoveIfZero(laneMaskPointer, lastMaskPointer)
	}
	for at := range code {
		if code[at].Op == vec.Write || g.places[at].nextUse != never {
			g.instruction(at)
		}
	}
	g.AddImmediate(indexPointer, 4*t.recordWords)
	if t.recordParams > 0 {
		g.AddImmediate(paramPointer, t.recordParams*g.width.Bytes())
	}
	g.AddImmediate(vectorsLeft, -1)
	g.BindTo(g.JumpIfNotZero(), loop)
	g.Return()

	g.Align(32)
	g.Bind(constants)
	for _, constant := range g.constants {
		g.Uint64(constant)
	}
	return entry, int(g.spills * g.width.Bytes())
}

func (g *generator) reserveRegisters() {
	next := temp2 + 1
	g.accumulators = g.accumulators[:0]
	for _, column := range g.tables.writeColumns {
		var accumulator x86.Reg
		if g.tables.columns[column].tags&(1<<tagHeld) != 0 && next <= temp2+maxAccumulators {
			accumulator, next = next, next+1
			g.zero(accumulator)
		}
		g.accumulators = append(g.accumulators, accumulator)
	}
	if g.usable = ^uint32(0) << next; g.width != x86.ZMM {
		g.usable &= 0xffff
	}
	g.free = g.usable
}

// constant returns the place of a new constant. Only AVX-512 can broadcast an operand.
func (g *generator) constant(bits uint64) x86.Operand {
	home := x86.At(constantPointer, 8*int32(len(g.constants)))
	if g.width == x86.ZMM {
		g.constants = append(g.constants, bits)
		return home.Broadcast()
	}
	for range g.width.Bytes() / 8 {
		g.constants = append(g.constants, bits)
	}
	return home
}

var opcodes = [...]x86.Opcode{
	vec.Sqrt: x86.VSQRTPD, vec.Round: x86.VROUNDPD,
	vec.Add: x86.VADDPD, vec.Sub: x86.VSUBPD, vec.Mul: x86.VMULPD, vec.Div: x86.VDIVPD,
	vec.Min: x86.VMINPD, vec.Max: x86.VMAXPD, vec.Compare: x86.VCMPPD,
	vec.And: x86.VANDPD, vec.Or: x86.VORPD, vec.Xor: x86.VXORPD, vec.AndNot: x86.VANDNPD,
	vec.IntAdd: x86.VPADDQ, vec.IntSub: x86.VPSUBQ,
	vec.MulAdd: x86.VFMADD132PD, vec.MulSub: x86.VFMSUB132PD, vec.NegMulAdd: x86.VFNMADD132PD,
}

func (g *generator) instruction(at int) {
	in := &g.code[at]
	operands, p := in.Args[:in.Op.Arity()], &g.places[at]
	g.begin(at, operands)
	// result finds a register for an instruction that reads all its operands before it writes.
	result := func() x86.Reg {
		g.retire(operands)
		to := g.allocate()
		g.assign(vec.Value(at), to)
		return to
	}

	switch x, y := in.Args[0], in.Args[1]; in.Op {
	case vec.Const:
		p.home, p.hasHome = g.constant(in.Bits()), true
	case vec.Param:
		p.home, p.hasHome = x86.At(paramPointer, g.tables.paramSlots[in.Imm]*g.width.Bytes()), true
	case vec.Read:
		g.read(result(), in.Imm)
	case vec.Write:
		g.write(in.Imm, g.register(x))
		g.retire(operands)
	case vec.Sqrt, vec.Round:
		from := g.operand(x)
		if g.Vector(opcodes[in.Op], g.width, result(), 0, from); in.Op == vec.Round {
			const quietly = 8
			g.Byte(byte(in.Imm) | quietly)
		}
	case vec.ShiftLeft, vec.ShiftRight:
		from, direction := g.register(x), x86.ShiftLeft
		if in.Op == vec.ShiftRight {
			direction = x86.ShiftRight
		}
		g.Vector(x86.VPSHIFTQ, g.width, direction, result(), from.Operand())
		g.Byte(byte(in.Imm))
	case vec.MulAdd, vec.MulSub, vec.NegMulAdd, vec.Select:
		if in.Op != vec.Select || g.width == x86.ZMM {
			g.overwriting(at)
			break
		}
		mask, no, yes := g.register(x), g.register(in.Args[2]), g.operand(y)
		g.Vector(x86.VBLENDVPD, g.width, result(), no, yes)
		g.Byte(byte(mask) << 4)
	default:
		if in.Op.Commutes() && !g.isInRegister(x) {
			x, y = y, x
		}
		first, second := g.register(x), g.operand(y)
		g.binary(in, result(), first, second)
	}
	g.end(operands)
}

func (g *generator) binary(in *vec.Instr, to, first x86.Reg, second x86.Operand) {
	switch {
	case in.Op != vec.Compare:
		g.Vector(opcodes[in.Op], g.width, to, first, second)
	case g.width != x86.ZMM:
		g.Vector(x86.VCMPPD, g.width, to, first, second)
		g.Byte(byte(in.Imm))
	default:
		g.Vector(x86.VCMPPD, g.width, maskRegister, first, second)
		g.Byte(byte(in.Imm))
		g.Vector(x86.VPMOVM2Q, g.width, to, 0, maskRegister.Operand())
	}
}

// overwriting emits an instruction of three operands whose result replaces one of them. Another
// must be in a register, and the third may be in memory.
func (g *generator) overwriting(at int) {
	in := &g.code[at]
	// Best is an operand that dies here; next best, one that has to be loaded anyway.
	replaced, merit := 2, 0
	for i := 2; i >= 0; i-- {
		switch p := &g.places[in.Args[i]]; {
		case p.reg != 0 && p.nextUse == never && merit < 2:
			replaced, merit = i, 2
		case p.reg == 0 && merit < 1:
			replaced, merit = i, 1
		}
	}
	second, third := (replaced+1)%3, (replaced+2)%3
	if !g.isInRegister(in.Args[second]) {
		second, third = third, second
	}
	source, to := g.register(in.Args[second]), g.places[in.Args[replaced]].reg
	if merit < 2 {
		to = g.allocate()
		g.move(to, in.Args[replaced])
	}

	switch last := g.operand(in.Args[third]); {
	case in.Op == vec.Select:
		var truth [3]byte
		truth[replaced], truth[second], truth[third] = 0xf0, 0xcc, 0xaa
		g.Vector(x86.VPTERNLOGQ, g.width, to, source, last)
		g.Byte(truth[0]&truth[1] | ^truth[0]&truth[2])
	case replaced == 2:
		g.Vector(opcodes[in.Op]+x86.Form231, g.width, to, source, last)
	case third == 2:
		g.Vector(opcodes[in.Op]+x86.Form213, g.width, to, source, last)
	default:
		g.Vector(opcodes[in.Op], g.width, to, source, last)
	}
	g.retire(in.Args[:])
	g.assign(vec.Value(at), to)
}
