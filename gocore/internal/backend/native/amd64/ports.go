package amd64

import (
	"cmp"

	"amplnl/gocore/internal/backend/native/amd64/x86"
	"amplnl/gocore/internal/backend/native/asm"
	"amplnl/gocore/internal/backend/native/kernel"
	"amplnl/gocore/internal/compile/sweep"
)

// Vectors are put together and taken apart one lane at a time. On many processors that is quicker
// than the gather and scatter instructions, and it lets the lanes of a vector add to one cell.

// cells describes a port to the code that moves a vector through it.
type cells struct {
	first  x86.Operand // the cell of index 0 or, in a consecutive or uniform column, of the vector's first lane
	column *kernel.Column
}

func (g *generator) cellsOf(port *sweep.Port, column int32) cells {
	switch c := &g.tables.Columns[column]; c.Pattern {
	case kernel.Consecutive:
		return cells{x86.At(lanePointer, 8*port.Cell(0)), c}
	case kernel.Uniform:
		return cells{x86.At(workPointer, 8*port.Cell(0)), c}
	default:
		return cells{x86.At(workPointer, 8*g.tables.Base(port, column)), c}
	}
}

func (c cells) isConsecutive() bool { return c.column.Pattern == kernel.Consecutive }

// indices is where a vector's indices are.
type indices struct {
	base x86.GPR
	disp int32
}

// cell loads a lane's index and returns its cell.
func (g *generator) cell(c cells, list indices, lane int) x86.Operand {
	g.Load32(x86.RAX, x86.At(list.base, list.disp+4*int32(lane)))
	return c.first.Plus(x86.RAX, 3)
}

// dispatch emits a case for each tag that occurs in a column, the usual one in line. same finds the tagged word in RAX.
func (g *generator) dispatch(c cells, run func(x86.Operand), listed func(indices), same func()) {
	switch word := 4 * c.column.Offset; {
	case c.isConsecutive():
		run(c.first)
	case c.column.Pattern == kernel.Uniform:
		same()
	case c.column.Tags == 0:
		listed(indices{indexPointer, word})
	default:
		g.Load32(x86.RAX, x86.At(indexPointer, word))
		c.column.Dispatch(&g.Text, g, func() {
			run(c.first.Plus(x86.RAX, 1))
		}, func() {
			g.LoadAddress(listPointer, x86.At(indexPointer, -kernel.TagListed).Plus(x86.RAX, 0))
			listed(indices{listPointer, 0})
		}, same)
	}
}

// JumpIfRare implements kernel.TagTester.
func (g *generator) JumpIfRare(bit uint8, isUsuallySet bool) asm.Reference {
	if g.TestAL(bit); isUsuallySet {
		return g.JumpIfZero()
	}
	return g.JumpIfNotZero()
}

func (g *generator) sameCell(c cells) x86.Operand {
	if c.column.Pattern == kernel.Uniform {
		return c.first
	}
	g.ShiftRight32(x86.RAX, 2)
	return c.first.Plus(x86.RAX, 3)
}

func (g *generator) broadcast(to x86.Reg, from x86.Operand) {
	if g.width == x86.XMM {
		g.Vector(x86.VMOVDDUP, x86.XMM, to, 0, from)
	} else {
		g.Vector(x86.VBROADCASTSD, g.width, to, 0, from)
	}
}

func (g *generator) read(to x86.Reg, number int32) {
	c := g.cellsOf(&g.tables.Sweep.Reads[number], g.tables.ReadColumns[number])
	g.dispatch(c,
		func(run x86.Operand) { g.Vector(x86.VMOVUPD, g.width, to, 0, run) },
		func(list indices) { g.gather(to, c, list) },
		func() { g.broadcast(to, g.sameCell(c)) })
}

func (g *generator) gather(to x86.Reg, c cells, list indices) {
	pair := func(to x86.Reg, lane int) {
		g.Vector(x86.VMOVSD, x86.XMM, to, 0, g.cell(c, list, lane))
		g.Vector(x86.VMOVHPD, x86.XMM, to, to, g.cell(c, list, lane+1))
	}
	quad := func(to x86.Reg, lane int) {
		pair(to, lane)
		pair(temp2, lane+2)
		g.Vector(x86.VINSERTF128, x86.YMM, to, to, temp2.Operand())
		g.Byte(1)
	}
	switch g.tables.Lanes {
	case 1:
		g.broadcast(to, g.cell(c, list, 0))
	case 2:
		pair(to, 0)
	case 4:
		quad(to, 0)
	default:
		quad(temp0, 0)
		quad(temp1, 4)
		g.Vector(x86.VINSERTF64X4, x86.ZMM, to, temp0, temp1.Operand())
		g.Byte(1)
	}
}

