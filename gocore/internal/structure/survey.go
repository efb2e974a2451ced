package structure

import (
	"math"

	"amplnl/gocore/internal/expr"
	"amplnl/gocore/internal/reduce"
)

type flags uint8

const (
	// The two lowest bits hold the Class.
	shared  flags = 4 << iota // has several users
	curved                    // is not a linear function of its leaves
	outer                     // only sums and constant factors lie between it and its slot
	split                     // is taken apart into the terms of its slot
	ownSlot                   // is an inner slot
	claimed                   // lies inside an element
)

// node is what is known of a graph node. The counts see a shared operand as a leaf, and saturate.
type node struct {
	hash   uint32 // of the shape, without its variables and constants
	size   uint8
	terms  uint8 // of the node as a sum
	leaves uint8
	flags  flags
}

func (n *node) class() Class { return Class(n.flags) & Shared }

// Sums within these limits stay inside the function that uses them. A longer one gets its own slot,
// which keeps shapes few and makes the function's Hessian a rank-one term.
const (
	maxTerms       = 16
	maxLinearTerms = 7
	fewTerms       = 4
	manyLeaves     = 12
)

func (n *node) isLongSum() bool {
	return n.terms > maxTerms || n.terms > maxLinearTerms && n.flags&curved == 0 ||
		n.terms > fewTerms && n.leaves > manyLeaves
}

func (n *node) isSmall() bool { return n.size <= 96 && n.leaves <= 20 && n.terms <= maxTerms }

var (
	leafNode  = node{hash: 1, size: 1, terms: 1, leaves: 1}
	constNode = node{hash: 2, terms: 1}
)

// graph is an expression graph with notes on its nodes.
type graph struct {
	*expr.Graph
	nodes []node
	// owner holds the element that last claimed a node, and later the number of a node's own slot.
	owner []int32
}

func survey(m *reduce.Model, goal Goal) *graph {
	g := &graph{Graph: m.Graph, nodes: make([]node, m.Graph.Len()), owner: make([]int32, m.Graph.Len())}
	for _, root := range m.Constraints {
		g.use(root, Constraints)
	}
	if goal.Sign != 0 {
		g.use(goal.Root, Objective)
	}
	first := expr.ID(g.NumVars())
	for id := expr.ID(g.Len()) - 1; id >= first; id-- {
		if class := g.nodes[id].class(); class != 0 {
			for _, operand := range g.Operands(id) {
				g.use(operand, class)
			}
		}
	}
	for id := range first {
		g.nodes[id] = leafNode
	}
	for id := first; int(id) < g.Len(); id++ {
		if g.Op(id) == expr.Const {
			g.nodes[id] = constNode
		} else if g.nodes[id].class() != 0 {
			g.measure(id)
		}
	}
	return g
}

func (g *graph) use(id expr.ID, class Class) {
	n := &g.nodes[id]
	if n.class() != 0 {
		n.flags |= shared
	}
	n.flags |= flags(class)
}

// seen returns a node as its user sees it.
func (g *graph) seen(id expr.ID, byLinearOp bool) *node {
	n := &g.nodes[id]
	if n.flags&shared != 0 || !byLinearOp && n.isLongSum() {
		return &leafNode
	}
	return n
}

func (g *graph) measure(id expr.ID) {
	op, n, linear := g.Op(id), &g.nodes[id], g.isLinearOp(id)
	hash, size, terms, leaves, inherited := uint32(0), 1, 0, 0, flags(0)
	ordered := !op.Commutes()
	for _, operand := range g.Operands(id) {
		o := g.seen(operand, linear)
		if ordered {
			hash *= 31
		}
		hash += o.hash
		size, terms, leaves, inherited = size+int(o.size), terms+int(o.terms), leaves+int(o.leaves), inherited|o.flags
	}
	switch {
	case !linear:
		terms, inherited = 1, curved
	case op == expr.Mul || op == expr.Div:
		terms-- // the factor is no term
	}
	hash = (hash + uint32(op)) * 0x9e3779b1
	n.hash, n.flags = hash^hash>>15, n.flags|inherited&curved
	n.size, n.terms, n.leaves = saturate(size), saturate(terms), saturate(leaves)
}

func saturate(count int) uint8 { return uint8(min(count, math.MaxUint8)) }

// isLinearOp reports whether a node is a sum of its operands with constant coefficients.
func (g *graph) isLinearOp(id expr.ID) bool {
	switch g.Op(id) {
	case expr.Add, expr.Sub, expr.Neg, expr.Sum, expr.Linear:
		return true
	case expr.Mul, expr.Div:
		_, factor := g.scaled(id)
		return factor != 0
	}
	return false
}

// scaled sees a Mul or Div as a constant multiple of one operand. The factor is 0 if it is not.
func (g *graph) scaled(id expr.ID) (operand expr.ID, factor float64) {
	operands := g.Operands(id)
	switch a, b := operands[0], operands[1]; {
	case g.Op(id) == expr.Div && g.Op(b) == expr.Const:
		operand, factor = a, 1/g.Value(b)
	case g.Op(id) == expr.Div:
	case g.Op(a) == expr.Const:
		operand, factor = b, g.Value(a)
	case g.Op(b) == expr.Const:
		operand, factor = a, g.Value(b)
	}
	if !expr.IsFinite(factor) {
		return 0, 0
	}
	return operand, factor
}
