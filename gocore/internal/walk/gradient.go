package walk

import (
	"slices"

	"amplnl/gocore/internal/expr"
)

// numbers is the algebra in which a derivative rule gives a number.
type numbers []float64

func (n *numbers) Const(value float64) expr.ID {
	*n = append(*n, value)
	return expr.ID(len(*n) - 1)
}

func (n *numbers) Apply(op expr.Op, a, b, c expr.ID) expr.ID {
	return n.Const(op.Eval((*n)[a], (*n)[b], (*n)[c]))
}

// flows reports whether a derivative passes from an evaluated node to an operand.
func (w *Walker) flows(id expr.ID, operand int) bool {
	switch op, to := w.Op(id), w.Operands(id)[operand]; {
	case w.Op(to) == expr.Const || w.fixed != nil && w.fixed[to]:
		return false
	case op == expr.Element:
		return w.differentiate(id).flowsTo[operand]
	case op == expr.Call:
		return !w.functions[w.Callee(id)].Flat()
	case op.IsPrimitive():
		return op.HasSlope(operand) && w.needs(id, operand)
	}
	return true
}

// slopes yields each operand to which an evaluated node's derivative flows, with that derivative.
func (w *Walker) slopes(id expr.ID, yield func(operand expr.ID, slope float64)) {
	var site expr.Site
	var listed []float64
	op := w.Op(id)
	switch {
	case op == expr.Linear:
		listed = w.Coefs(id)
	case op == expr.Element:
		listed = w.differentiate(id).gradient
	case op == expr.Call && !w.functions[w.Callee(id)].Flat():
		_, listed, _, _ = w.call(id, 1)
	case op.IsPrimitive():
		w.numbers = append(w.numbers[:0], 0, 0, 0, w.valueOf(id))
		copy(w.numbers, w.operandValues(id))
		term := func(id expr.ID) expr.Term { return expr.Term{In: &w.numbers, ID: id} }
		site = expr.Site{A: term(0), B: term(1), C: term(2), R: term(3)}
	}
	for i, operand := range w.Operands(id) {
		switch {
		case !w.flows(id, i):
		case op == expr.Sum:
			yield(operand, 1)
		case listed != nil:
			yield(operand, listed[i])
		default:
			slope := op.Slope(i, site).ID
			yield(operand, w.numbers[slope])
		}
	}
}

// Gradient returns the value of an expression, and adds its gradient to out. It must be the first
// evaluation at the point.
func (w *Walker) Gradient(root expr.ID, out []float64) float64 {
	value := w.Eval(root)
	w.adjoints = slices.Grow(w.adjoints[:0], len(w.order))[:len(w.order)]
	clear(w.adjoints)
	adjoint := 1.0
	pass := func(operand expr.ID, slope float64) {
		if w.Op(operand) == expr.Var {
			out[operand] += adjoint * slope
		} else {
			w.adjoints[w.position[operand]] += adjoint * slope
			w.reached[w.position[operand]] = true
		}
	}
	if w.Op(root) != expr.Const {
		pass(root, 1)
	}
	for at := len(w.order) - 1; at >= 0; at-- {
		if w.reached[at] {
			adjoint = w.adjoints[at]
			w.slopes(w.order[at], pass)
		}
	}
	clear(w.reached)
	return value
}
