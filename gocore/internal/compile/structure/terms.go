package structure

import (
	"math"
	"slices"

	"amplnl/gocore/internal/graph/expr"
)

// This file decides how far a sum is reassociated. A slot's terms may be added in any order, but a
// cancellation inside one term must happen there: in floating point, Σ w(f(x) - 1) is not Σ w f(x) - Σ w.
// Even a + b cancels if the signs differ. So a sum inside a term is taken apart only if its terms surely
// have one sign, if it is so long that their order is free already, or if it is written with one sign
// and taking it apart saves work.

// position is where a node stands in the sum of its slot.
type position uint8

const (
	// alone is the whole of the slot.
	alone position = iota
	// leading is the partial sum that a chain of binary sums extends, as a - b is in a - b + c.
	leading
	// amongFew is an addend of a short sum.
	amongFew
	// amongMany is an addend of a long sum. If many such addends cancel inside, their separate parts would
	// grow large before they cancel.
	amongMany
	// amongNeighbours is an addend of a list whose neighbours share inputs. Their parts may be equal, as
	// in the trapezoidal rule, and are then computed once.
	amongNeighbours
)

func isSum(op expr.Op) bool {
	return op == expr.Add || op == expr.Sub || op == expr.Sum || op == expr.Linear
}

// isList reports a sum of many addends, whether it is one node or a chain of binary sums.
func (n *node) isList() bool { return n.addends > maxLinearTerms }

// chainOf returns an operand's notes if it is an unshared part of a chain of binary sums, and otherwise
// those of a leaf.
func (g *graph) chainOf(id expr.ID) *node {
	if n := g.asSeenByUser(id, shared); n.is(continuesChain) {
		return n
	}
	return &inputNode
}

// chainOperand returns which operand of a binary sum is the partial sum. That is the left, unless the right
// is a longer list, as when a loop has put each new term in front.
func (g *graph) chainOperand(operands []expr.ID) int {
	if right := g.chainOf(operands[1]); right.isList() && right.addends > g.chainOf(operands[0]).addends {
		return 1
	}
	return 0
}

// maxFactor bounds a factor that may become a weight, and its reciprocal. Nested factors are multiplied
// together, and must not overflow or underflow where the model does not. Ten factors of this size do not.
const maxFactor = 0x1p100

// asMultiple returns an operation as a constant factor times an operand. The factor is given by its flags, which
// lack usableFactor if the operation is no such multiple.
func (g *graph) asMultiple(op expr.Op, operands []expr.ID) (operand expr.ID, factor flags) {
	switch {
	case op == expr.Neg:
		return operands[0], usableFactor | powerOfTwo
	case op == expr.Mul && g.nodes[operands[0]].is(constant):
		return operands[1], g.nodes[operands[0]].flags
	}
	return operands[0], g.nodes[operands[1]].flags
}

func isPowerOfTwo(factor float64) bool {
	const fractionBits = 1<<52 - 1
	return math.Float64bits(factor)&fractionBits == 0
}

// mayMultiplyOut reports whether a multiple's factor may become a weight on its operand's terms. Multiplied
// out, the mean of ten ones is 0.9999999999999999. In a row that is a harmless rounding, but floor(mean) is
// then 0, and sqrt(mean - 1) is undefined.
func (g *graph) mayMultiplyOut(op expr.Op, used flags, operand expr.ID, factor flags) bool {
	switch of := g.asSeenByUser(operand, shared); {
	case factor&powerOfTwo != 0:
		return true
	case used&feedsDiscontinuity != 0:
		return op == expr.Mul && !of.is(linearCombination)
	default:
		return used&insideFunction == 0 || !of.is(longSum)
	}
}

// makeTerm notes that a node is added to a slot.
func (p *partition) makeTerm(id expr.ID, sum int32, at position) {
	switch n := &p.nodes[id]; {
	case n.class() == 0: // a variable or a constant
	case n.is(shared):
		n.flags |= ownSlot
		p.noteUser(id, p.newElement(id, sum))
	case !n.is(linearCombination) || p.isExactAsWritten(id) || p.termsOverlap(id):
		p.keepWhole(id, sum)
	case !isSum(p.Op(id)) || p.mayRegroup(id, at):
		p.takeApart(id, sum, at)
	case n.is(longSum) && !n.isSmall():
		n.flags |= ownSlot
	default:
		p.keepWhole(id, sum)
	}
}

// keepWhole makes a term the root of an element.
func (p *partition) keepWhole(id expr.ID, sum int32) {
	p.nodes[id].flags |= outer
	p.owner[id] = sum
}

