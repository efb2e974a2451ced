// Package reduce rewrites a model's graph into the few operators that the engine evaluates. It is
// where composite operators get their meaning, and where constant subexpressions are computed.
package reduce

import (
	"slices"

	"amplnl/gocore/internal/graph/expr"
	"amplnl/gocore/internal/graph/model"
)

// Model is a graph of variables, parameters, constants, primitive operators, Sum, Linear, Call and Element,
// with the nodes in it of a model's rows.
type Model struct {
	Graph                            *expr.Graph
	Constraints, Logical, Objectives []expr.ID
	// Functions holds the targets of Call nodes.
	Functions []expr.Function
	// Templates holds the targets of Element nodes, with their graphs reduced.
	Templates []model.Template

	dependence []dependence // by node; nil if there are no parameters
}

// Reduce rewrites a model, given an implementation of each function that it declares. A graph with
// nothing to rewrite is shared, not copied.
func Reduce(m *model.Model, functions []expr.Function) (*Model, error) {
	reduced, err := rewriteModel(m, functions)
	if err == nil && len(m.Parameters) > 0 {
		reduced.dependence = findDependence(reduced.Graph)
	}
	return reduced, err
}

func rewriteModel(m *model.Model, functions []expr.Function) (*Model, error) {
	reduced := &Model{Graph: m.Graph, Constraints: m.Constraints, Logical: m.Logical, Functions: slices.Clip(functions)}
	for _, objective := range m.Objectives {
		reduced.Objectives = append(reduced.Objectives, objective.Root)
	}
	for _, t := range m.Templates {
		reduced.Templates = append(reduced.Templates, reduceTemplate(t, 0))
	}
	templates := newSpecialiser(reduced.Templates)
	if isReduced(m.Graph) && !templates.isNeeded() {
		return reduced, nil
	}

	r := rewriter{allDiff: len(functions), templates: templates}
	ids := r.rewriteAll(m.Graph, 0)
	if r.Full() {
		return nil, &model.LimitError{What: "the number of operations in the model", Limit: expr.MaxNodes}
	}
	reduced.Graph, reduced.Templates, reduced.Functions = r.Graph, templates.all, append(reduced.Functions, allDiff{})
	for _, roots := range []*[]expr.ID{&reduced.Constraints, &reduced.Logical, &reduced.Objectives} {
		*roots = expr.Translate(nil, *roots, ids)
	}
	return reduced, nil
}

func isReduced(g *expr.Graph) bool {
	ops, links := g.Nodes()
	for id := g.NumVars(); id < len(ops); id++ {
		// The usual cases come first, which the last test would pass more slowly.
		op := ops[id]
		if op.HasPair() && ops[links[id][0]] != expr.Const && (op != expr.Mul || ops[links[id][1]] != expr.Const) ||
			op == expr.Const || op == expr.Given {
			continue
		}
		if op == expr.Mul {
			if a, b := links[id][0], links[id][1]; ops[a] != ops[b] && !isZero(g, a) && !isZero(g, b) {
				continue
			}
		}
		operands := g.Operands(expr.ID(id))
		if op == expr.String || op.IsComposite() ||
			allConstant(g, operands) && op != expr.Call && op != expr.Element || shortcut(g, op, operands) >= 0 {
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

func isZero(g *expr.Graph, id expr.ID) bool { return g.Op(id) == expr.Const && g.Value(id) == 0 }

// shortcut returns the operand that is the whole result, or -1: the zero factor of a product or the
// zero numerator of a quotient, which drops the other operand with its errors, or the branch that a
// constant condition picks.
func shortcut(g *expr.Graph, op expr.Op, operands []expr.ID) expr.ID {
	switch op {
	case expr.Mul:
		for _, factor := range operands {
			if isZero(g, factor) {
				return factor
			}
		}
	case expr.Div:
		if isZero(g, operands[0]) && g.Op(operands[1]) != expr.Const { // 0/0 stays an error
			return operands[0]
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
	allDiff   int // the callee that stands for AllDiff
	templates *specialiser
}

// rewriteAll makes a new graph, with 0 for some variables, until it is full. It returns the new
// number of each node.
func (r *rewriter) rewriteAll(from *expr.Graph, zeros variableSet) []expr.ID {
	r.Graph = expr.NewGraph(from.NumVars(), from.Len()-from.NumVars())
	r.ReserveListsOf(from)
	ids := make([]expr.ID, from.Len())
	var operands []expr.ID
	for id := expr.ID(0); int(id) < from.Len() && !r.Full(); id++ {
		if zeros.has(id) {
			ids[id] = r.Const(0)
			continue
		}
		operands = expr.Translate(operands[:0], from.Operands(id), ids)
		ids[id] = r.rewrite(from, id, operands)
	}
	return ids
}

func (r *rewriter) rewrite(from *expr.Graph, id expr.ID, operands []expr.ID) expr.ID {
	switch op := from.Op(id); {
	case op == expr.Var:
		return id
	case op == expr.Const:
		return r.Const(from.Value(id))
	case op == expr.Given:
		return r.Given(from.GivenNumber(id))
	case op == expr.String:
		return r.Const(expr.EncodeText(from.TextID(id)))
	case op == expr.Call:
		return r.Call(from.Callee(id), operands)
	case op == expr.Element:
		return r.Element(r.templates.choose(from.Callee(id), from.Row(id)), from.Row(id), operands)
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
