package structure

import (
	"math"

	"amplnl/gocore/internal/graph/expr"
)

const (
	bothSigns = positive | negative
	signFlags = bothSigns | signUnknown
)

func (g *graph) signs(id expr.ID) flags { return g.nodes[id].flags & signFlags }

func signOf(value float64) flags {
	if value < 0 {
		return negative
	}
	return positive
}

func signsOfProduct(a, b flags) flags {
	switch unknown := (a | b) & signUnknown; {
	case a&bothSigns == bothSigns || b&bothSigns == bothSigns:
		return bothSigns | unknown
	case a&bothSigns == b&bothSigns:
		return positive | unknown
	default:
		return negative | unknown
	}
}

// signsOfMultiple returns the signFlags of a product, a quotient or a negation.
func (g *graph) signsOfMultiple(op expr.Op, x []expr.ID) flags {
	switch {
	case op == expr.Neg:
		return signsOfProduct(negative, g.signs(x[0]))
	case x[0] == x[1]:
		return positive
	}
	return signsOfProduct(g.signs(x[0]), g.signs(x[1]))
}

func (g *graph) signsOfFunction(op expr.Op, x []expr.ID) flags {
	switch op {
	case expr.Abs, expr.Sqrt, expr.Exp, expr.Cosh, expr.Logistic:
		return positive
	case expr.Pow:
		if g.signs(x[0]) == positive || g.nodes[x[1]].flags&(constant|odd) == constant {
			return positive
		}
	}
	return positive | signUnknown
}

// signsOfSum returns the signFlags of a sum. A linear addend counts as cancelling unless all signs are
// known. The minus is often in the data, and such an addend has no rounding error of its own that would
// hide a loss of digits.
func (g *graph) signsOfSum(id expr.ID, op expr.Op, operands []expr.ID) (signs flags) {
	anyLinear := false
	for i, operand := range operands {
		sign := positive
		if op == expr.Linear {
			sign = signOf(g.Coefs(id)[i])
		} else if op == expr.Sub && i == 1 {
			sign = negative
		}
		signs, anyLinear = signs|signsOfProduct(sign, g.signs(operand)), anyLinear || !g.asSeenByUser(operand, shared).is(nonlinear)
		if signs&bothSigns == bothSigns || anyLinear && signs&signUnknown != 0 {
			return signFlags
		}
	}
	return signs
}

func isOdd(value float64) bool {
	if !(math.Abs(value) < 1<<53) { // such floats are all even, and int64 of the largest varies by processor
		return false
	}
	whole := int64(value)
	return float64(whole) == value && whole&1 == 1
}
