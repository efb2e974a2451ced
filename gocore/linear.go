package gocore

import "amplnl/gocore/internal/expr"

// ConLinear returns for each constraint whether it is written as an affine function. The
// expressions decide, since some files' headers understate how many rows are nonlinear.
func (p *Problem) ConLinear() []bool {
	const constant, affine, nonlinear = 0, 1, 2
	graph := p.engine.Reduced.Graph
	degrees := make([]uint8, graph.Len())
	for id := range expr.ID(graph.Len()) { // operands come before their users
		op := graph.Op(id)
		if op == expr.Var {
			degrees[id] = affine
			continue
		}
		operands := graph.Operands(id)
		var highest uint8
		for _, operand := range operands {
			highest = max(highest, degrees[operand])
		}
		switch {
		case op == expr.Mul:
			degrees[id] = min(degrees[operands[0]]+degrees[operands[1]], nonlinear)
		case highest == constant, op == expr.Div && degrees[operands[1]] == constant,
			op == expr.Add, op == expr.Sub, op == expr.Neg, op == expr.Sum, op == expr.Linear:
			degrees[id] = highest
		default:
			degrees[id] = nonlinear
		}
	}
	linear := make([]bool, p.NumCons())
	for i, root := range p.engine.Reduced.Constraints {
		linear[i] = degrees[root] != nonlinear
	}
	return linear
}
