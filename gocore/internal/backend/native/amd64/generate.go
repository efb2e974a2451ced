// Package amd64 is the kernel.Machine for x86-64 processors with AVX2 or AVX-512.
package amd64

import (
	"math/bits"
	"sync"

	"amplnl/gocore/internal/backend/native/amd64/x86"
	"amplnl/gocore/internal/backend/native/kernel"
	"amplnl/gocore/internal/backend/native/regalloc"
	"amplnl/gocore/internal/backend/native/vec"
)

// The registers on entry to a kernel, as runCalls sets them. A kernel may change all but the first two.
const (
	workPointer     = x86.RDI
	scratchPointer  = x86.R8
	indexPointer    = x86.RSI
	paramPointer    = x86.RDX
	vectorsLeft     = x86.RCX
	lanePointer     = x86.R15 // to the cell whose number is that of the vector's first lane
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
	values regalloc.Allocator
	code   []vec.Instr
	tables *kernel.Tables
	width  x86.Width
	// accumulators holds for each write port the register in which it sums, or 0.
	accumulators []x86.Reg
	constants    []uint64
	// reads holds for each read port in use its place in the code, or unread if that is dead.
	reads []vec.Value
}

const unread = -1

// generators keeps their buffers from one kernel to the next.
var generators = sync.Pool{New: func() any { return new(generator) }}

// Generate is that of kernel.Machine. It works on any processor.
func Generate(to []byte, code []vec.Instr, t *kernel.Tables) (extended []byte, entry, scratchLen int) {
	g := generators.Get().(*generator)
	g.Code = to
	entry, scratchLen = g.generate(code, t)
	extended, g.Code, g.tables = g.Code, nil, nil
	generators.Put(g)
	return extended, entry, scratchLen
}

func (g *generator) generate(code []vec.Instr, t *kernel.Tables) (entry, scratchLen int) {
	g.code, g.tables, g.constants = code, t, g.constants[:0]
	g.width = x86.Width(bits.Len(uint(t.Lanes) / 4))

	g.Align(32)
	entry = len(g.Code)
	constants := g.LoadAddressAhead(constantPointer)
	g.values.Start(code, g.reserveRegisters(), g)
	g.findReads()
	g.overVectors(func() {
		for at := range code {
			if code[at].Op == vec.Write || g.values.IsNeeded(vec.Value(at)) {
				g.instruction(vec.Value(at))
			}
		}
	})
	g.flushSums()
	g.Return()
	g.PlaceAside(g)

	g.Align(32)
	g.Bind(constants)
	for _, constant := range g.constants {
		g.Uint64(constant)
	}
	return entry, g.values.SpillSlots() * int(g.width.Bytes()/8)
}

// overVectors emits the loop. While it runs, vectorsLeft counts the whole vectors only, and so is 0 in a partial one.
func (g *generator) overVectors(body func()) {
	t := g.tables
	if t.Vectors() == 1 {
		if t.Tail() > 0 {
			g.LoadAddress(laneMaskPointer, x86.At(lastMaskPointer, 0))
		}
		body()
		return
	}
	isLastWhole := x86.At(lastMaskPointer, g.width.Bytes()-8) // -1 or 0
	if t.Tail() > 0 {
		g.Subtract(vectorsLeft, isLastWhole)
		g.AddImmediate(vectorsLeft, -1)
		g.MoveIfZero(laneMaskPointer, lastMaskPointer)
	}
	loop := len(g.Code)
	body()
	if t.HasColumn(kernel.Irregular, kernel.Summed) {
		g.AddImmediate(indexPointer, 4*t.RecordWords)
	}
	if t.HasColumn(kernel.Consecutive) {
		g.AddImmediate(lanePointer, g.width.Bytes())
	}
	if t.RecordParams > 0 {
		g.AddImmediate(paramPointer, t.RecordParams*g.width.Bytes())
	}
	g.AddImmediate(vectorsLeft, -1)
	g.BindTo(g.JumpIfPositive(), loop)
	if t.Tail() > 0 {
		g.LoadAddress(laneMaskPointer, x86.At(lastMaskPointer, 0))
		g.Or(vectorsLeft, isLastWhole)
		g.BindTo(g.JumpIfZero(), loop)
	}
}

// reserveRegisters sets up the accumulators, and returns the registers that are left for values.
func (g *generator) reserveRegisters() (usable uint32) {
	next := temp2 + 1
	g.accumulators = g.accumulators[:0]
	for _, column := range g.tables.WriteColumns {
		var accumulator x86.Reg
		if g.tables.Columns[column].Has(kernel.TagHeld) && next <= temp2+maxAccumulators {
			accumulator, next = next, next+1
			g.zero(accumulator)
		}
		g.accumulators = append(g.accumulators, accumulator)
	}
	if usable = ^uint32(0) << next; g.width != x86.ZMM {
		usable &= 0xffff
	}
	return usable
}

