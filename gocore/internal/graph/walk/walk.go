// Package walk evaluates single expressions straight from the graph. It serves what needs one row at
// that row's cost, and it finds the operation to blame when a result is not finite.
package walk

import (
	"math"
	"slices"

	"amplnl/gocore/internal/backend/extended"
	"amplnl/gocore/internal/graph/expr"
	"amplnl/gocore/internal/graph/model"
	"amplnl/gocore/internal/graph/reduce"
	"amplnl/gocore/internal/support/grow"
)

// Walker evaluates expressions at one point at a time. It is not safe for concurrent use.
type Walker struct {
	*expr.Graph
	// Parameters holds the values of the model's parameters. It may change only with the point.
	Parameters []float64

	model     *reduce.Model
	functions []expr.Function
	x         []float64

	templates []model.Template
	insides   []*inside // by template, made on first use
	// differentiated is the inside that was last asked for its derivative, while that holds.
	differentiated *inside
	// fixed marks, inside a template, the nodes that depend on constants and data alone.
	fixed []bool

	// order holds the operations evaluated at x, operands first, and the entries of the slices below
	// follow it. position holds an operation's place in it, and is stale unless that entry agrees.
	order    []expr.ID
	values   []float64
	adjoints []extended.Total
	reached  []bool
	position []int32
	// partials holds the variables that a gradient has reached. position serves for it in the same way.
	partials []partial

	stack     []frame
	arguments []float64
	numbers   numbers
}

type frame struct {
	id   expr.ID
	next int32 // the operand to look at
}

// New returns a walker of a model.
func New(m *reduce.Model) *Walker {
	return &Walker{
		Graph: m.Graph, model: m, functions: m.Functions, position: make([]int32, m.Graph.Len()),
		templates: m.Templates, insides: make([]*inside, len(m.Templates)),
	}
}

// MoveTo forgets all values and sets the point, which the walker reads until the next MoveTo.
func (w *Walker) MoveTo(x []float64) {
	w.x, w.order, w.values, w.reached = x, w.order[:0], w.values[:0], w.reached[:0]
	w.differentiated = nil
}

func (w *Walker) isKnown(id expr.ID) bool {
	if w.Op(id).IsLeaf() {
		return true
	}
	at := w.position[id]
	return int(at) < len(w.order) && w.order[at] == id
}

// valueOf returns the value of a node that is known.
func (w *Walker) valueOf(id expr.ID) float64 {
	switch w.Op(id) {
	case expr.Var:
		return w.x[id]
	case expr.Const:
		return w.Value(id)
	case expr.Given:
		return w.Parameters[w.GivenNumber(id)]
	}
	return w.values[w.position[id]]
}

// isFixed reports whether a node is known to depend on no variable.
func (w *Walker) isFixed(id expr.ID) bool {
	return w.Op(id) == expr.Const || w.model.IsGiven(id) || w.fixed != nil && w.fixed[id]
}

// needs reports whether a node needs an operand, given the operands before it.
func (w *Walker) needs(id expr.ID, operand int) bool {
	if operand == 0 || w.Op(id) != expr.If {
		return true
	}
	condition := w.valueOf(w.Operands(id)[0])
	return !math.IsNaN(condition) && (condition != 0) == (operand == 1)
}

// Eval returns the value of an expression. It evaluates only the branches taken.
func (w *Walker) Eval(root expr.ID) float64 {
	if !w.isKnown(root) {
		w.stack = append(w.stack, frame{id: root})
	}
descend:
	for len(w.stack) > 0 {
		top := &w.stack[len(w.stack)-1]
		for operands := w.Operands(top.id); int(top.next) < len(operands); top.next++ {
			if operand := operands[top.next]; !w.isKnown(operand) && w.needs(top.id, int(top.next)) {
				w.stack = append(w.stack, frame{id: operand})
				continue descend
			}
		}
		value := w.operate(top.id)
		w.position[top.id] = int32(len(w.order))
		if len(w.order) == cap(w.order) {
			w.order, w.values, w.reached = grow.Room(w.order, 1), grow.Room(w.values, 1), grow.Room(w.reached, 1)
		}
		w.order, w.values, w.reached = append(w.order, top.id), append(w.values, value), append(w.reached, false)
		w.stack = w.stack[:len(w.stack)-1]
	}
	return w.valueOf(root)
}

// operandValues returns the values of a node's operands, with 0 for a branch not taken. They hold
// until the next call.
func (w *Walker) operandValues(id expr.ID) []float64 {
	w.arguments = w.arguments[:0]
	for i, operand := range w.Operands(id) {
		value := 0.0
		if w.needs(id, i) {
			value = w.valueOf(operand)
		}
		w.arguments = append(w.arguments, value)
	}
	return w.arguments
}

func (w *Walker) operate(id expr.ID) (value float64) {
	if op := w.Op(id); op.HasPair() {
		a, b := w.Pair(id)
		if op.Arity() == 1 {
			return op.Unary()(w.valueOf(a))
		}
		return op.Binary()(w.valueOf(a), w.valueOf(b))
	}
	switch op, arguments := w.Op(id), w.operandValues(id); op {
	case expr.Sum:
		for _, argument := range arguments {
			value += argument
		}
	case expr.Linear:
		for i, coef := range w.Coefs(id) {
			value += float64(coef * arguments[i])
		}
	case expr.Call:
		value, _, _, _ = w.call(id, 0)
	case expr.Element:
		in := w.enter(id)
		value = in.Eval(in.root)
	default:
		var a [3]float64
		copy(a[:], arguments)
		value = op.Eval(a[0], a[1], a[2])
	}
	return value
}

// call evaluates a Call node with its derivatives up to some order.
func (w *Walker) call(id expr.ID, order int) (value float64, first, second []float64, err error) {
	arguments := w.operandValues(id)
	n := len(arguments)
	if slices.ContainsFunc(arguments, math.IsNaN) {
		return math.NaN(), slices.Repeat([]float64{math.NaN()}, n), nil, nil
	}
	varying := make([]bool, n)
	for i, operand := range w.Operands(id) {
		varying[i] = !w.isFixed(operand)
	}
	if order > 0 {
		first = make([]float64, n)
	}
	if order > 1 {
		second = make([]float64, n*(n+1)/2)
	}
	value, err = w.functions[w.Callee(id)].Eval(arguments, varying, first, second)
	return value, first, second, err
}
