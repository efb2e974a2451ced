package analysis

import (
	"context"
	"slices"

	"amplnl/gocore/internal/graph/expr"
	"amplnl/gocore/internal/graph/walk"
	"amplnl/gocore/internal/numeric/interval"
	"amplnl/internal/bridge"
)

// Hazards returns the operations under some roots that fail at x, and then those that interval arithmetic cannot
// keep in their domains within the bounds. Each is listed once, under the index of the first root that has it.
func (a *Analyzer) Hazards(ctx context.Context, roots []expr.ID, x, lower, upper []float64) ([]bridge.Hazard, error) {
	var found []bridge.Hazard
	isListed, walker := map[expr.ID]bool{}, walk.New(a.Model)
	walker.MoveTo(x)
	listFailure := func(row int, fault walk.Fault) {
		isListed[fault.Node] = true
		operation := walker.Describe(fault, a.source.Graph.Texts())
		found = append(found, bridge.Hazard{
			Row: row, Operation: operation, Order: fault.Order, FailsAtPoint: true, Variables: a.variablesUnder(a.suspect(fault.Node), lower, upper),
		})
	}
	for row, root := range roots {
		fault, fails := walker.ValueFault(root)
		if !fails {
			fault, fails = walker.DerivativeFault(root, 1)
		}
		if fails && !isListed[fault.Node] {
			listFailure(row, fault)
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}

	ranges := a.rangesOver(func(j expr.ID) interval.Interval { return interval.Point(lower[j]).Hull(interval.Point(upper[j])) }, nil)
	isVisited := make([]bool, a.Graph.Len())
	isUndefined := func(id expr.ID) bool { return !expr.IsFinite(walker.Eval(id)) }
	var risks []bridge.Hazard
	for row, root := range roots {
		for pending := []expr.ID{root}; len(pending) > 0; {
			id := pending[len(pending)-1]
			if pending = pending[:len(pending)-1]; isVisited[id] {
				continue
			}
			isVisited[id] = true
			if pending = append(pending, a.unguardedOperands(id)...); isListed[id] || !a.mayLeaveDomain(id, ranges) {
				continue
			}
			// The search above finds only one failure in each row.
			if isUndefined(root) && isUndefined(id) && !slices.ContainsFunc(a.Graph.Operands(id), isUndefined) {
				listFailure(row, walk.Fault{Node: id})
			} else {
				risks = append(risks, bridge.Hazard{Row: row, Operation: a.Graph.Op(id).String(), Variables: a.variablesUnder(a.suspect(id), lower, upper)})
			}
		}
	}
	return append(found, risks...), ctx.Err()
}

// unguardedOperands leaves out the branches of an If, whose condition is how a model keeps them in their domains.
func (a *Analyzer) unguardedOperands(id expr.ID) []expr.ID {
	if a.Graph.Op(id) == expr.If {
		return a.Graph.Operands(id)[:1]
	}
	return a.Graph.Operands(id)
}

// suspect returns the operand that decides whether an operation is defined, or else the operation itself.
func (a *Analyzer) suspect(id expr.ID) expr.ID {
	switch a.Graph.Op(id) {
	case expr.Div, expr.Rem, expr.IntDiv:
		return a.Graph.Operands(id)[1]
	case expr.Pow:
		return a.Graph.Operands(id)[0]
	default:
		return id
	}
}

// mayLeaveDomain reports an operation whose operand's range has a point at which its value is undefined.
func (a *Analyzer) mayLeaveDomain(id expr.ID, ranges []interval.Interval) bool {
	g := a.Graph
	if isFunction(g.Op(id)) && endsBeyond(ranges[g.Operands(id)[0]], interval.Domain(g, id)) != 0 {
		return true
	}
	switch g.Op(id) { // the poles
	case expr.Div, expr.Rem, expr.IntDiv:
		return a.mayVanish(g.Operands(id)[1], ranges)
	case expr.Log, expr.Log10:
		return a.mayVanish(g.Operands(id)[0], ranges)
	case expr.Pow:
		return ranges[g.Operands(id)[1]].Lo < 0 && a.mayVanish(g.Operands(id)[0], ranges)
	case expr.Atanh:
		return ranges[g.Operands(id)[0]].Abs().Contains(1)
	}
	return false
}

// mayVanish knows that an exponential is never 0, though its range has 0 as an end.
func (a *Analyzer) mayVanish(id expr.ID, ranges []interval.Interval) bool {
	return a.Graph.Op(id) != expr.Exp && ranges[id].Contains(0)
}

// variablesUnder returns a few of the free variables nearest below a node.
func (a *Analyzer) variablesUnder(root expr.ID, lower, upper []float64) (variables []int32) {
	const mostVariables, mostNodes = 8, 256
	for queue, at := []expr.ID{root}, 0; at < len(queue) && len(variables) < mostVariables; at++ {
		id := queue[at]
		if a.Graph.Op(id) == expr.Var && lower[id] != upper[id] && !slices.Contains(variables, id) {
			variables = append(variables, id)
		}
		operands := a.Graph.Operands(id)
		queue = append(queue, operands[:min(len(operands), mostNodes-len(queue))]...)
	}
	return variables
}
