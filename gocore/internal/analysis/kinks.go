package analysis

import (
	"slices"

	"amplnl/gocore/internal/graph/expr"
	"amplnl/gocore/internal/graph/model"
	"amplnl/gocore/internal/graph/reduce"
)

// HasKinks reports whether a model has an operation that lacks a derivative somewhere inside its domain. An
// imported function may be one.
func HasKinks(m *reduce.Model) bool {
	isKink := func(op expr.Op) bool { return op == expr.Abs || op == expr.If || op == expr.Call || op.Jumps() }
	occursIn := func(g *expr.Graph) bool {
		if !g.Has(isKink) {
			return false
		}
		for id := expr.ID(g.NumVars()); int(id) < g.Len(); id++ {
			if isKink(g.Op(id)) && (g != m.Graph || !m.IsGiven(id)) {
				return true
			}
		}
		return false
	}
	return occursIn(m.Graph) || slices.ContainsFunc(m.Templates, func(t model.Template) bool { return occursIn(t.Graph) })
}
