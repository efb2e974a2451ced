package analysis

import (
	"context"
	"math"
	"slices"

	"amplnl/gocore/internal/expr"
	"amplnl/gocore/internal/intern"
	"amplnl/gocore/internal/interval"
)

// Group is a term θ(Σ fⱼ(Uⱼ x)) of a function in group partially separable form.
type Group struct {
	// Trivial marks the group whose θ only adds a constant. It holds all that is in no other group.
	Trivial  bool
	Elements []Element
	// Piece describes θ, whose one argument is the sum of the elements.
	Piece
}

// Element is a function f(U x) of a few linear forms, its internal variables.
type Element struct {
	// U has a row for each internal variable. No two are equal, but they need not be independent.
	U []Vector
	// Piece describes f.
	Piece
}

// Piece is what groups and elements have in common.
type Piece struct {
	// The piece is Weight times the node at that place in the function's expression. Node is -1 for
	// the trivial group, and for the element that is a group's linear part: there f(u) = u.
	Node   int
	Weight float64
	// Value, Gradient and Hessian (full, by rows) are in the piece's own arguments. They are set if a
	// point was given, and are not finite where they do not exist.
	Value             float64
	Gradient, Hessian []float64
}

// separator finds the groups and elements of one function.
type separator struct {
	*query
	nodes []expr.ID
	x     []float64
}

// Elements returns a function as a sum of groups, evaluated at x unless that is nil. A term that is
// a function of one sum is a group, and the terms of that sum are its elements.
func (a *Analyzer) Elements(ctx context.Context, f Function, x []float64) (groups []Group, err error) {
	s := separator{query: a.newQuery(ctx), x: x}
	err = attempt(func() {
		s.nodes = s.shownNodes(f.Root)
		whole := s.expand(f.term())
		groups = []Group{{Trivial: true}}
		var ungrouped []term
		for _, atom := range whole.atoms {
			if sum := s.argument(atom.node); s.isCombination(sum) && !atom.weight.IsZero() {
				groups = append(groups, s.group(atom, sum))
			} else {
				ungrouped = append(ungrouped, atom)
			}
		}
		whole.atoms = ungrouped
		groups[0].Elements = s.elements(whole)
		groups[0].Piece = s.identity(total(groups[0].Elements) + whole.constant.Mid)
		if len(groups[0].Elements) == 0 && whole.constant.Mid == 0 {
			groups = groups[1:]
		}
	})
	if err != nil {
		return nil, err
	}
	return groups, nil
}

// argument descends from a node for as long as that is a function of a single operand.
func (s *separator) argument(id expr.ID) expr.ID {
	for {
		only := expr.ID(-1)
		_, operands := s.shown(id)
		for _, operand := range operands {
			s.spend(1)
			if s.Graph.Op(operand) == expr.Const || operand == only {
				continue
			}
			if only >= 0 {
				return id
			}
			only = operand
		}
		if only < 0 {
			return id
		}
		id = only
	}
}

func (s *separator) group(atom term, sum expr.ID) Group {
	inside := s.expand(term{sum, interval.Exact(1)})
	if s.degree[sum] == DegreeLinear {
		s.forms[sum] = inside.affine
	}
	g := Group{Elements: s.elements(inside), Piece: s.piece(atom)}
	if s.x != nil {
		nodes := s.above(atom.node, func(id expr.ID) bool { return id == sum })
		s.evaluate(&g.Piece, nodes, map[expr.ID]input{sum: {0, 1, inside.constant.Mid}}, []float64{total(g.Elements)})
	}
	return g
}

func total(elements []Element) (sum float64) {
	for i := range elements {
		sum += elements[i].Value
	}
	return sum
}

func (s *separator) elements(sum expansion) (elements []Element) {
	for _, atom := range sum.atoms {
		if !atom.weight.IsZero() {
			elements = append(elements, s.element(atom))
		}
	}
	if row := vectorOf(sum.terms); len(row.Indices) > 0 {
		elements = append(elements, Element{[]Vector{row}, s.identity(s.valueOf(row))})
	}
	return elements
}

// element cuts a node off at the largest linear expressions below it.
func (s *separator) element(atom term) Element {
	e := Element{Piece: s.piece(atom)}
	isLinear := func(id expr.ID) bool { return s.degree[id] == DegreeLinear }
	nodes, inputs := s.above(atom.node, isLinear), map[expr.ID]input{}
	var rows intern.Table
	for _, id := range nodes {
		if !isLinear(id) {
			continue
		}
		form := s.form(id)
		s.spend(stepsPerVisit * len(form.terms))
		row, in := vectorOf(form.terms), input{number: -1, offset: form.constant.Mid}
		if len(row.Indices) > 0 {
			in.scale = row.normalise()
			number, found := rows.Add(row.hash(), int32(len(e.U)), func(i int32) bool { return row.equals(e.U[i]) })
			if in.number = int(number); !found {
				e.U = append(e.U, row)
			}
		}
		inputs[id] = in
	}
	if s.x != nil {
		internal := make([]float64, len(e.U))
		for i, row := range e.U {
			internal[i] = s.valueOf(row)
		}
		s.evaluate(&e.Piece, nodes, inputs, internal)
	}
	return e
}

// above returns the nodes from root down to those at which to stop, in rising order.
func (s *separator) above(root expr.ID, stop func(expr.ID) bool) []expr.ID {
	return s.below(root, func(id expr.ID) []expr.ID {
		if stop(id) {
			return nil
		}
		_, operands := s.shown(id)
		return operands
	})
}

func (s *separator) piece(atom term) Piece {
	return Piece{Node: int(place(s.nodes, atom.node)), Weight: atom.weight.Mid}
}

func (s *separator) identity(value float64) Piece {
	if s.x == nil {
		return Piece{Node: -1, Weight: 1}
	}
	return Piece{-1, 1, value, []float64{1}, []float64{0}}
}

func (s *separator) valueOf(row Vector) (sum float64) {
	if s.x != nil {
		for k, j := range row.Indices {
			sum += row.Values[k] * s.x[j]
		}
	}
	return sum
}

// normalise divides by what it returns, so that x - y, y - x and 3x - 3y become one row. It divides
// only where that is exact.
func (v Vector) normalise() (scale float64) {
	scale = v.Values[0]
	if slices.ContainsFunc(v.Values, func(value float64) bool { return math.Abs(value) != math.Abs(scale) }) {
		scale = math.Copysign(1, scale)
	}
	for k := range v.Values {
		v.Values[k] /= scale
	}
	return scale
}

func (v Vector) hash() (h uint64) {
	for k, j := range v.Indices {
		h = intern.Mix(h+uint64(j), math.Float64bits(v.Values[k]))
	}
	return h
}

func (v Vector) equals(w Vector) bool {
	return slices.Equal(v.Indices, w.Indices) && slices.Equal(v.Values, w.Values)
}
