package structure

import (
	"math"
	"slices"

	"amplnl/gocore/internal/compile/sweep"
	"amplnl/gocore/internal/graph/expr"
	"amplnl/gocore/internal/graph/model"
	"amplnl/gocore/internal/graph/reduce"
	"amplnl/gocore/internal/support/intern"
)

type flags uint32

const (
	// These pass from users down to operands, and fit a usage.
	ofObjective        flags = 1 << iota // is needed by the objective
	ofConstraints                        // is needed by a constraint
	shared                               // has several users
	overTwoUsers                         // has more than two users
	feedsDiscontinuity                   // reaches a comparison or a rounding, where its last digit may decide
	insideFunction                       // lies inside a function

	// These follow from the operands.
	linearCombination // is a sum of its operands with constant coefficients, though the operands may be nonlinear
	nonlinear         // is not a linear function of its leaves
	hasConstantTerm   // is a nonzero constant, or a sum with such an addend
	hasSharedBelow    // has a shared node or a long sum below it
	longSum           // is a sum too long to lie inside a function
	continuesChain    // is a binary sum, or a multiple of a binary sum
	positive          // has a term that is written with a plus
	negative          // has a term that is written with a minus
	signUnknown       // may have another sign than it is written with

	// These describe a constant. With its sign, they are all that measure may know of its value.
	constant
	usableFactor // may become a weight
	powerOfTwo
	odd
	literalExponent // gets code of its own as an exponent

	// These are decided by partition.
	outer   // only sums and constant factors lie between it and its slot
	split   // is taken apart into the terms of its slot
	ownSlot // is an inner slot
	claimed // lies inside an element
	fused   // is a term that makes one element with others
)

// node is what is known of a graph node. The counts treat a shared operand as a leaf, and saturate.
type node struct {
	hash uint32 // of the node's shape, without its variables and constants
	notes
}

type notes struct {
	flags flags
	counts
}

// word packs the notes as they lie in memory, so it is one load.
func (n *notes) word() uint64 {
	return uint64(n.flags) | uint64(uint32(n.size)|uint32(n.terms)<<8|uint32(n.addends)<<16|uint32(n.leaves)<<24)<<32
}

// counts is a struct of its own, since Go keeps a struct of more than four fields in memory, not in
// registers.
type counts struct {
	size    uint8
	terms   uint8 // of the node as a sum, with the sums inside it multiplied out
	addends uint8 // of the node as a sum, as it is written
	leaves  uint8
}

// class relies on the first two flags having the values of their classes.
func (n *node) class() Class    { return Class(n.flags & (ofObjective | ofConstraints)) }
func (n *node) is(f flags) bool { return n.flags&f != 0 }

func (n *node) isSmall() bool {
	return n.size <= maxSmallSize && n.leaves <= maxSmallLeaves && n.terms <= maxTerms
}

// A small expression is sure to fit one element, so partition need not visit its operands. These limits
// lie under maxElementOps and maxElementWidth, and their product under maxElementWork.
const (
	maxSmallSize   = 96
	maxSmallLeaves = 20
)

// A sum beyond any of these limits is long. Inside a function it gets its own slot, which keeps shapes
// few and makes the function's Hessian a rank-one term.
const (
	// maxTerms bounds the number of shapes that sums of different lengths can give.
	maxTerms = 16
	// maxLinearTerms is lower, since a function's Hessian in k linear terms has k²/2 entries of code. Once
	// the terms fill a vector, a rank-one term is cheaper.
	maxLinearTerms = sweep.Block - 1
	// A sum of more than fewTerms may have no more than manyLeaves inputs, for the same reason.
	fewTerms   = 4
	manyLeaves = 16
)

var (
	variableNode = node{1, notes{positive | signUnknown, counts{size: 1, terms: 1, leaves: 1}}}
	givenNode    = node{3, notes{positive | signUnknown | hasConstantTerm, counts{terms: 1}}}
	inputNode    = node{1, notes{positive | signUnknown | hasSharedBelow, variableNode.counts}}
)

func constNode(value float64) node {
	n := node{2, notes{constant | signOf(value), counts{terms: 1}}}
	if value != 0 {
		n.flags |= hasConstantTerm
	}
	if size := math.Abs(value); 1/maxFactor < size && size < maxFactor {
		n.flags |= usableFactor
	}
	if isPowerOfTwo(value) {
		n.flags |= powerOfTwo
	}
	if isOdd(value) {
		n.flags |= odd
	}
	if isLiteralExponent(value) {
		n.flags |= literalExponent
	}
	return n
}

// graph is an expression graph with notes on its nodes. Leaves have no class.
type graph struct {
	*expr.Graph
	ops       []expr.Op
	links     [][2]expr.ID
	nodes     []node
	templates []model.Template
}

// Op is that of expr.Graph, with one load fewer.
func (g *graph) Op(id expr.ID) expr.Op { return g.ops[id] }

// isFixed reports a leaf that is no input of an element.
func (g *graph) isFixed(id expr.ID) bool { return g.Op(id) == expr.Const || g.Op(id) == expr.Given }

