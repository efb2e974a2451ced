package structure

import (
	"amplnl/gocore/internal/expr"
	"amplnl/gocore/internal/grow"
)

// An element stops growing at these limits, since its Hessian's code grows as their product.
const (
	maxElementOps   = 256
	maxElementWidth = 24
	maxElementWork  = 3000
)

// popular is how many rows must look alike for them to be kept whole. Rarer rows are split into
// their terms, which are more likely to have their like elsewhere.
const popular = 8

// element is an element as it grows from its root towards its inputs.
type element struct {
	root expr.ID
	// sum names the slot of which the element is one of several terms, or is 0.
	sum        int32
	ops, width int32
}

// partition decides which nodes are split into terms and which get a slot of their own. All others
// lie inside elements. It goes from users to operands, so a shared node lands inside an element if
// all its users did.
type partition struct {
	*graph
	elements []element // 0 is nobody
	// owner holds the element that last claimed a node or, for a term, its sum. The collector goes on
	// to keep there the number of a node's own slot.
	owner     []int32
	positions []position // of the nodes that are split
	sums      int32
	overlap   map[uint32]bool // by the hash of a sum
	fusions   fusions
}

func newPartition(g *graph, constraints []expr.ID, goal Goal) *partition {
	p := &partition{graph: g, elements: []element{{}}, overlap: map[uint32]bool{}}
	p.owner, p.positions = make([]int32, g.Len()), make([]position, g.Len())
	alike := map[uint32]int{}
	for _, root := range constraints {
		if n := &g.nodes[root]; n.is(curved) && n.isSmall() {
			alike[n.hash]++
		}
	}
	for _, root := range constraints {
		n := &g.nodes[root]
		p.makeRow(root, n.is(curved) && n.isSmall() && alike[n.hash] >= popular)
	}
	if goal.Sign != 0 {
		n := &g.nodes[goal.Root]
		p.makeRow(goal.Root, n.is(curved) && n.isSmall())
	}
	for id := expr.ID(g.Len()) - 1; int(id) >= g.NumVars(); id-- {
		if g.nodes[id].is(outer | ownSlot | claimed) {
			p.place(id)
		}
	}
	return p
}

func (p *partition) makeRow(root expr.ID, whole bool) {
	if whole && !p.nodes[root].is(shared) {
		p.keepWhole(root, p.newSum())
	} else {
		p.makeTerm(root, p.newSum(), alone)
	}
}

func (p *partition) newSum() int32 {
	p.sums++
	return p.sums
}

// place decides on a node once all its users have been placed.
func (p *partition) place(id expr.ID) {
	n := &p.nodes[id]
	if n.is(ownSlot) && n.is(shared) && p.fuseUsers(id) {
		n.flags &^= ownSlot
	}
	if !n.is(ownSlot) && n.is(claimed) {
		if (n.is(outer) || !n.is(long)) && p.hasRoom(p.owner[id], id) {
			p.claimOperands(p.owner[id], id)
			return
		}
		n.flags |= ownSlot
	}
	if n.is(ownSlot) {
		if n.flags, p.owner[id] = n.flags|outer, p.newSum(); n.is(linear) && (n.is(long) || !n.isSmall()) {
			n.flags |= split
		}
	}
	switch {
	case n.is(split):
		p.makeOperandsTerms(id)
	case n.is(open) || !n.isSmall(): // otherwise all below it is plainly inside
		sum := p.owner[id]
		if n.is(ownSlot) {
			sum = 0
		}
		p.claimOperands(p.newElement(id, sum), id)
	}
}

func (p *partition) newElement(root expr.ID, sum int32) int32 {
	p.elements = append(grow.Room(p.elements, 1), element{root: root, sum: sum, width: 1})
	return int32(len(p.elements) - 1)
}

// hasRoom reports whether an element can take in a node.
func (p *partition) hasRoom(owner int32, id expr.ID) bool {
	if n := &p.nodes[id]; n.size <= 4 && !n.is(shared) {
		return true // such as the 2x in a term, which is not worth a slot
	}
	e := &p.elements[owner]
	width := e.width + int32(len(p.Operands(id))) - 1
	return e.ops < maxElementOps && width <= maxElementWidth && e.ops*width <= maxElementWork
}

func (p *partition) claimOperands(owner int32, id expr.ID) {
	operands, user, e := p.Operands(id), &p.nodes[id], &p.elements[owner]
	e.ops += max(1, int32(len(operands))-1)
	if p.Op(id) == expr.Element {
		e.ops += int32(min(p.templates[p.Callee(id)].Graph.Len(), maxElementOps))
	}
	e.width--
	passOuter := user.is(outer) && user.is(linear) && user.isSmall()
	for _, operand := range operands {
		if p.Op(operand) == expr.Const || p.owner[operand] == owner {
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
	return !n.is(busy|curved|open|long|claimed|ownSlot) && n.isSmall()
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
