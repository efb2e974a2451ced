package structure

import (
	"amplnl/gocore/internal/graph/expr"
	"amplnl/gocore/internal/graph/reduce"
)

// usage holds the flags that a node gets from its users. It is 0 if no row needs the node, and means nothing for
// a leaf.
type usage uint8

const inheritedFlags = usage(ofObjective | ofConstraints | feedsDiscontinuity | insideFunction)

// withAnotherUser maps a usage to what it is once one more user has been counted.
var withAnotherUser = func() (table [256]usage) {
	for i := range table {
		f := flags(i)
		if f&shared != 0 {
			f |= overTwoUsers
		}
		if f&(ofObjective|ofConstraints) != 0 {
			f |= shared
		}
		table[i] = usage(f)
	}
	return table
}()

// passedDown holds the flags that an operator gives to all below it, whatever its operands are.
var passedDown = func() (table [256]usage) {
	for op := range expr.NumOps {
		if !isSum(op) && op != expr.Neg && op != expr.Mul && op != expr.Div {
			table[op] = usage(insideFunction)
		}
		if op.Jumps() {
			table[op] |= usage(feedsDiscontinuity)
		}
	}
	return table
}()

// findUsages returns the usage of each node.
func findUsages(m *reduce.Model, goal Goal) []usage {
	g := m.Graph
	ops, links := g.Nodes()
	usages := make([]usage, len(ops))
	use := func(id expr.ID, inherited usage) { usages[id] = withAnotherUser[usages[id]] | inherited }
	templateJumps := make([]bool, len(m.Templates))
	for i, t := range m.Templates {
		templateJumps[i] = t.Graph.Jumps()
	}
	for _, root := range m.Constraints {
		use(root, usage(ofConstraints))
	}
	if goal.Sign != 0 {
		use(goal.Root, usage(ofObjective))
	}
	first := expr.ID(g.NumVars())
	for id := len(ops) - 1; id >= int(first); id-- {
		op := ops[id]
		if op.IsLeaf() || usages[id] == 0 {
			continue
		}
		inherited := usages[id]&inheritedFlags | passedDown[op]
		if op.HasPair() {
			a, b := links[id][0], links[id][1]
			if (op == expr.Div || op == expr.Mul && ops[a] != expr.Const) && ops[b] != expr.Const {
				inherited |= usage(insideFunction)
			}
			// Leaves are passed over, since each update of a much-used one would wait for the last.
			if a >= first && ops[a] != expr.Const {
				use(a, inherited)
			}
			if op.Arity() == 2 && b >= first && ops[b] != expr.Const {
				use(b, inherited)
			}
			continue
		}
		if op == expr.Element && templateJumps[g.Callee(expr.ID(id))] {
			inherited |= usage(feedsDiscontinuity)
		}
		for _, operand := range g.Operands(expr.ID(id)) {
			if operand >= first {
				use(operand, inherited)
			}
		}
	}
	return usages
}
