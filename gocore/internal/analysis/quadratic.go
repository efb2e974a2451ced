package analysis

import (
	"cmp"
	"context"
	"slices"

	"amplnl/gocore/internal/expr"
	"amplnl/gocore/internal/interval"
	"amplnl/gocore/internal/model"
)

// Quadratic is the function ½ xᵀQx + Linear·x + Constant.
type Quadratic struct {
	// Pattern and Values give the nonzeros in the lower triangle of Q.
	Pattern  model.Pattern
	Values   []float64
	Linear   Vector
	Constant float64
}

// Quadratic returns the coefficients of a function, or nil if its degree is above 2.
func (a *Analyzer) Quadratic(ctx context.Context, f Function) (*Quadratic, error) {
	if a.Degree(f.Root) == DegreeHigher {
		return nil, nil
	}
	q, result := a.newQuery(ctx), &Quadratic{}
	start := make([]int32, a.Graph.NumVars()+1)
	err := attempt(func() {
		e := q.expand(f.term())
		products := q.products(e.atoms)
		q.multiplyOut(products, func(i, j expr.ID, value interval.Ball) {
			if value.Mid != 0 {
				result.Pattern.Columns, result.Values = append(result.Pattern.Columns, j), append(result.Values, value.Mid)
				start[i+1]++
			}
		})
		for _, p := range products {
			e.constant = e.constant.Add(p.weight.Mul(p.left.constant).Mul(p.right.constant))
			e.terms = q.appendScaled(e.terms, p.left.terms, p.weight.Mul(p.right.constant))
			e.terms = q.appendScaled(e.terms, p.right.terms, p.weight.Mul(p.left.constant))
		}
		result.Linear, result.Constant = vectorOf(q.expand(e.terms...).terms), e.constant.Mid
	})
	if err != nil {
		return nil, err
	}
	for i := range start[1:] {
		start[i+1] += start[i]
	}
	result.Pattern.Start = start
	return result, nil
}

func (q *query) appendScaled(to, terms []term, scale interval.Ball) []term {
	if scale.IsZero() {
		return to
	}
	q.spend(stepsPerVisit * len(terms))
	for _, t := range terms {
		to = append(to, term{t.node, t.weight.Mul(scale)})
	}
	return to
}

// product is a multiple of the product of two affine functions.
type product struct {
	weight      interval.Ball
	left, right affine
}

// products expands the factors of quadratic atoms.
func (q *query) products(atoms []term) []product {
	var factors []expr.ID
	for _, atom := range atoms {
		if left, right, _ := q.factors(atom.node); q.Graph.Op(left) != expr.Var || q.Graph.Op(right) != expr.Var {
			factors = append(factors, left, right)
		}
	}
	slices.Sort(factors)
	for _, factor := range factors {
		q.form(factor)
	}
	products := make([]product, len(atoms))
	for i, atom := range atoms {
		left, right, _ := q.factors(atom.node)
		products[i] = product{atom.weight, q.form(left), q.form(right)}
	}
	return products
}

// multiplyOut yields the lower triangle of the Hessian of a sum of products, sorted by row and column.
func (q *query) multiplyOut(products []product, yield func(i, j expr.ID, value interval.Ball)) {
	// A variable of either factor adds a multiple of the other factor to its row.
	type share struct {
		term
		other []term
	}
	var shares []share
	for _, p := range products {
		q.spend(2 * stepsPerVisit * (len(p.left.terms) + len(p.right.terms)))
		for _, sides := range [...][2][]term{{p.left.terms, p.right.terms}, {p.right.terms, p.left.terms}} {
			for _, t := range sides[0] {
				shares = append(shares, share{term{t.node, p.weight.Mul(t.weight)}, sides[1]})
			}
		}
		// One product alone can show, before any work, that the result will be too large.
		q.requireEntries(int64(len(p.left.terms)) * int64(len(p.right.terms)) / 2)
	}
	slices.SortStableFunc(shares, func(s, t share) int { return cmp.Compare(s.node, t.node) })

	row, entries := q.accumulator(), int64(0)
	for at, s := range shares {
		q.spend(len(s.other))
		for _, t := range s.other {
			if t.node > s.node {
				break
			}
			row.add(t.node, s.weight.Mul(t.weight))
		}
		if at+1 == len(shares) || shares[at+1].node != s.node {
			entries += int64(len(row.terms))
			q.requireEntries(entries)
			for _, t := range row.drain() {
				yield(s.node, t.node, t.weight)
			}
		}
	}
}

func (q *query) requireEntries(count int64) {
	q.require(count, min(q.maxEntries, expr.MaxNodes), "the number of entries in the Hessian")
}

// accumulator sums multiples of variables.
type accumulator struct {
	terms []term
	// at holds a variable's place in terms, and is stale unless that entry agrees.
	at []int32
}

// accumulator returns an empty accumulator. A query has only one, since it is as long as x.
func (q *query) accumulator() *accumulator {
	if q.sums.at == nil {
		q.sums.at = make([]int32, q.Graph.NumVars())
	}
	q.sums.drain()
	return &q.sums
}

func (s *accumulator) add(variable expr.ID, weight interval.Ball) {
	if at := s.at[variable]; int(at) < len(s.terms) && s.terms[at].node == variable {
		s.terms[at].weight = s.terms[at].weight.Add(weight)
		return
	}
	s.at[variable], s.terms = int32(len(s.terms)), append(s.terms, term{variable, weight})
}

// drain empties the accumulator and returns its terms in rising order. They hold until the next add.
func (s *accumulator) drain() []term {
	terms := s.terms
	slices.SortFunc(terms, func(t, u term) int { return cmp.Compare(t.node, u.node) })
	s.terms = terms[:0]
	return terms
}
