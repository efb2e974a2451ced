package structure

import "amplnl/gocore/internal/expr"

// An element stops growing at these limits, since its Hessian's code grows as their product.
const (
	maxElementOps   = 256
	maxElementWidth = 24
	maxElementWork  = 3000
)

// popular is how many rows must look alike for them to be kept whole. Rarer rows are split into
// their terms, which are more likely to have their like elsewhere.
const popular = 8

// element is the size of an element as it grows from its root towards its inputs.
type element struct{ ops, width int32 }

// partition decides which nodes are split into terms and which get a slot of their own. All others
// lie inside one element. It goes from users to operands, so a shared node lands inside an element
// exactly if all its users did.
func (g *graph) partition(constraints []expr.ID, goal Goal) {
	alike := map[uint32]int{}
	for _, root := range constraints {
		if n := &g.nodes[root]; n.flags&curved != 0 {
			alike[n.hash]++
		}
	}
	for _, root := range constraints {
		n := &g.nodes[root]
		g.makeTerm(root, n.flags&curved != 0 && alike[n.hash] >= popular && n.isSmall())
	}
	if goal.Sign != 0 {
		n := &g.nodes[goal.Root]
		g.makeTerm(goal.Root, n.flags&curved != 0 && n.isSmall())
	}

	elements := []element{{}} // owner 0 is nobody
	for id := expr.ID(g.Len()) - 1; int(id) >= g.NumVars(); id-- {
		n := &g.nodes[id]
		if n.class() == 0 {
			continue
		}
		if n.flags&(claimed|ownSlot) == claimed {
			owner := g.owner[id]
			if (n.flags&outer != 0 || !n.isLongSum()) && g.grow(&elements[owner], owner, id) {
				continue
			}
			n.flags |= ownSlot
		}
		if n.flags&ownSlot != 0 {
			n.flags |= outer
			if g.isLinearOp(id) && (n.isLongSum() || !n.isSmall()) {
				n.flags |= split
			}
		}
		if n.flags&split != 0 {
			for _, operand := range g.Operands(id) {
				g.makeTerm(operand, false)
			}
			continue
		}
		elements = append(elements, element{width: 1})
		owner := int32(len(elements) - 1)
		g.claimOperands(&elements[owner], owner, id)
	}
}

// makeTerm notes that a node is added to a slot.
func (g *graph) makeTerm(id expr.ID, whole bool) {
	switch n := &g.nodes[id]; {
	case n.class() == 0: // a variable or a constant
	case n.flags&shared != 0:
		n.flags |= ownSlot
	case !whole && g.isLinearOp(id) && !g.wouldLoseDigits(id) && !g.termsOverlap(id):
		n.flags |= outer | split
	default:
		n.flags |= outer
	}
}

// wouldLoseDigits reports a short quotient, or a multiple of a short linear form such as
// 3(x - 1e8), which is exact as written but not when multiplied out.
func (g *graph) wouldLoseDigits(id expr.ID) bool {
	op, n := g.Op(id), &g.nodes[id]
	if op != expr.Mul && op != expr.Div || !n.isSmall() || n.isLongSum() {
		return false
	}
	return n.flags&curved == 0 && (op == expr.Div || n.terms > 1)
}

// termsOverlap reports a short sum in which two terms read the same input. Such a sum is cheaper as
// one element, which fetches the input once.
func (g *graph) termsOverlap(id expr.ID) bool {
	n := &g.nodes[id]
	if n.terms < 2 || n.terms > fewTerms || n.flags&curved == 0 || !n.isSmall() {
		return false
	}
	var buffer [32]expr.ID
	leaves := buffer[:0]
	for _, term := range g.Operands(id) {
		earlier := len(leaves)
		leaves = g.appendLeaves(leaves, term)
		for _, leaf := range leaves[earlier:] {
			for _, other := range leaves[:earlier] {
				if leaf == other {
					return true
				}
			}
		}
	}
	return false
}

// appendLeaves appends the inputs of a small expression.
func (g *graph) appendLeaves(leaves []expr.ID, id expr.ID) []expr.ID {
	if int(id) < g.NumVars() || g.seen(id, false) == &leafNode {
		return append(leaves, id)
	}
	for _, operand := range g.Operands(id) {
		leaves = g.appendLeaves(leaves, operand)
	}
	return leaves
}

// grow takes a node into an element if there is room.
func (g *graph) grow(e *element, owner int32, id expr.ID) bool {
	// A node that widens nothing, such as the 2x in a term, is not worth a slot.
	if operands := int32(len(g.Operands(id))); g.nodes[id].size > 4 || g.nodes[id].flags&shared != 0 {
		width := e.width + operands - 1
		if e.ops >= maxElementOps || width > maxElementWidth || e.ops*width > maxElementWork {
			return false
		}
	}
	g.claimOperands(e, owner, id)
	return true
}

func (g *graph) claimOperands(e *element, owner int32, id expr.ID) {
	operands := g.Operands(id)
	e.ops += max(1, int32(len(operands))-1)
	e.width--
	passOuter := g.nodes[id].flags&outer != 0 && g.nodes[id].isSmall() && g.isLinearOp(id)
	for _, operand := range operands {
		if g.owner[operand] == owner || g.Op(operand) == expr.Const {
			continue
		}
		e.width++
		n := &g.nodes[operand]
		switch {
		case int(operand) < g.NumVars():
		case n.flags&claimed != 0:
			n.flags |= ownSlot
		case passOuter && n.flags&shared == 0:
			n.flags |= claimed | outer
		default:
			n.flags |= claimed
		}
		g.owner[operand] = owner
	}
}