// takeApart marks a sum or a multiple as split. Its operands become terms when place reaches it.
func (p *partition) takeApart(id expr.ID, sum int32, at position) {
	p.keepWhole(id, sum)
	p.nodes[id].flags |= split
	p.positions[id] = at
}

// mayRegroup reports whether the addends of a sum may be reassociated with the other terms of its slot.
func (p *partition) mayRegroup(id expr.ID, at position) bool {
	switch n := &p.nodes[id]; {
	case at == alone || n.addends == 1:
		return true
	case n.flags&bothSigns != bothSigns && (!n.is(signUnknown) || at == amongNeighbours):
		return true
	case n.isSmall() || !n.is(longSum):
		return false
	default:
		return at <= leading || at == amongFew && n.isList() && !n.is(hasConstantTerm)
	}
}

// makeOperandsTerms makes terms of the operands of a split node.
func (p *partition) makeOperandsTerms(id expr.ID) {
	op, n, operands, sum := p.Op(id), &p.nodes[id], p.Operands(id), p.owner[id]
	at := max(p.positions[id], amongFew)
	if isSum(op) && n.isList() {
		at = max(at, amongMany)
		if op == expr.Sum && p.neighboursOverlap(operands) {
			at = amongNeighbours
		}
	}
	switch {
	case !isSum(op):
		operand, factor := p.asMultiple(op, operands)
		if p.positions[id] == alone && factor&powerOfTwo != 0 {
			at = alone
		}
		p.makeTerm(operand, sum, at)
	case op.Arity() == expr.Variadic:
		for _, operand := range operands {
			if int(operand) >= p.NumVars() {
				p.makeTerm(operand, sum, at)
			}
		}
	case p.positions[id] == alone && op == expr.Add && p.Op(operands[1]) == expr.Linear:
		// This is how files hold the terms of one row: an expression, and then its linear part.
		p.makeTerm(operands[0], sum, leading)
		p.makeTerm(operands[1], sum, leading)
	default:
		chain, chainAt := p.chainOperand(operands), leading
		if at == amongNeighbours {
			chainAt = at
		}
		p.makeTerm(operands[chain], sum, chainAt)
		p.makeTerm(operands[1-chain], sum, at)
	}
}

// isExactAsWritten reports a short linear form that may be exact as written, but not if its division became
// a multiplication, or if its constant were added in another order.
func (p *partition) isExactAsWritten(id expr.ID) bool {
	n := &p.nodes[id]
	return !n.is(nonlinear|longSum) && n.isSmall() && (p.Op(id) == expr.Div || n.is(hasConstantTerm))
}

// termsOverlap reports a short sum in which two terms read the same input. Such a sum is cheaper as
// one element, which fetches the input once. The first sum of a shape decides for all.
func (p *partition) termsOverlap(id expr.ID) bool {
	n := &p.nodes[id]
	if n.terms < 2 || n.terms > fewTerms || !n.is(nonlinear) || !n.isSmall() {
		return false
	}
	overlap, known := p.overlap[n.hash]
	if !known {
		overlap = p.shareAnInput(p.Operands(id))
		p.overlap[n.hash] = overlap
	}
	return overlap
}

// neighboursOverlap reports whether neighbouring terms of a list share inputs. It samples the middle, since
// the terms at the ends often differ.
func (p *partition) neighboursOverlap(list []expr.ID) bool {
	sample := list[(len(list)-fewTerms)/2:][:fewTerms]
	isLarge := func(id expr.ID) bool { return !p.asSeenByUser(id, shared|longSum).isSmall() }
	return !slices.ContainsFunc(sample, isLarge) && p.shareAnInput(sample)
}

// shareAnInput reports whether any two of some small expressions read the same input.
func (p *partition) shareAnInput(terms []expr.ID) bool {
	var leaves []expr.ID
	for _, term := range terms {
		earlier := len(leaves)
		leaves = p.appendLeaves(leaves, term)
		if slices.ContainsFunc(leaves[earlier:], func(leaf expr.ID) bool { return slices.Contains(leaves[:earlier], leaf) }) {
			return true
		}
	}
	return false
}

// appendLeaves appends the inputs of a small expression.
func (p *partition) appendLeaves(leaves []expr.ID, id expr.ID) []expr.ID {
	if p.Op(id) == expr.Var || p.nodes[id].is(shared|longSum) {
		return append(leaves, id)
	}
	for _, operand := range p.Operands(id) {
		leaves = p.appendLeaves(leaves, operand)
	}
	return leaves
}
