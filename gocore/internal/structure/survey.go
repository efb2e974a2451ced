package structure

import (
	"math"

	"amplnl/gocore/internal/expr"
	"amplnl/gocore/internal/model"
	"amplnl/gocore/internal/reduce"
)

type flags uint32

const (
	// The two lowest bits hold the Class.
	shared   flags = 4 << iota // has several users
	busy                       // has more than two
	linear                     // is a sum of its operands with constant coefficients
	curved                     // is not a linear function of its leaves
	offset                     // is a sum with a constant among its addends
	open                       // has a shared node or a long sum below it
	long                       // is a sum too long to lie inside a function
	sharp                      // reaches a comparison or a rounding, where its last digit may decide
	chains                     // is a binary sum, or a multiple of one
	enclosed                   // lies inside a function
	positive                   // may be above 0
	negative                   // may be below 0

	// These are decided by partition.
	outer   // only sums and constant factors lie between it and its slot
	split   // is taken apart into the terms of its slot
	ownSlot // is an inner slot
	claimed // lies inside an element
	fused   // is a term that makes one element with others
	listed  // has its users listed, for fusing them
)

// node is what is known of a graph node. The counts see a shared operand as a leaf, and saturate.
type node struct {
	// mark is a hash of the node's shape, without its variables and constants. In a node that others
	// see as a leaf, later passes keep their own notes there.
	mark    uint32
	flags   flags
	size    uint8
	terms   uint8 // of the node as a sum, with the sums inside it multiplied out
	addends uint8 // of the node as a sum, as it is written
	leaves  uint8
}

func (n *node) class() Class    { return Class(n.flags) & Shared }
func (n *node) is(f flags) bool { return n.flags&f != 0 }
func (n *node) isSmall() bool   { return n.size <= 96 && n.leaves <= 20 && n.terms <= maxTerms }

// Sums within these limits stay inside the function that uses them. A longer one gets its own slot,
// which keeps shapes few and makes the function's Hessian a rank-one term.
const (
	maxTerms       = 16
	maxLinearTerms = 7
	fewTerms       = 4
	manyLeaves     = 16
)

var (
	variableNode = node{mark: 1, size: 1, terms: 1, leaves: 1}
	inputNode    = node{mark: 1, size: 1, terms: 1, leaves: 1, flags: open}
	constNode    = node{mark: 2, terms: 1}
)

// graph is an expression graph with notes on its nodes. Constants have none.
type graph struct {
	*expr.Graph
	nodes     []node
	templates []model.Template
}

func survey(m *reduce.Model, goal Goal) *graph {
	g := &graph{Graph: m.Graph, nodes: make([]node, m.Graph.Len()), templates: m.Templates}
	templateJumps := make([]bool, len(m.Templates))
	for i, t := range m.Templates {
		templateJumps[i] = anyJumps(t.Graph)
	}
	for _, root := range m.Constraints {
		g.use(root, flags(Constraints))
	}
	if goal.Sign != 0 {
		g.use(goal.Root, flags(Objective))
	}
	first := expr.ID(g.NumVars())
	for id := expr.ID(g.Len()) - 1; id >= first; id-- {
		if class := g.nodes[id].class(); class != 0 {
			inherited := flags(class) | g.nodes[id].flags&(sharp|enclosed)
			op, operands := g.Op(id), g.Operands(id)
			if _, factor := g.scaled(op, operands); factor == 0 && !isSum(op) {
				inherited |= enclosed
			}
			if jumps(op) || op == expr.Element && templateJumps[g.Callee(id)] {
				inherited |= sharp
			}
			for _, operand := range operands {
				g.use(operand, inherited)
			}
		}
	}
	for id := first; int(id) < g.Len(); id++ {
		if g.nodes[id].class() != 0 {
			g.measure(id)
		}
	}
	return g
}

// jumps reports an operator that is not continuous in its first operand.
func jumps(op expr.Op) bool { return op.IsPrimitive() && !op.HasSlope(0) || op == expr.Rem }

// use notes a user of an operation.
func (g *graph) use(id expr.ID, inherited flags) {
	if g.Op(id).IsLeaf() {
		return
	}
	n := &g.nodes[id]
	if n.class() != 0 {
		n.flags |= shared | n.flags&shared<<1
	}
	n.flags |= inherited
}

// seen returns a node as its user sees it: as a leaf if it has any of the given flags.
func (g *graph) seen(id expr.ID, asLeaf flags) *node {
	switch g.Op(id) {
	case expr.Var:
		return &variableNode
	case expr.Const:
		return &constNode
	}
	if n := &g.nodes[id]; !n.is(asLeaf) {
		return n
	}
	return &inputNode
}

func (g *graph) measure(id expr.ID) {
	op, n, operands := g.Op(id), &g.nodes[id], g.Operands(id)
	own, asLeaf, spread := curved, shared|long, uint32(31)
	var hash uint32
	var size, terms, leaves, addends int
	if isSum(op) {
		own, asLeaf = linear, shared
		addends, own = g.countAddends(op, operands), own|g.offsetAmong(op, operands)
		if op.Arity() != expr.Variadic {
			own |= chains
		}
	} else if operand, factor := g.scaled(op, operands); factor != 0 && g.mayMultiplyOut(id, operand, factor) {
		own, asLeaf, terms = linear, shared, 1-len(operands) // the factor is no term
		of := g.chained(operand)
		addends, own = int(of.addends), own|of.flags&chains
	}
	if op.Commutes() {
		spread = 1
	}
	for _, operand := range operands {
		o := g.seen(operand, asLeaf)
		hash, own = hash*spread+o.mark, own|o.flags&(curved|open)
		size, terms, leaves = size+int(o.size), terms+int(o.terms), leaves+int(o.leaves)
	}
	if own&linear == 0 {
		terms = 1
	}
	if terms > maxTerms || terms > maxLinearTerms && own&curved == 0 || terms > fewTerms && leaves > manyLeaves {
		own |= long
	}
	hash = (hash + uint32(op)) * 0x9e3779b1
	*n = node{
		mark: hash ^ hash>>15, flags: n.flags | own | g.signsOfResult(id),
		size: saturate(size + 1), terms: saturate(terms), addends: saturate(addends), leaves: saturate(leaves),
	}
}

func saturate(count int) uint8 { return uint8(min(count, math.MaxUint8)) }