// readPair loads two cells in each lane, those of the even lanes and of the odd ones apart, and then sorts them.
func (g *generator) readPair(low, high x86.Reg, number, partner int32) {
	ports := g.tables.Sweep.Reads
	if ports[number].Cell(0) > ports[partner].Cell(0) {
		low, high, number = high, low, partner
	}
	c := g.cellsOf(&ports[number], g.tables.ReadColumns[number])
	list := indices{indexPointer, 4 * c.column.Offset}
	two := func(to x86.Reg, lane int) {
		g.Vector(x86.VMOVUPD, x86.XMM, to, 0, g.cell(c, list, lane))
		g.Vector(x86.VINSERTF128, x86.YMM, to, to, g.cell(c, list, lane+2))
		g.Byte(1)
	}
	for lane, to := range []x86.Reg{temp0, temp1} {
		if two(to, lane); g.width == x86.ZMM {
			two(temp2, lane+4)
			g.Vector(x86.VINSERTF64X4, x86.ZMM, to, to, temp2.Operand())
			g.Byte(1)
		}
	}
	g.Vector(x86.VUNPCKLPD, g.width, low, temp0, temp1.Operand())
	g.Vector(x86.VUNPCKHPD, g.width, high, temp0, temp1.Operand())
}

// write moves a value through a port. That of the first port of a pair waits in temp2 for the second.
func (g *generator) write(number int32, value x86.Reg) {
	switch partner := g.tables.WritePartners[number]; {
	case partner < 0:
		g.writeAlone(number, value)
	case number < partner:
		g.Vector(x86.VMOVUPD, g.width, temp2, 0, value.Operand())
	case g.tables.Straddles[number]:
		g.writeStraddling(partner, number, temp2, value)
	default:
		g.scatterPair(partner, number, temp2, value)
	}
}

func (g *generator) writeCells(number int32) cells {
	return g.cellsOf(&g.tables.Sweep.Writes[number], g.tables.WriteColumns[number])
}

// writeStraddling looks in each vector for runs that are one cell apart, either way round.
func (g *generator) writeStraddling(first, second int32, firstValue, secondValue x86.Reg) {
	apart := func() {
		g.writeAlone(first, firstValue)
		g.writeAlone(second, secondValue)
	}
	if ports := g.tables.Sweep.Writes; g.writeCells(first).isConsecutive() && g.writeCells(second).isConsecutive() {
		low, lowValue, highValue := first, firstValue, secondValue
		if ports[first].Cell(0) > ports[second].Cell(0) {
			low, lowValue, highValue = second, secondValue, firstValue
		}
		g.unlessPartial(func() { g.addPairToRun(lowValue, highValue, g.writeCells(low).first) }, apart)
		return
	}
	base := func(number int32) int32 {
		return g.tables.Base(&g.tables.Sweep.Writes[number], g.tables.WriteColumns[number])
	}
	ifNeighbours := func(low, high int32, lowValue, highValue x86.Reg) (done asm.Reference) {
		g.Load32(x86.RAX, x86.At(indexPointer, 4*g.writeCells(high).column.Offset))
		g.AddImmediate(x86.RAX, 4*(base(high)-base(low)-1))
		g.Compare32(x86.RAX, x86.At(indexPointer, 4*g.writeCells(low).column.Offset))
		farther := g.JumpIfNotZero()
		g.TestAL(kernel.TagListed | kernel.TagSame)
		noRun := g.JumpIfNotZero()
		g.addPairToRun(lowValue, highValue, x86.At(workPointer, 8*base(low)).Plus(x86.RAX, 1))
		done = g.Jump()
		g.Bind(farther)
		g.Bind(noRun)
		return done
	}
	rising := ifNeighbours(first, second, firstValue, secondValue)
	falling := ifNeighbours(second, first, secondValue, firstValue)
	apart()
	g.Bind(rising)
	g.Bind(falling)
}

