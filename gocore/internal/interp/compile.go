// Package interp is the portable back end. It interprets an op-list one operation at a time, each
// over a block of lanes, so that the cost of interpreting is shared among them.
package interp

import (
	"amplnl/gocore/internal/expr"
	"amplnl/gocore/internal/oplist"
)

// Steps that are not operators of package expr.
const (
	write = expr.NumOps + iota
	cube
	fourth
)

// step is an instruction over registers. For a Var, Param, write or Call, b is the number of the
// port, parameter or call.
type step struct {
	op          expr.Op
	to, a, b, c int32
}

// routine is an op-list with its results assigned to registers. The first registers hold constants.
type routine struct {
	steps     []step
	constants []float64
	calls     []call
	registers int
	// callRoom is the room for the arguments and derivatives of any one call.
	callRoom int
}

func compile(l *oplist.List) *routine {
	r := &routine{steps: make([]step, 0, len(l.Code)+len(l.Outputs))}
	register, uses := make([]int32, len(l.Code)), make([]int32, len(l.Code))
	for id := range oplist.ID(len(l.Code)) {
		for _, operand := range l.Operands(id) {
			uses[operand]++
		}
		if value, known := l.Known(id); known {
			register[id], r.constants = int32(len(r.constants)), append(r.constants, value)
		}
	}
	for _, output := range l.Outputs {
		uses[output]++
	}
	r.registers = len(r.constants)
	r.planCalls(l, register)
	fixed := int32(r.registers)

	var free []int32
	use := func(id oplist.ID) {
		if uses[id]--; uses[id] == 0 && register[id] >= fixed {
			free = append(free, register[id])
		}
	}
	written := 0
	for id := range oplist.ID(len(l.Code)) {
		switch in := l.Code[id]; in.Op {
		case expr.Const:
		case expr.Call:
			r.addCall(l, in.Args[0], register)
		default:
			s := makeStep(l, in, register)
			for _, operand := range l.Operands(id) {
				use(operand)
			}
			if len(free) == 0 {
				free = append(free, int32(r.registers))
				r.registers++
			}
			s.to, free = free[len(free)-1], free[:len(free)-1]
			register[id], r.steps = s.to, append(r.steps, s)
		}
		for ; written < len(l.Outputs) && l.Outputs[written] <= id; written++ {
			r.steps = append(r.steps, step{op: write, a: register[l.Outputs[written]], b: int32(written)})
			use(l.Outputs[written])
		}
	}
	return r
}

func makeStep(l *oplist.List, in oplist.Instr, register []int32) step {
	if in.Op.IsLeaf() {
		return step{op: in.Op, b: in.Args[0]}
	}
	s := step{op: in.Op, a: register[in.Args[0]], b: register[in.Args[1]], c: register[in.Args[2]]}
	if exponent, known := l.Known(in.Args[1]); known && in.Op == expr.Pow {
		switch exponent {
		case 2:
			s.op, s.b = expr.Mul, s.a
		case 3:
			s.op = cube
		case 4:
			s.op = fourth
		}
	}
	return s
}
