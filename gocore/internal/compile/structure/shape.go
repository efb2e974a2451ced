package structure

import (
	"math"
	"slices"

	"amplnl/gocore/internal/compile/oplist"
	"amplnl/gocore/internal/graph/expr"
	"amplnl/gocore/internal/graph/reduce"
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

// maxLiteralExponent bounds the integer and half-integer exponents that get code of their own. Higher
// exponents are rare, and would only add shapes.
const maxLiteralExponent = 64

// shapeReader separates an element into its shape, its inputs and its constants.
type shapeReader struct {
	*graph
	shape  []token
	inputs []int32   // slots
	params []float64 // for a Given, its number
	// expected is the number of uses of a template in the shape, or 0: a guess at the number of lanes.
	expected int

	// slots holds by node its slot, and is meaningless for a node without one.
	slots []int32
	// numbers holds by slot its index in inputs. It is stale unless that input is the slot.
	numbers    []int32
	remembered []expr.ID
}

// slotOf returns the slot of a variable or of a node that has one.
func (r *shapeReader) slotOf(id expr.ID) int32 {
	if int(id) < r.NumVars() {
		return id
	}
	return r.slots[id]
}

func (r *shapeReader) reset() {
	r.shape, r.inputs, r.params, r.remembered = r.shape[:0], r.inputs[:0], r.params[:0], r.remembered[:0]
	r.expected = 0
}

func (r *shapeReader) read(root expr.ID) {
	r.reset()
	r.operation(root)
}

func (r *shapeReader) readSum(terms []term) {
	r.reset()
	for i, t := range terms {
		r.operand(t.node)
		r.scale(t.weight, i > 0)
	}
}

// scale emits a multiplication of the last result by a constant and, if add is set, its addition to the
// result before.
func (r *shapeReader) scale(coef float64, add bool) {
	r.param(coef)
	if r.emit(expr.Mul, 0); add {
		r.emit(expr.Add, 0)
	}
}

func (r *shapeReader) emit(op expr.Op, detail int) { r.shape = append(r.shape, makeToken(op, detail)) }

func (r *shapeReader) param(value float64) {
	r.params = append(r.params, value)
	r.emit(expr.Param, 0)
}

func (r *shapeReader) input(slot int32) {
	at := &r.numbers[slot]
	if int(*at) >= len(r.inputs) || r.inputs[*at] != slot {
		*at, r.inputs = int32(len(r.inputs)), append(r.inputs, slot)
	}
	r.emit(expr.Var, int(*at))
}

// operand and operation recurse no deeper than an element is large.
func (r *shapeReader) operand(id expr.ID) {
	switch n := &r.nodes[id]; {
	case n.is(constant):
		r.param(r.Value(id))
	case r.ops[id] == expr.Var:
		r.input(id)
	case n.is(ownSlot):
		r.input(r.slots[id])
	case !n.is(shared):
		r.operation(id)
	case slices.Contains(r.remembered, id):
		r.emit(recall, slices.Index(r.remembered, id))
	default:
		r.operation(id)
		r.remembered = append(r.remembered, id)
		r.emit(remember, 0)
	}
}

func (r *shapeReader) operation(id expr.ID) {
	op := r.ops[id]
	if !op.HasPair() {
		r.givenOrList(id)
		return
	}
	link := r.links[id]
	for place, operand := range link[:op.Arity()] {
		// The usual operands are read in line.
		switch f := r.nodes[operand].flags; {
		case f&(ofObjective|ofConstraints) != 0 && f&(shared|ownSlot) == 0:
			r.operation(operand)
		case f&literalExponent != 0 && op == expr.Pow && place == 1:
			r.emit(literal, int(2*r.Value(operand)))
		case f&constant != 0:
			r.param(r.Value(operand))
		case r.ops[operand] == expr.Var:
			r.input(operand)
		default:
			r.operand(operand)
		}
	}
	r.emit(op, 0)
}

func (r *shapeReader) givenOrList(id expr.ID) {
	op, operands := r.Op(id), r.Operands(id)
	switch op {
	case expr.Given:
		r.params = append(r.params, float64(r.GivenNumber(id)))
	case expr.Linear:
		for i, coef := range r.Coefs(id) {
			r.operand(operands[i])
			r.scale(coef, i > 0)
		}
		return
	case expr.Sum:
		for i, operand := range operands {
			if r.operand(operand); i > 0 {
				r.emit(expr.Add, 0)
			}
		}
		return
	default:
		for _, operand := range operands {
			r.operand(operand)
		}
	}
	switch op {
	case expr.Call:
		r.emit(op, r.Callee(id)+len(operands)*calleeSpan)
	case expr.Element:
		t := &r.templates[r.Callee(id)]
		for _, column := range t.Data {
			r.param(column[r.Row(id)])
		}
		r.expected = t.Uses
		r.emit(op, r.Callee(id))
	default:
		r.emit(op, 0)
	}
}

// calleeSpan packs a call's function and its number of arguments into one detail.
const calleeSpan = 1 << 24

func isLiteralExponent(value float64) bool {
	return math.Abs(value) <= maxLiteralExponent && 2*value == float64(int(2*value))
}

// compile turns a draft's shape into code. A constant that is the same in every lane goes into the code.
// The other constants are the shape's parameters. Their columns are returned, and those of its givens.
func (d *draft) compile(m *reduce.Model, firstGiven int32) (shape *Shape, columns [][]float64, givens [][]int32) {
	b := oplist.NewBuilder(&oplist.List{})
	defer b.Recycle()
	var stack, remembered []oplist.ID
	params := d.params
	constant := func(p *param) oplist.ID {
		if p.isUniform() {
			return b.Const(p.at(0))
		}
		columns = append(columns, p.values)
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
			result, params = constant(&params[0]), params[1:]
		case expr.Given:
			column := make([]int32, len(d.target))
			for lane := range column {
				column[lane] = firstGiven + int32(params[0].at(int32(lane)))
			}
			result, params, givens = b.Given(len(givens)), params[1:], append(givens, column)
		case literal:
			result = b.Const(float64(t.detail()) / 2)
		case remember:
			remembered = append(remembered, stack[len(stack)-1])
			continue
		case recall:
			result = remembered[t.detail()]
		case expr.Call:
			result = b.Call(m.Functions[t.detail()%calleeSpan], pop(t.detail()/calleeSpan))
		case expr.Element:
			template := &m.Templates[t.detail()]
			result = inline(b, template, pop(template.Graph.NumVars()))
		default:
			var args [3]oplist.ID
			copy(args[:], pop(op.Arity()))
			result = b.Apply(op, args[0], args[1], args[2])
		}
		stack = append(stack, result)
	}
	// Work on a template's data is done once, here. It may have operators that have no vector form.
	root := b.Mul(stack[0], constant(&d.weight))
	code, prelude := b.Hoist([]oplist.ID{root}, len(columns))
	if prelude != nil {
		columns = append(columns, prelude.Tabulate(columns, len(d.target))...)
	}
	return &Shape{Code: code, NumInputs: len(d.inputs), NumParams: len(columns), NumGivens: len(givens), isLinearTerm: d.isLinearTerm}, columns, givens
}
