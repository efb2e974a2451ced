package structure

import (
	"amplnl/gocore/internal/compile/sweep"
	"amplnl/gocore/internal/graph/expr"
	"amplnl/gocore/internal/support/grow"
)

// An element stops growing at these limits, since its Hessian's code grows as operations times inputs.
const (
	maxElementOps   = 256
	maxElementWidth = 24   // inputs: the twelve coordinates of two tetrahedra
	maxElementWork  = 3000 // operations times inputs, which keeps a Hessian's loop in the instruction cache
)

// minRepeatedRows is how many rows must have one shape to be kept whole: enough to fill a vector. Rarer
// rows are split into their terms, which are more likely to recur elsewhere.
const minRepeatedRows = sweep.Block

// growingElement is an element as it grows from its root towards its inputs.
type growingElement struct {
	root expr.ID
	// sum is the sum of which the element is one of several terms, or 0.
	sum        int32
	ops, width int32
}

// partition decides which nodes are split into terms and which get a slot of their own. All others
// lie inside elements. It goes from users to operands, so a shared node lands inside an element if
// all its users did.
type partition struct {
	*graph
	elements []growingElement // 0 is none
	// The sums of slots are numbered from -1 down to lastSum.
	lastSum  int32
	numInner int
	// owner holds by node where it was last put. For a term that is its sum, or 0; for any other node, an
	// index in elements.
	owner     []int32
	positions []position      // of the nodes that are split
	overlap   map[uint32]bool // by the hash of a sum
	fusions   fusions
}

func newPartition(g *graph, constraints []expr.ID, goal Goal) *partition {
	p := &partition{graph: g, elements: []growingElement{{}}, overlap: map[uint32]bool{}}
	p.owner, p.positions = make([]int32, g.Len()), make([]position, g.Len())
	alike := map[uint32]int{}
	var common [2]uint32 // the last hashes that were found to be repeated, which spare most searches
	isCommon := func(hash uint32, met int) bool {
		if hash == common[0] || hash == common[1] {
			return true
		}
		if alike[hash] += met; alike[hash] >= minRepeatedRows {
			common[0], common[1] = hash, common[0]
		}
		return hash == common[0]
	}
	for _, root := range constraints {
		if n := &g.nodes[root]; n.is(nonlinear) && n.isSmall() {
			isCommon(n.hash, 1)
		}
	}
	for _, root := range constraints {
		n := &g.nodes[root]
		p.makeRow(root, n.is(nonlinear) && n.isSmall() && isCommon(n.hash, 0))
	}
	if goal.Sign != 0 {
		n := &g.nodes[goal.Root]
		p.makeRow(goal.Root, n.is(nonlinear) && n.isSmall())
	}
	const isReached = outer | ownSlot | claimed
	for nodes, id := g.nodes, len(g.nodes)-1; id >= 0; id-- {
		// A small term with nothing shared below is an element as it stands.
		if n := &nodes[id]; n.flags&isReached != 0 && (n.flags&(isReached|split|hasSharedBelow) != outer || !n.isSmall()) {
			p.place(expr.ID(id))
		}
	}
	return p
}

func (p *partition) makeRow(root expr.ID, whole bool) {
	if whole && !p.nodes[root].is(shared) {
		p.keepWhole(root, 0)
	} else {
		p.makeTerm(root, p.newSum(), alone)
	}
}

func (p *partition) newSum() int32 {
	p.lastSum--
	return p.lastSum
}

// place decides on a node once all its users have been placed.
func (p *partition) place(id expr.ID) {
	n := &p.nodes[id]
	if n.is(ownSlot) && n.is(shared) && p.fuseUsers(id) {
		n.flags &^= ownSlot
	}
	if !n.is(ownSlot) && n.is(claimed) {
		if (n.is(outer) || !n.is(longSum)) && p.fits(p.owner[id], id) {
			p.claimOperands(p.owner[id], id)
			return
		}
		n.flags |= ownSlot
	}
	if n.is(ownSlot) {
		p.numInner++
	}
	if n.is(ownSlot) && n.is(linearCombination) && (n.is(longSum) || !n.isSmall()) {
		p.takeApart(id, p.newSum(), alone)
	} else if n.is(ownSlot) {
		p.keepWhole(id, 0)
	}
	switch {
	case n.is(split):
		p.makeOperandsTerms(id)
	case n.is(hasSharedBelow) || !n.isSmall(): // otherwise the whole subtree fits the element
		p.claimOperands(p.newElement(id, p.owner[id]), id)
	}
}

func (p *partition) newElement(root expr.ID, sum int32) int32 {
	p.elements = append(grow.Room(p.elements, 1), growingElement{root: root, sum: sum, width: 1})
	return int32(len(p.elements) - 1)
}

// fits reports whether an element can take in a node within the limits.
func (p *partition) fits(owner int32, id expr.ID) bool {
	e := &p.elements[owner]
	width := e.width + int32(len(p.Operands(id))) - 1
	return e.ops < maxElementOps && width <= maxElementWidth && e.ops*width <= maxElementWork
}

// claimOperands puts a node inside an element, and claims its operands for that element.
func (p *partition) claimOperands(owner int32, id expr.ID) {
	operands, user, e := p.Operands(id), &p.nodes[id], &p.elements[owner]
	e.ops += max(1, int32(len(operands))-1)
	if p.Op(id) == expr.Element {
		e.ops += int32(min(p.templates[p.Callee(id)].Graph.Len(), maxElementOps))
	}
	e.width--
	passOuter := user.is(outer) && user.is(linearCombination) && user.isSmall()
	for _, operand := range operands {
		if p.isFixed(operand) || p.owner[operand] == owner {
			continue
		}
		e.width++
		p.owner[operand] = owner
		switch n := &p.nodes[operand]; {
		case n.class() == 0:
		case !n.is(shared) && passOuter:
			n.flags |= claimed | outer
		case !n.is(shared):
			n.flags |= claimed
		case n.isWorthCopying() && e.width+int32(n.leaves) <= maxElementWidth:
			p.copyInto(owner, operand)
		default:
			if n.is(claimed) {
				n.flags |= ownSlot
			}
			n.flags |= claimed
			p.noteUser(operand, owner)
		}
	}
}

// isWorthCopying reports a short linear form in the variables that has two users. Repeating it in
// both costs less than passing its value and derivatives through a slot.
func (n *node) isWorthCopying() bool {
	return !n.is(overTwoUsers|nonlinear|hasSharedBelow|longSum|claimed|ownSlot) && n.isSmall()
}

// copyInto counts a copy of a node in an element, and leaves the node unclaimed.
func (p *partition) copyInto(owner int32, id expr.ID) {
	e := &p.elements[owner]
	e.ops += int32(p.nodes[id].size)
	e.width--
	var buffer [maxLinearTerms]expr.ID
	leaves := buffer[:0]
	for _, operand := range p.Operands(id) {
		leaves = p.appendLeaves(leaves, operand)
	}
	for _, leaf := range leaves {
		if p.owner[leaf] != owner {
			p.owner[leaf] = owner
			e.width++
		}
	}
}
