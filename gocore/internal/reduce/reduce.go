// Package reduce rewrites a model's graph into the few operators that the engine evaluates. It is
// where composite operators get their meaning, and where constant subexpressions are computed.
package reduce

import (
	"slices"

	"amplnl/gocore/internal/expr"
	"amplnl/gocore/internal/model"
)

// Model is a graph of variables, constants, primitive operators, Sum, Linear, Call and Element, with
// the nodes in it of a model's rows.
type Model struct {
	Graph                            *expr.Graph
	Constraints, Logical, Objectives []expr.ID
	// Functions holds the targets of Call nodes.
	Functions []expr.Function
	// Templates holds the targets of Element nodes, with their graphs reduced.
	Templates []model.Template
}

// Reduce rewrites a model, given an implementation of each function that it declares. A graph with
// nothing to rewrite is shared, not copied.
func Reduce(m *model.Model, functions []expr.Function) (*Model, error) {
	reduced := &Model{Graph: m.Graph, Constraints: m.Constraints, Logical: m.Logical, Functions: slices.Clip(functions)}
	for _, objective := range m.Objectives {
		reduced.Objectives = append(reduced.Objectives, objective.Root)
	}
	for _, t := range m.Templates {
		body, err := Reduce(&model.Model{Graph: t.Graph, Constraints: []expr.ID{t.Root}}, nil)
		if err != nil {
			return nil, err
		}
		t.Graph, t.Root = body.Graph, body.Constraints[0]
		reduced.Templates = append(reduced.Templates, t)
	}
	if isReduced(m.Graph) {
		return reduced, nil
	}

	from := m.Graph
	r := rewriter{Graph: expr.NewGraph(from.NumVars(), from.Len()-from.NumVars()), allDiff: len(functions)}
	reduced.Graph, reduced.Functions = r.Graph, append(reduced.Functions, allDiff{})
	r.ReserveListsOf(from)
	ids := make([]expr.ID, from.Len())
	var operands []expr.ID
	for id := range expr.ID(from.Len()) {
		operands = expr.Translate(operands[:0], from.Operands(id), ids)
		ids[id] = r.rewrite(from, id, operands)
		if r.Full() {
			return nil, &model.LimitError{What: "the number of operations in the model", Limit: expr.MaxNodes}
		}
	}
	for _, roots := range []*[]expr.ID{&reduced.Constraints, &reduced.Logical, &reduced.Objectives} {
		*roots = expr.Translate(nil, *roots, ids)
	}
	return reduced, nil
}

func isReduced(g *expr.Graph) bool {
	for id := expr.ID(g.NumVars()); int(id) < g.Len(); id++ {
		op := g.Op(id)
		if op == expr.Const {
			continue
		}
		if op == expr.String || op.IsComposite() {
			return false
		}
		operands := g.Operands(id)
		if allConstant(g, operands) && op != expr.Call && op != expr.Element || shortcut(g, op, operands) >= 0 {
			return false
		}
	}
	return true
}

func allConstant(g *expr.Graph, operands []expr.ID) bool {
	for _, operand := range operands {
		if g.Op(operand) != expr.Const {
			return false
		}
	}
	return true
}

// shortcut returns the operand that is the whole result, or -1: the zero factor of a product, which
// drops the other with its errors, or the branch that a constant condition picks.
func shortcut(g *expr.Graph, op expr.Op, operands []expr.ID) expr.ID {
	switch op {
	case expr.Mul:
		for _, factor := range operands {
			if g.Op(factor) == expr.Const && g.Value(factor) == 0 {
				return factor
			}
		}
	case expr.If:
		if condition := operands[0]; g.Op(condition) == expr.Const && expr.IsFinite(g.Value(condition)) {
			if g.Value(condition) != 0 {
				return operands[1]
			}
			return operands[2]
		}
	}
	return -1
}

type rewriter struct {
	*expr.Graph
	allDiff int // the callee that stands for AllDiff
}

func (r *rewriter) rewrite(from *expr.Graph, id expr.ID, operands []expr.ID) expr.ID {
	switch op := from.Op(id); {
	case op == expr.Var:
		return id
	case op == expr.Const:
		return r.Const(from.Value(id))
	case op == expr.String:
		return r.Const(expr.EncodeText(from.TextID(id)))
	case op == expr.Call:
		return r.Call(from.Callee(id), operands)
	case op == expr.Element:
		return r.Element(from.Callee(id), from.Row(id), operands)
	case op == expr.Linear:
		return r.linear(operands, from.Coefs(id))
	case op == expr.Sum:
		return r.sum(operands)
	case op.IsComposite():
		return r.composite(op, operands)
	default:
		return r.apply(op, operands...)
	}
}

// apply adds a primitive operator. A constant that fails, such as log(-1), is left as written, so
// that an error can name it.
func (r *rewriter) apply(op expr.Op, operands ...expr.ID) expr.ID {
	if id := shortcut(r.Graph, op, operands); id >= 0 {
		return id
	}
	if allConstant(r.Graph, operands) {
		var v [3]float64
		for i, operand := range operands {
			v[i] = r.Value(operand)
		}
		if value := op.Eval(v[0], v[1], v[2]); expr.IsFinite(value) {
			return r.Const(value)
		}
	}
	return r.Node(op, operands...)
}

func (r *rewriter) sum(operands []expr.ID) expr.ID {
	if !allConstant(r.Graph, operands) {
		return r.Node(expr.Sum, operands...)
	}
	total := r.Const(0)
	for _, operand := range operands {
		total = r.apply(expr.Add, total, operand)
	}
	return total
}

func (r *rewriter) linear(operands []expr.ID, coefs []float64) expr.ID {
	if !allConstant(r.Graph, operands) {
		return r.Linear(operands, coefs)
	}
	for i, operand := range operands {
		operands[i] = r.apply(expr.Mul, r.Const(coefs[i]), operand)
	}
	return r.sum(operands)
}