// annotate passes flags from users down to operands, and then measures the nodes from the leaves up.
func annotate(m *reduce.Model, goal Goal) *graph {
	usages, memo := findUsages(m, goal), new(measurements)
	ops, links := m.Graph.Nodes()
	nodes := make([]node, len(ops))
	g := &graph{Graph: m.Graph, ops: ops, links: links, nodes: nodes, templates: m.Templates}
	for id := range m.Graph.NumVars() {
		nodes[id] = variableNode
	}
	for id := m.Graph.NumVars(); id < len(ops); id++ {
		switch op, used := ops[id], usages[id]; {
		case op == expr.Const:
			nodes[id] = constNode(g.Value(expr.ID(id)))
		case op == expr.Given:
			nodes[id] = givenNode
		case used == 0:
		case !op.HasPair():
			nodes[id] = g.measureList(expr.ID(id), flags(used))
		default:
			// A model repeats its expressions, so these notes have mostly been found before.
			a, b := links[id][0], links[id][1]
			if op.Arity() == 1 {
				b = a
			}
			x, y := &nodes[a], &nodes[b]
			key := measurementKey{x.word(), y.word(), uint32(op)<<9 | uint32(used)<<1}
			if a == b {
				key.own++
			}
			known := memo.at(key)
			if known.key != key {
				known.key, known.notes = key, g.measure(expr.ID(id), flags(used))
			}
			asLeaf := known.notes.operandsAsLeaves()
			nodes[id] = node{finishHash(x.hashAsSeen(asLeaf)*31+y.hashAsSeen(asLeaf), op), known.notes}
		}
	}
	return g
}

// measurementKey holds all that measure reads for an operation of one or two operands: their notes, the operator,
// its usage, and whether the operands are one node.
type measurementKey struct {
	first, second uint64
	own           uint32
}

type measurement struct {
	key   measurementKey
	notes notes
}

// measurements is a direct-mapped cache.
type measurements [1 << 7]measurement

func (m *measurements) at(key measurementKey) *measurement {
	return &m[intern.Mix(intern.Mix(key.first, key.second), uint64(key.own))%uint64(len(m))]
}

// asSeenByUser returns a node as its user sees it: as a leaf if it has any of the given flags.
func (g *graph) asSeenByUser(id expr.ID, asLeaf flags) *node {
	if n := &g.nodes[id]; !n.is(asLeaf) {
		return n
	}
	return &inputNode
}

// operandsAsLeaves returns the flags of the operands that a node counts as leaves. A sum sees into a long sum.
func (n *notes) operandsAsLeaves() flags {
	if n.flags&linearCombination != 0 {
		return shared
	}
	return shared | longSum
}

func (n *node) hashAsSeen(asLeaf flags) uint32 {
	if n.is(asLeaf) {
		return inputNode.hash
	}
	return n.hash
}

func finishHash(operands uint32, op expr.Op) uint32 {
	hash := (operands + uint32(op)) * 0x9e3779b1
	return hash ^ hash>>15
}

// measureList is measure, with the hash, for an operation that has a list of operands.
func (g *graph) measureList(id expr.ID, used flags) node {
	op, operands := g.Op(id), g.Operands(id)
	if count := len(operands); op == expr.Linear && count > 0 && int(slices.Max(operands)) < g.NumVars() { // as most rows have
		n := notes{used | linearCombination | signFlags, counts{addends: saturate(count)}}
		n.setCounts(count, count, count)
		return node{finishHash(uint32(count), op), n}
	}
	n := node{notes: g.measure(id, used)}
	for _, operand := range operands {
		n.hash = n.hash*31 + g.nodes[operand].hashAsSeen(n.operandsAsLeaves())
	}
	n.hash = finishHash(n.hash, op)
	return n
}

// measure returns a node's notes. For an operation of one or two operands it must read only a measurementKey.
func (g *graph) measure(id expr.ID, used flags) notes {
	op, operands := g.Op(id), g.Operands(id)
	own := nonlinear
	var size, terms, leaves, addends int
	switch op {
	case expr.Add, expr.Sub, expr.Sum, expr.Linear:
		own, addends = g.measureSum(id, op, operands)
	case expr.Mul, expr.Div, expr.Neg:
		if operand, factor := g.asMultiple(op, operands); factor&usableFactor != 0 && g.mayMultiplyOut(op, used, operand, factor) {
			of := g.chainOf(operand)
			own, addends = linearCombination|of.flags&continuesChain, int(of.addends)
			terms = 1 - len(operands) // the factor is no term
		}
		own |= g.signsOfMultiple(op, operands)
	default:
		own |= g.signsOfFunction(op, operands)
	}
	n := notes{used | own, counts{addends: saturate(addends)}}
	asLeaf := n.operandsAsLeaves()
	for _, operand := range operands {
		o := g.asSeenByUser(operand, asLeaf)
		n.flags |= o.flags & (nonlinear | hasSharedBelow)
		size, terms, leaves = size+int(o.size), terms+int(o.terms), leaves+int(o.leaves)
	}
	n.setCounts(size, terms, leaves)
	return n
}

// setCounts takes the sums over a node's operands.
func (n *notes) setCounts(size, terms, leaves int) {
	if n.flags&linearCombination == 0 {
		terms = 1
	}
	if terms > maxTerms || terms > maxLinearTerms && n.flags&nonlinear == 0 || terms > fewTerms && leaves > manyLeaves {
		n.flags |= longSum
	}
	n.size, n.terms, n.leaves = saturate(size+1), saturate(terms), saturate(leaves)
}

// measureSum returns the flags that a sum has as such, and the number of its addends.
func (g *graph) measureSum(id expr.ID, op expr.Op, operands []expr.ID) (own flags, addends int) {
	own = linearCombination | g.signsOfSum(id, op, operands)
	for _, operand := range operands {
		if n := &g.nodes[operand]; n.class() == 0 {
			own |= n.flags & hasConstantTerm
		}
	}
	if op.Arity() == expr.Variadic {
		return own, len(operands)
	}
	chain := g.chainOf(operands[g.chainOperand(operands)])
	return own | continuesChain | chain.flags&hasConstantTerm, 1 + int(max(1, g.chainOf(operands[0]).addends, g.chainOf(operands[1]).addends))
}

func saturate(count int) uint8 { return uint8(min(count, math.MaxUint8)) }
