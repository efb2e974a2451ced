package analysis

import (
	"slices"

	"amplnl/gocore/internal/graph/expr"
	"amplnl/gocore/internal/numeric/interval"
)

// Degree is the degree of an expression as it is written: terms that cancel still count.
type Degree uint8

// The degrees.
const (
	DegreeConstant Degree = iota
	DegreeLinear
	DegreeQuadratic
	DegreeHigher // or no polynomial
)

// Degree returns the degree of a node.
func (a *Analyzer) Degree(id expr.ID) Degree { return a.degrees()[id] }

func (a *Analyzer) findDegrees() []Degree {
	g := a.Graph
	degrees := make([]Degree, g.Len())
	for id := range g.NumVars() {
		degrees[id] = DegreeLinear
	}
	for id := expr.ID(g.NumVars()); int(id) < g.Len(); id++ {
		operands, highest := g.Operands(id), DegreeConstant
		for _, operand := range operands {
			highest = max(highest, degrees[operand])
		}
		switch op := g.Op(id); {
		case highest == DegreeHigher && !a.IsGiven(id):
			degrees[id] = DegreeHigher
		case op == expr.Const && expr.IsFinite(g.Value(id)), op == expr.Sum && len(operands) == 0, a.IsGiven(id):
			degrees[id] = DegreeConstant
		case highest == DegreeConstant: // it would have been folded, if it had a value
			degrees[id] = DegreeHigher
		case a.isCombination(id), a.isPower(id, 0), a.isScaledByGiven(id):
			degrees[id] = highest
		case op == expr.Mul:
			degrees[id] = min(degrees[operands[0]]+degrees[operands[1]], DegreeHigher)
		case a.isPower(id, 2):
			degrees[id] = min(2*highest, DegreeHigher)
		default:
			degrees[id] = DegreeHigher
		}
	}
	return degrees
}

// number returns the value of a node that is a finite constant.
func (a *Analyzer) number(id expr.ID) (float64, bool) {
	value := a.Graph.Value(id)
	return value, a.Graph.Op(id) == expr.Const && expr.IsFinite(value)
}

func (a *Analyzer) isNumber(id expr.ID, want float64) bool {
	value, ok := a.number(id)
	return ok && value == want
}

func (a *Analyzer) isPower(id expr.ID, exponent float64) bool {
	return a.Graph.Op(id) == expr.Pow && a.isNumber(a.Graph.Operands(id)[1], exponent)
}

// factors returns the two operands of a product, or the base of a square twice.
func (a *Analyzer) factors(id expr.ID) (left, right expr.ID, ok bool) {
	switch operands := a.Graph.Operands(id); {
	case a.Graph.Op(id) == expr.Mul:
		return operands[0], operands[1], true
	case a.isPower(id, 2):
		return operands[0], operands[0], true
	}
	return 0, 0, false
}

// isCombination reports a node that is a linear combination of its operands.
func (a *Analyzer) isCombination(id expr.ID) bool {
	switch g := a.Graph; g.Op(id) {
	case expr.Add, expr.Sum, expr.Sub, expr.Neg:
		return true
	case expr.Linear:
		return !slices.ContainsFunc(g.Coefs(id), func(coef float64) bool { return !expr.IsFinite(coef) })
	case expr.Mul:
		_, isLeftNumber := a.number(g.Operands(id)[0])
		_, isRightNumber := a.number(g.Operands(id)[1])
		return isLeftNumber || isRightNumber
	case expr.Div:
		divisor, isNumber := a.number(g.Operands(id)[1])
		return isNumber && divisor != 0
	}
	return a.isPower(id, 1)
}

