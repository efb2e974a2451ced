package enginetest

import (
	"errors"
	"fmt"
	"slices"

	"amplnl/gocore"
)

const objectiveRow = -1

// weights returns the rows that count in a call, the objective among them, with their weights.
func (c *call) weights(a *arguments) (rows []term) {
	switch c {
	case callObj, callObjGrad:
		return []term{{objectiveRow, 1}}
	case callCon, callConGrad:
		return []term{{a.row, 1}}
	case callCons, callJac, callJvp:
		return tabulate(len(a.y), func(i int) term { return term{i, 1} })
	case callHess, callHvp:
		rows = []term{{objectiveRow, a.objWeight}}
	}
	rows = append(rows, tabulate(len(a.y), func(i int) term { return term{i, a.y[i]} })...)
	return slices.DeleteFunc(rows, func(r term) bool { return r.coef == 0 })
}

func (tr *truth) row(i int) *jet {
	if i == objectiveRow {
		return tr.objective
	}
	return tr.cons[i]
}

// check makes every call, and returns the first way in which one departs from the truth.
func (tr *truth) check(p *gocore.Problem, a *arguments) error {
	for _, c := range callsOf(p) {
		if err := tr.checkCall(c, p, a); err != nil {
			return fmt.Errorf("%s: %w", c.name, err)
		}
	}
	return nil
}

// failingOrder returns the lowest order at which a row that counts in a call fails.
func (tr *truth) failingOrder(c *call, a *arguments) int {
	order := neverFails
	for _, r := range c.weights(a) {
		order = min(order, tr.row(r.variable).failingOrder())
	}
	return order
}

func (tr *truth) checkCall(c *call, p *gocore.Problem, a *arguments) error {
	failingOrder := tr.failingOrder(c, a)
	got, err := c.result(p, a)
	if failingOrder <= c.order {
		var failed *gocore.EvaluationError
		if !errors.As(err, &failed) {
			return fmt.Errorf("got %v and error %w, want a failure of order %d", got[:min(len(got), 8)], err, failingOrder)
		}
		counted := slices.ContainsFunc(c.weights(a), func(r term) bool { return r.variable == failed.Constraint })
		if !counted || failed.Order != failingOrder || tr.row(failed.Constraint).failingOrder() != failingOrder {
			return fmt.Errorf("got %w (row %d, order %d), want a row that fails at order %d", err, failed.Constraint, failed.Order, failingOrder)
		}
		return nil
	}
	if err != nil {
		return err
	}
	return tr.compare(c, p, a, got)
}

func (tr *truth) compare(c *call, p *gocore.Problem, a *arguments, got []float64) error {
	want, err := tr.result(c, p, a)
	for i := range want {
		if !want[i].admits(got[i]) {
			return fmt.Errorf("entry %d is %v, want %v ± %.1g", i, got[i], want[i].value, want[i].err)
		}
	}
	return err
}

// result returns what a call must give. It fails if a pattern cannot hold that.
func (tr *truth) result(c *call, p *gocore.Problem, a *arguments) ([]approx, error) {
	switch c {
	case callCons:
		return tabulate(len(tr.cons), func(i int) approx { return tr.cons[i].approx }), nil
	case callJvp:
		return tabulate(len(tr.cons), func(i int) (product approx) {
			for j, entry := range tr.cons[i].grad {
				product = product.plus(entry.times(exact(a.v[j])))
			}
			return product
		}), nil
	case callJac:
		entries := map[pair]approx{}
		for i, con := range tr.cons {
			for j, entry := range con.grad {
				entries[pair{i, j}] = entry
			}
		}
		pattern, _ := p.JacPattern()
		return inPattern(entries, pattern, func(int) int { return p.NumVars() - 1 })
	}

	total := constantJet(approx{})
	for _, r := range c.weights(a) {
		of := *tr.row(r.variable)
		if c.order < 2 {
			of.hess = nil
		}
		total.addMultiple(r.coef, &of)
	}
	gradient := tabulate(len(a.x), func(j int) approx { return total.grad[j] })
	switch c {
	case callObj, callCon:
		return []approx{total.approx}, nil
	case callObjGrad:
		return append([]approx{total.approx}, gradient...), nil
	case callConGrad, callVjp:
		return gradient, nil
	case callHess:
		pattern, _ := p.HessPattern()
		return inPattern(total.hess, pattern, func(i int) int { return i })
	}
	product := make([]approx, len(a.x))
	for at, entry := range total.hess {
		i, j := at[0], at[1]
		if product[i] = product[i].plus(entry.times(exact(a.v[j]))); i != j {
			product[j] = product[j].plus(entry.times(exact(a.v[i])))
		}
	}
	return product, nil
}

// inPattern lists a matrix's entries in the order of a pattern, and uses them up.
func inPattern(entries map[pair]approx, pattern gocore.Pattern, lastColumn func(row int) int) (listed []approx, err error) {
	for i := range len(pattern.Start) - 1 {
		previous := -1
		for _, column := range pattern.Row(i) {
			at := pair{i, int(column)}
			if at[1] <= previous || at[1] > lastColumn(i) {
				return nil, fmt.Errorf("row %d of the pattern is %v", i, pattern.Row(i))
			}
			listed, previous = append(listed, entries[at]), at[1]
			delete(entries, at)
		}
	}
	for at, entry := range entries {
		if !entry.admits(0) {
			return nil, fmt.Errorf("the pattern lacks entry %v, which is %v", at, entry.value)
		}
	}
	return listed, nil
}
