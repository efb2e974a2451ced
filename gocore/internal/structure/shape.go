package structure

import (
	"math"

	"amplnl/gocore/internal/expr"
	"amplnl/gocore/internal/oplist"
)

// token is one step of a shape in postfix order: an operator or one of the marks below in the low
// byte, and a signed detail above it.
type token int64

const (
	literal  = expr.NumOps + iota // a constant that is part of the shape; the detail is twice its value
	remember                      // the last result will be used again
	recall                        // the remembered result of that number
)

func makeToken(op expr.Op, detail int) token { return token(detail)<<8 | token(op) }
func (t token) op() expr.Op                  { return expr.Op(t) }
func (t token) detail() int                  { return int(t >> 8) }

// maxLiteralExponent bounds the whole and half exponents that get code of their own.
const maxLiteralExponent = 64

// shapeReader separates an element into its shape, its inputs and its constants.
type shapeReader struct {
	*graph
	shape  []token
	inputs []expr.ID
	params []float64

	remembered []expr.ID
	// local holds a node's position in inputs or remembered. It is stale unless that entry agrees.
	local []int32
}

func (r *shapeReader) read(root expr.ID) {
	r.shape, r.inputs, r.params, r.remembered = r.shape[:0], r.inputs[:0], r.params[:0], r.remembered[:0]
	r.operation(root)
}

func (r *shapeReader) emit(op expr.Op, detail int) { r.shape = append(r.shape, makeToken(op, detail)) }

func (r *shapeReader) param(value float64) {
	r.params = append(r.params, value)
	r.emit(expr.Param, 0)
}

// operand and operation recurse no deeper than an element is large.
func (r *shapeReader) operand(id expr.ID) {
	op, flags := r.Op(id), r.nodes[id].flags
	switch {
	case op == expr.Const:
		r.param(r.Value(id))
	case op == expr.Var || flags&ownSlot != 0:
		if at := r.local[id]; int(at) >= len(r.inputs) || r.inputs[at] != id {
			r.local[id], r.inputs = int32(len(r.inputs)), append(r.inputs, id)
		}
		r.emit(expr.Var, int(r.local[id]))
	case flags&shared == 0:
		r.operation(id)
	case int(r.local[id]) < len(r.remembered) && r.remembered[r.local[id]] == id:
		r.emit(recall, int(r.local[id]))
	default:
		r.operation(id)
		r.local[id], r.remembered = int32(len(r.remembered)), append(r.remembered, id)
		r.emit(remember, 0)
	}
}

func (r *shapeReader) operation(id expr.ID) {
	op, operands := r.Op(id), r.Operands(id)
	switch {
	case op == expr.Sum || op == expr.Linear:
		for i, operand := range operands {
			r.operand(operand)
			if op == expr.Linear {
				r.param(r.Coefs(id)[i])
				r.emit(expr.Mul, 0)
			}
			if i > 0 {
				r.emit(expr.Add, 0)
			}
		}
		return
	case op.Commutes() && r.seen(operands[0], false).hash > r.seen(operands[1], false).hash:
		r.operand(operands[1])
		r.operand(operands[0])
	case op == expr.Pow && r.isLiteralExponent(operands[1]):
		r.operand(operands[0])
		r.emit(literal, int(2*r.Value(operands[1])))
	default:
		for _, operand := range operands {
			r.operand(operand)
		}
	}
	if op == expr.Call {
		r.emit(op, r.Callee(id)+len(operands)*calleeSpan)
	} else {
		r.emit(op, 0)
	}
}

// calleeSpan packs a call's function and its number of arguments into one detail.
const calleeSpan = 1 << 24

func (r *shapeReader) isLiteralExponent(id expr.ID) bool {
	if r.Op(id) != expr.Const {
		return false
	}
	twice := 2 * r.Value(id)
	return twice == math.Floor(twice) && math.Abs(twice) <= 2*maxLiteralExponent
}

// compile turns a draft's shape into code. A constant that is the same in every lane goes into the
// code; the columns of the others are returned, and are the shape's parameters.
func (d *draft) compile(functions []expr.Function) (shape *Shape, columns []int) {
	var b oplist.Builder
	var stack, remembered []oplist.ID
	column := 0
	nextParam := func() oplist.ID {
		column++
		if d.isUniform(column - 1) {
			return b.Const(d.params[column-1])
		}
		columns = append(columns, column-1)
		return b.Param(len(columns) - 1)
	}
	pop := func(count int) []oplist.ID {
		top := stack[len(stack)-count:]
		stack = stack[:len(stack)-count]
		return top
	}
	for _, t := range d.shape {
		var result oplist.ID
		switch op := t.op(); op {
		case expr.Var:
			result = b.Input(t.detail())
		case expr.Param:
			result = nextParam()
		case literal:
			result = b.Const(float64(t.detail()) / 2)
		case remember:
			remembered = append(remembered, stack[len(stack)-1])
			continue
		case recall:
			result = remembered[t.detail()]
		case expr.Call:
			result = b.Call(functions[t.detail()%calleeSpan], pop(t.detail()/calleeSpan))
		default:
			var args [3]oplist.ID
			copy(args[:], pop(op.Arity()))
			result = b.Apply(op, args[0], args[1], args[2])
		}
		stack = append(stack, result)
	}
	code := b.Extract(b.Mul(stack[0], nextParam()))
	return &Shape{Code: code, NumInputs: d.numInputs, NumParams: len(columns)}, columns
}

func (d *draft) isUniform(column int) bool {
	first := math.Float64bits(d.params[column])
	for i := column; i < len(d.params); i += d.numParams {
		if math.Float64bits(d.params[i]) != first {
			return false
		}
	}
	return true
}