var opcodes = [...]x86.Opcode{
	vec.Sqrt: x86.VSQRTPD, vec.Round: x86.VROUNDPD,
	vec.Add: x86.VADDPD, vec.Sub: x86.VSUBPD, vec.Mul: x86.VMULPD, vec.Div: x86.VDIVPD,
	vec.Min: x86.VMINPD, vec.Max: x86.VMAXPD, vec.Compare: x86.VCMPPD,
	vec.And: x86.VANDPD, vec.Or: x86.VORPD, vec.Xor: x86.VXORPD, vec.AndNot: x86.VANDNPD,
	vec.IntAdd: x86.VPADDQ, vec.IntSub: x86.VPSUBQ,
	vec.MulAdd: x86.VFMADD132PD, vec.MulSub: x86.VFMSUB132PD, vec.NegMulAdd: x86.VFNMADD132PD,
}

// The immediate bytes of VCMPPD and VROUNDPD.
var (
	predicates = [...]byte{
		vec.EQ: 0, vec.LT: 1, vec.LE: 2, vec.Unordered: 3, vec.NE: 4, vec.NotLT: 5, vec.NotLE: 6, vec.GE: 13, vec.GT: 14,
	}
	roundings = [...]byte{vec.Nearest: 0, vec.Down: 1, vec.Up: 2, vec.TowardZero: 3}
)

func (g *generator) instruction(at vec.Value) {
	in := &g.code[at]
	operands := in.Operands()
	g.values.Begin(at, operands)
	result := func() x86.Reg { return x86.Reg(g.values.Result(at, operands)) }

	switch x, y := in.Args[0], in.Args[1]; in.Op {
	case vec.Const:
		g.values.SetHome(at, g.constant(in.Bits()))
	case vec.Param:
		g.values.SetHome(at, regalloc.Home{Area: regalloc.Params, Slot: g.tables.ParamSlots[in.Imm]})
	case vec.Read:
		g.readValue(at)
	case vec.Write:
		g.write(in.Imm, g.register(x))
		g.values.Retire(operands)
	case vec.Sqrt, vec.Round:
		from := g.operand(x)
		if g.Vector(opcodes[in.Op], g.width, result(), 0, from); in.Op == vec.Round {
			const quietly = 8
			g.Byte(roundings[in.Imm] | quietly)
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
		if in.Op.Commutes() && !g.values.InRegister(x) {
			x, y = y, x
		}
		first, second := g.register(x), g.operand(y)
		g.binary(in, result(), first, second)
	}
	g.values.End(operands)
}

// readValue reads both ports of a pair where the code asks for the first.
func (g *generator) readValue(at vec.Value) {
	number := g.code[at].Imm
	partner := g.tables.ReadPartners[number]
	if partner < 0 || g.reads[partner] == unread {
		g.read(x86.Reg(g.values.Result(at, nil)), number)
	} else if other := g.reads[partner]; other > at {
		g.readPair(x86.Reg(g.values.Result(at, nil)), x86.Reg(g.values.Result(other, nil)), number, partner)
	}
}

// findReads notes where the code reads each port.
func (g *generator) findReads() {
	g.reads = append(g.reads[:0], make([]vec.Value, len(g.tables.ReadColumns))...)
	for at := range vec.Value(len(g.code)) {
		if in := &g.code[at]; in.Op == vec.Read {
			if g.reads[in.Imm] = at; !g.values.IsNeeded(at) {
				g.reads[in.Imm] = unread
			}
		}
	}
}

func (g *generator) binary(in *vec.Instr, to, first x86.Reg, second x86.Operand) {
	switch {
	case in.Op != vec.Compare:
		g.Vector(opcodes[in.Op], g.width, to, first, second)
	case g.width != x86.ZMM:
		g.Vector(x86.VCMPPD, g.width, to, first, second)
		g.Byte(predicates[in.Imm])
	default:
		g.Vector(x86.VCMPPD, g.width, maskRegister, first, second)
		g.Byte(predicates[in.Imm])
		g.Vector(x86.VPMOVM2Q, g.width, to, 0, maskRegister.Operand())
	}
}

// overwriting emits an instruction of three operands whose result replaces one of them. Another
// must be in a register, and the third may be in memory.
func (g *generator) overwriting(at vec.Value) {
	in := &g.code[at]
	// Best is an operand that dies here; next best, one that has to be loaded anyway.
	replaced, merit := 2, 0
	for i := 2; i >= 0; i-- {
		switch v := in.Args[i]; {
		case g.values.InRegister(v) && !g.values.IsNeeded(v) && merit < 2:
			replaced, merit = i, 2
		case !g.values.InRegister(v) && merit < 1:
			replaced, merit = i, 1
		}
	}
	second, third := (replaced+1)%3, (replaced+2)%3
	if !g.values.InRegister(in.Args[second]) {
		second, third = third, second
	}
	source := g.register(in.Args[second])
	var to x86.Reg
	if merit == 2 {
		to = g.register(in.Args[replaced])
	} else {
		to = g.copyOf(in.Args[replaced])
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
	g.values.Retire(in.Operands())
	g.values.Assign(at, regalloc.Reg(to))
}