// distribute yields the terms of weight times a node that is a combination. For any other node it yields nothing,
// and reports false.
func (a *Analyzer) distribute(id expr.ID, weight interval.Ball, yield func(expr.ID, interval.Ball)) bool {
	if !a.isCombination(id) {
		return false
	}
	g := a.Graph
	switch operands := g.Operands(id); g.Op(id) {
	case expr.Add, expr.Sum:
		for _, operand := range operands {
			yield(operand, weight)
		}
	case expr.Sub:
		yield(operands[0], weight)
		yield(operands[1], weight.Neg())
	case expr.Neg:
		yield(operands[0], weight.Neg())
	case expr.Linear:
		for i, coef := range g.Coefs(id) {
			yield(operands[i], weight.Mul(interval.Exact(coef)))
		}
	case expr.Mul:
		if factor, isLeft := a.number(operands[0]); isLeft {
			yield(operands[1], weight.Mul(interval.Exact(factor)))
		} else {
			yield(operands[0], weight.Mul(interval.Exact(g.Value(operands[1]))))
		}
	case expr.Div:
		yield(operands[0], weight.Over(g.Value(operands[1])))
	case expr.Pow:
		yield(operands[0], weight)
	}
	return true
}

// affineForm is a constant plus multiples of variables, sorted by variable.
type affineForm struct {
	constant interval.Ball
	terms    []term
}

// expansion is an affine form plus multiples of atoms, which are nonlinear nodes, sorted by node.
type expansion struct {
	affineForm
	atoms []term
}

// constant returns the value of a finite constant, or 1 for a polynomial to the power 0.
func (q *query) constant(id expr.ID) (float64, bool) {
	if q.isPower(id, 0) && q.degree[id] < DegreeHigher {
		return 1, true
	}
	return q.number(id)
}

// expand multiplies out the outer sums and constant factors of some terms.
func (q *query) expand(terms ...term) (e expansion) {
	var pending nodeHeap
	push := func(id expr.ID, weight interval.Ball) {
		q.spend(stepsPerVisit)
		pending.push(id, weight)
	}
	for _, t := range terms {
		push(t.node, t.weight)
	}
	for len(pending) > 0 {
		id, weight := pending.pop()
		if value, ok := q.constant(id); ok {
			e.constant = e.constant.Add(weight.Mul(interval.Exact(value)))
		} else if q.Graph.Op(id) == expr.Var {
			if !weight.IsZero() {
				e.terms = append(e.terms, term{id, weight})
			}
		} else if known, ok := q.forms[id]; ok {
			e.constant = e.constant.Add(weight.Mul(known.constant))
			for _, t := range known.terms {
				push(t.node, weight.Mul(t.weight))
			}
		} else if !q.distribute(id, weight, push) {
			e.atoms = append(e.atoms, term{id, weight})
		}
	}
	slices.Reverse(e.terms)
	slices.Reverse(e.atoms)
	return e
}

func (f Function) term() term { return term{f.Root, interval.Exact(f.Sign)} }

// affineFormOf returns a linear node in terms of the variables. It caches the result, so that a chain of
// linear nodes, asked for from its start, is not walked again from each link.
func (q *query) affineFormOf(id expr.ID) affineForm {
	if q.Graph.Op(id) == expr.Var {
		return affineForm{terms: []term{{id, interval.Exact(1)}}}
	}
	known, ok := q.forms[id]
	if !ok {
		known = q.expand(term{id, interval.Exact(1)}).affineForm
		q.cacheForm(id, known)
	}
	return known
}

// cacheForm stores a form. The forms of a chain can be quadratic in its length, so the cache is emptied
// whenever it is much larger than the graph.
func (q *query) cacheForm(id expr.ID, form affineForm) {
	const minTerms, termsPerNode = 1 << 18, 4 // a few megabytes, or a few times the graph
	if q.formTerms > minTerms+termsPerNode*q.Graph.Size() {
		q.forms, q.formTerms = map[expr.ID]affineForm{}, 0
	}
	q.forms[id] = form
	q.formTerms += len(form.terms)
}

// Vector is a sparse vector with increasing indices.
type Vector struct {
	Indices []int32
	Values  []float64
}

func vectorOf(terms []term) Vector {
	v := Vector{make([]int32, 0, len(terms)), make([]float64, 0, len(terms))}
	for _, t := range terms {
		if t.weight.Mid != 0 {
			v.Indices, v.Values = append(v.Indices, t.node), append(v.Values, t.weight.Mid)
		}
	}
	return v
}
