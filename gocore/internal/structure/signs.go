package structure

import (
	"math"

	"amplnl/gocore/internal/expr"
)

const eitherSign = positive | negative

// signs returns the signs that a measured node may have.
func (g *graph) signs(id expr.ID) flags {
	switch g.Op(id) {
	case expr.Var:
		return eitherSign
	case expr.Const:
		return signOf(g.Value(id))
	}
	return g.nodes[id].flags & eitherSign
}

func signOf(value float64) flags {
	if value < 0 {
		return negative
	}
	return positive
}

func signsOfProduct(a, b flags) flags {
	switch {
	case a == eitherSign || b == eitherSign:
		return eitherSign
	case a == b:
		return positive
	}
	return negative
}

// signsOfResult finds the signs that an operation may have from those of its operands. A sum has one
// sign only if all its terms have it.
func (g *graph) signsOfResult(id expr.ID) (signs flags) {
	switch x := g.Operands(id); g.Op(id) {
	case expr.Abs, expr.Sqrt, expr.Exp, expr.Cosh, expr.Logistic:
		return positive
	case expr.Neg:
		return signsOfProduct(negative, g.signs(x[0]))
	case expr.Mul, expr.Div:
		if x[0] == x[1] {
			return positive
		}
		return signsOfProduct(g.signs(x[0]), g.signs(x[1]))
	case expr.Pow:
		if g.signs(x[0]) == positive || g.Op(x[1]) == expr.Const && !isOdd(g.Value(x[1])) {
			return positive
		}
	case expr.Sub:
		return g.signs(x[0]) | signsOfProduct(negative, g.signs(x[1]))
	case expr.Add, expr.Sum:
		for i := 0; i < len(x) && signs != eitherSign; i++ {
			signs |= g.signs(x[i])
		}
		return signs
	case expr.Linear:
		for i := 0; i < len(x) && signs != eitherSign; i++ {
			signs |= signsOfProduct(signOf(g.Coefs(id)[i]), g.signs(x[i]))
		}
		return signs
	}
	return eitherSign
}

func isOdd(value float64) bool {
	half := value / 2
	return half-math.Floor(half) == 0.5
}