// addPairToRun adds the two values that meet in a cell in registers. Only the first cell is added to alone.
func (g *generator) addPairToRun(low, high x86.Reg, run x86.Operand) {
	if g.width == x86.ZMM {
		g.zero(temp0)
		g.Vector(x86.VALIGNQ, g.width, temp0, temp0, low.Operand())
		g.Byte(1)
	} else {
		const upperHalfThenZeros, oddThenEven = 0x81, 0b0101
		g.Vector(x86.VPERM2F128, g.width, temp0, low, low.Operand())
		g.Byte(upperHalfThenZeros)
		g.Vector(x86.VSHUFPD, g.width, temp0, low, temp0.Operand())
		g.Byte(oddThenEven)
	}
	g.Vector(x86.VADDPD, g.width, temp0, temp0, high.Operand())
	g.Vector(x86.VADDPD, g.width, temp0, temp0, run.Further(8))
	g.Vector(x86.VMOVUPDStore, g.width, temp0, 0, run.Further(8))
	g.scatter(low, false, 1, 0, func(int) x86.Operand { return run })
}

// scatterPair is readPair backwards.
func (g *generator) scatterPair(number, partner int32, low, high x86.Reg) {
	ports := g.tables.Sweep.Writes
	if ports[number].Cell(0) > ports[partner].Cell(0) {
		low, high, number = high, low, partner
	}
	c := g.writeCells(number)
	g.Vector(x86.VUNPCKLPD, g.width, temp0, low, high.Operand())
	g.Vector(x86.VUNPCKHPD, g.width, temp2, low, high.Operand())
	g.forLanesInUse(func(end, first int) {
		for lane := end - 1; lane >= first; lane-- {
			pair := [...]x86.Reg{temp0, temp2}[lane%2]
			if lane >= 2 {
				g.Vector(x86.VEXTRACTF128, g.width, pair, 0, temp1.Operand())
				g.Byte(byte(lane / 2))
				pair = temp1
			}
			cell := g.cell(c, indices{indexPointer, 4 * c.column.Offset}, lane)
			if !ports[number].Store {
				g.Vector(x86.VADDPD, x86.XMM, temp1, pair, cell)
				pair = temp1
			}
			g.Vector(x86.VMOVUPDStore, x86.XMM, pair, 0, cell)
		}
	})
}

// forLanesInUse emits code for the lanes below end, down to first, and skips what a partial vector lacks.
func (g *generator) forLanesInUse(emit func(end, first int)) {
	tail := g.tables.Tail()
	if tail > 0 && g.tables.Vectors() > 1 {
		g.Test(vectorsLeft)
		partial := g.JumpIfZero()
		emit(g.tables.Lanes, tail)
		g.Bind(partial)
	}
	emit(cmp.Or(tail, g.tables.Lanes), 0)
}

// unlessPartial emits code for whole vectors and, if the sweep has one, for a partial vector.
func (g *generator) unlessPartial(whole, partial func()) {
	if g.tables.Tail() == 0 {
		whole()
		return
	}
	g.Test(vectorsLeft)
	g.Either(g, g.JumpIfZero(), whole, partial)
}

func (g *generator) writeAlone(number int32, value x86.Reg) {
	port, c := &g.tables.Sweep.Writes[number], g.writeCells(number)
	if g.sumsThroughout(number) {
		g.Vector(x86.VADDPD, g.width, g.accumulators[number], g.accumulators[number], g.lanesInUse(value).Operand())
		return
	}
	g.dispatch(c, func(run x86.Operand) {
		laneByLane := func(lanes int) {
			g.scatter(value, port.Store, lanes, 0, func(lane int) x86.Operand { return run.Further(8 * int32(lane)) })
		}
		whole := func() {
			switch {
			case port.Store:
				g.Vector(x86.VMOVUPDStore, g.width, value, 0, run)
			case g.tables.Straddles[number] && g.tables.WritePartners[number] < 0:
				laneByLane(g.tables.Lanes)
			default:
				g.Vector(x86.VADDPD, g.width, temp0, value, run)
				g.Vector(x86.VMOVUPDStore, g.width, temp0, 0, run)
			}
		}
		if c.isConsecutive() && !port.Padded {
			g.unlessPartial(whole, func() { laneByLane(g.tables.Tail()) })
		} else {
			whole()
		}
	}, func(list indices) {
		cell := func(lane int) x86.Operand { return g.cell(c, list, lane) }
		g.forLanesInUse(func(end, first int) { g.scatter(value, port.Store, end, first, cell) })
	}, func() { g.addToSameCell(c, g.lanesInUse(value), g.accumulators[number]) })
}

