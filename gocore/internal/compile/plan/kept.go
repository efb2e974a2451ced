package plan

import (
	"slices"

	"amplnl/gocore/internal/compile/oplist"
	"amplnl/gocore/internal/compile/structure"
	"amplnl/gocore/internal/compile/sweep"
	"amplnl/gocore/internal/graph/expr"
)

// The derivatives of exp(u) or of u^p need those values again, and a solver asks for values first. So a family's
// values keep the results of their library calls in a table, and its derivatives recall them from there. That
// also spares each derivative's kernel the code of those functions.

// keptCalls is the library calls of a shape that its families keep.
type keptCalls struct {
	ids []oplist.ID // rising
	// tables holds a port for each call. A rare family has none, since its calls are bundled with others.
	tables map[*structure.Family][]sweep.Port
}

// reserveKeptCalls comes before all stages, which may be planned in any order.
func (p *Planner) reserveKeptCalls() {
	var lanes []int32
	for _, f := range p.Families {
		if f.Lanes() <= sweep.MaxRareLanes {
			continue
		}
		kept := p.kept[f.Shape]
		if kept == nil {
			ids := reusedCalls(f.Shape.Code)
			if len(ids) == 0 {
				continue
			}
			if kept = (&keptCalls{ids, map[*structure.Family][]sweep.Port{}}); p.kept == nil {
				p.kept = map[*structure.Shape]*keptCalls{}
			}
			p.kept[f.Shape] = kept
		}
		lanes, p.keeping = sweep.CountTo(lanes, f.Lanes()), p.keeping|f.Class
		for range kept.ids {
			port := sweep.Port{Base: p.layout.Reserve(f.Lanes()), Index: lanes[:f.Lanes()], Store: true, Padded: true}
			kept.tables[f] = append(kept.tables[f], port)
		}
	}
}

// Keeps reports whether derivatives recall anything from the values of a class of rows.
func (p *Planner) Keeps(class structure.Class) bool { return p.keeping&class != 0 }

// reusedCalls returns the library calls that derivatives are likely to need. A logarithm is needed only as an
// operand of something nonlinear.
func reusedCalls(code *oplist.List) (ids []oplist.ID) {
	var isBelowNonlinear []bool
	isFixed := func(id oplist.ID) bool { return code.Code[id].Op.IsLeaf() && code.Code[id].Op != expr.Var }
	for id := oplist.ID(len(code.Code)) - 1; id >= 0; id-- {
		if op := code.Code[id].Op; code.IsLibraryCall(id) && op != expr.Call {
			if ids = append(ids, id); op == expr.Log && isBelowNonlinear == nil {
				isBelowNonlinear = make([]bool, len(code.Code))
			}
		}
	}
	if slices.Reverse(ids); isBelowNonlinear == nil {
		return ids
	}
	for id := oplist.ID(len(code.Code)) - 1; id >= 0; id-- {
		op, operands := code.Code[id].Op, code.Operands(id)
		isLinear := op == expr.Add || op == expr.Sub || op == expr.Neg || op == expr.Mul && slices.ContainsFunc(operands, isFixed)
		for _, operand := range operands {
			isBelowNonlinear[operand] = isBelowNonlinear[operand] || isBelowNonlinear[id] || !isLinear
		}
	}
	return slices.DeleteFunc(ids, func(id oplist.ID) bool { return code.Code[id].Op == expr.Log && !isBelowNonlinear[id] })
}

// recalling returns the code of some outputs, with the kept calls as Givens from first on, or nil if it needs none.
// The builder must have begun with the shape's code.
func (c *keptCalls) recalling(b *oplist.Builder, outputs []oplist.ID, first int) *oplist.List {
	recalls := false
	code := b.Cut(outputs, func(id oplist.ID) (oplist.Instr, bool) {
		if id > c.ids[len(c.ids)-1] {
			return oplist.Instr{}, false
		}
		number, isKept := slices.BinarySearch(c.ids, id)
		recalls = recalls || isKept
		return oplist.Instr{Op: expr.Given, Args: [3]oplist.ID{oplist.ID(first + number)}}, isKept
	})
	if !recalls {
		return nil
	}
	return code
}
