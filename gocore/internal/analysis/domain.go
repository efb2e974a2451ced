package analysis

import (
	"math"
	"slices"

	"amplnl/gocore/internal/graph/expr"
	"amplnl/gocore/internal/graph/model"
	"amplnl/gocore/internal/graph/reduce"
	"amplnl/gocore/internal/numeric/interval"
)

// boundRelaxation is Ipopt's default bound_relax_factor.
const boundRelaxation = 1e-8

// ends is a set of the ends of a range.
type ends uint8

const (
	lowerEnd ends = 1 << iota
	upperEnd
)

// endsBeyond returns the ends at which a range reaches beyond another.
func endsBeyond(a, b interval.Interval) (found ends) {
	if a.Lo < b.Lo {
		found |= lowerEnd
	}
	if a.Hi > b.Hi {
		found |= upperEnd
	}
	return found
}

func (e ends) swapped() ends { return e&lowerEnd<<1 | e>>1 }

// isFunction reports a primitive operator beyond arithmetic. No other has a domain that is known and restricted.
func isFunction(op expr.Op) bool { return op >= expr.Sqrt && op.IsPrimitive() }

// HasRestrictedDomain reports whether a model has an operation such as sqrt, log or a fractional power.
func HasRestrictedDomain(m *reduce.Model) bool {
	occursIn := func(g *expr.Graph) bool {
		ops, _ := g.Nodes()
		for id, op := range ops {
			if isFunction(op) && interval.Domain(g, expr.ID(id)) != interval.Entire {
				return true
			}
		}
		return false
	}
	return occursIn(m.Graph) || slices.ContainsFunc(m.Templates, func(t model.Template) bool { return occursIn(t.Graph) })
}

// belowRestrictedDomains lists the operations whose domain is restricted, and marks their operands and all nodes
// below those.
func belowRestrictedDomains(g *expr.Graph) (restricted []expr.ID, marks []bool) {
	marks = make([]bool, g.Len())
	for id := expr.ID(g.Len()) - 1; int(id) >= g.NumVars(); id-- {
		if marks[id] {
			for _, operand := range g.Operands(id) {
				marks[operand] = true
			}
		}
		if isFunction(g.Op(id)) && interval.Domain(g, id) != interval.Entire {
			restricted, marks[g.Operands(id)[0]] = append(restricted, id), true
		}
	}
	return restricted, marks
}

// DomainBounds returns the variables whose lower bound, and those whose upper bound, is the edge of an
// operation's domain: the given bounds keep the operand in the domain, but not once Ipopt has relaxed them.
func (a *Analyzer) DomainBounds(lower, upper []float64) (atLower, atUpper []int32) {
	g := a.Graph
	restricted, isWanted := belowRestrictedDomains(g)
	rangesWithin := func(relaxation float64) []interval.Interval {
		margin := func(bound float64) float64 { return relaxation * min(max(1, math.Abs(bound)), math.MaxFloat64) }
		return a.rangesOver(func(j expr.ID) interval.Interval {
			return interval.Point(lower[j] - margin(lower[j])).Hull(interval.Point(upper[j] + margin(upper[j])))
		}, isWanted)
	}
	beyond := func(id expr.ID, ranges []interval.Interval) ends {
		return endsBeyond(ranges[g.Operands(id)[0]], interval.Domain(g, id))
	}
	relaxed := rangesWithin(boundRelaxation)
	if restricted = slices.DeleteFunc(restricted, func(id expr.ID) bool { return beyond(id, relaxed) == 0 }); len(restricted) == 0 {
		return nil, nil
	}
	exact := rangesWithin(0)

	// critical holds by node the ends of its range whose relaxation takes some operand out of its domain.
	critical := make([]ends, g.Len())
	for _, id := range restricted {
		critical[g.Operands(id)[0]] |= beyond(id, relaxed) &^ beyond(id, exact)
	}
	for id := restricted[0]; int(id) >= g.NumVars(); id-- {
		if critical[id] != 0 {
			a.passCriticalEnds(id, critical, exact, relaxed)
		}
	}
	for j := range expr.ID(g.NumVars()) {
		if critical[j]&lowerEnd != 0 {
			atLower = append(atLower, j)
		}
		if critical[j]&upperEnd != 0 {
			atUpper = append(atUpper, j)
		}
	}
	return atLower, atUpper
}

// passCriticalEnds marks the ends of a node's operands whose relaxation moves a critical end of the node.
func (a *Analyzer) passCriticalEnds(id expr.ID, critical []ends, exact, relaxed []interval.Interval) {
	g := a.Graph
	for k, operand := range g.Operands(id) {
		moved := endsBeyond(relaxed[operand], exact[operand])
		switch op := g.Op(id); {
		case op == expr.Sum, op == expr.Linear && g.Coefs(id)[k] > 0:
			critical[operand] |= moved & critical[id]
		case op == expr.Linear && g.Coefs(id)[k] < 0:
			critical[operand] |= moved & critical[id].swapped()
		case op.IsPrimitive():
			was := exact[operand]
			for side, trial := range [...]interval.Interval{{Lo: relaxed[operand].Lo, Hi: was.Hi}, {Lo: was.Lo, Hi: relaxed[operand].Hi}} {
				if exact[operand] = trial; endsBeyond(a.enclose(id, exact), exact[id])&critical[id] != 0 {
					critical[operand] |= lowerEnd << side
				}
			}
			exact[operand] = was
		}
	}
}