// lanesInUse returns a register that has a value, with zeros in the lanes that a partial vector lacks.
func (g *generator) lanesInUse(value x86.Reg) x86.Reg {
	if g.tables.Tail() == 0 {
		return value
	}
	g.Vector(x86.VANDPD, g.width, temp2, value, x86.At(laneMaskPointer, 0))
	return temp2
}

// scatter writes the lanes below end, down to first.
func (g *generator) scatter(value x86.Reg, store bool, end, first int, cellOf func(lane int) x86.Operand) {
	for lane := end - 1; lane >= first; lane-- {
		pair := value
		if lane >= 2 || value >= 16 {
			if pair = temp0; lane%2 == 1 || lane == end-1 {
				g.Vector(x86.VEXTRACTF128, g.width, value, 0, pair.Operand())
				g.Byte(byte(lane / 2))
			}
		}
		switch cell := cellOf(lane); {
		case store && lane%2 == 1:
			g.Vector(x86.VMOVHPDStore, x86.XMM, pair, 0, cell)
		case store:
			g.Vector(x86.VMOVSDStore, x86.XMM, pair, 0, cell)
		case lane%2 == 1:
			g.Vector(x86.VUNPCKHPD, x86.XMM, temp1, pair, pair.Operand())
			g.addToCell(cell, temp1)
		default:
			g.addToCell(cell, pair)
		}
	}
}

func (g *generator) addToCell(cell x86.Operand, value x86.Reg) {
	g.Vector(x86.VADDSD, x86.XMM, temp1, value, cell)
	g.Vector(x86.VMOVSDStore, x86.XMM, temp1, 0, cell)
}

// addToSameCell adds all lanes to one cell, by way of the accumulator unless that is 0.
func (g *generator) addToSameCell(c cells, value, accumulator x86.Reg) {
	if accumulator == 0 {
		g.addToCell(g.sameCell(c), g.sumOfLanes(value))
		return
	}
	g.Vector(x86.VADDPD, g.width, accumulator, accumulator, value.Operand())
	flush := func() {
		g.addToCell(g.sameCell(c), g.sumOfLanes(accumulator))
		g.zero(accumulator)
	}
	if c.column.Usual == kernel.TagHeld {
		g.Either(g, g.JumpIfRare(kernel.HeldBit, true), func() {}, flush)
		return
	}
	g.TestAL(kernel.HeldBit)
	held := g.JumpIfNotZero()
	flush()
	g.Bind(held)
}

// sumsThroughout reports a write port whose sum stays in a register until the loop has ended.
func (g *generator) sumsThroughout(number int32) bool {
	pattern := g.tables.Columns[g.tables.WriteColumns[number]].Pattern
	return g.accumulators[number] != 0 && (pattern == kernel.Uniform || pattern == kernel.Summed)
}

// flushSums adds those sums to their cells.
func (g *generator) flushSums() {
	for number := range int32(len(g.accumulators)) {
		if !g.sumsThroughout(number) {
			continue
		}
		c := g.writeCells(number)
		if c.column.Pattern == kernel.Summed {
			g.Load32(x86.RAX, x86.At(indexPointer, 4*(c.column.Offset-g.tables.RecordWords)))
		}
		g.addToCell(g.sameCell(c), g.sumOfLanes(g.accumulators[number]))
	}
}

func (g *generator) zero(r x86.Reg) { g.Vector(x86.VXORPD, x86.XMM, r, r, r.Operand()) }

func (g *generator) sumOfLanes(value x86.Reg) x86.Reg {
	fold := func(extract x86.Opcode, from x86.Width) {
		g.Vector(extract, from, value, 0, temp1.Operand())
		g.Byte(1)
		g.Vector(x86.VADDPD, from-1, temp0, value, temp1.Operand())
		value = temp0
	}
	if value >= 16 {
		g.Vector(x86.VMOVUPD, x86.ZMM, temp0, 0, value.Operand())
		value = temp0
	}
	if g.width == x86.ZMM {
		fold(x86.VEXTRACTF64X4, x86.ZMM)
	}
	if g.width >= x86.YMM {
		fold(x86.VEXTRACTF128, x86.YMM)
	}
	g.Vector(x86.VUNPCKHPD, x86.XMM, temp1, value, value.Operand())
	g.Vector(x86.VADDSD, x86.XMM, temp0, value, temp1.Operand())
	return temp0
}
