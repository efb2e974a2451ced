// Package expr holds a model's expressions as one flat graph, and the table of operators that gives
// each its name, arity, value and derivative rule.
package expr

import "math"

// ID numbers a node. Operands have smaller IDs than their users, so a loop over IDs is a
// topological order and no pass needs recursion.
type ID = int32

// MaxNodes bounds the nodes of a Graph, and the operands of all its lists together.
const MaxNodes = 1 << 30

// Graph is a directed acyclic graph of expressions. Nodes 0 to NumVars-1 are the variables. A node
// with several users, such as a defined variable, is stored once.
type Graph struct {
	numVars int
	ops     []Op
	// links holds up to two operands, the bits of a constant, or a list's offset and length.
	links [][2]ID
	// lists holds, for each list, one word of detail followed by the operands.
	lists     []ID
	coefs     []float64
	strings   []string
	stringIDs map[string]ID
}

// NewGraph returns a graph of numVars variables with room for that many further nodes.
func NewGraph(numVars, room int) *Graph {
	g := &Graph{
		numVars: numVars,
		ops:     make([]Op, numVars, numVars+room),
		links:   make([][2]ID, numVars, numVars+room),
	}
	for i := range g.ops {
		g.ops[i] = Var
	}
	return g
}

// ReserveLists makes room for that many further lists, operands in them, and coefficients.
func (g *Graph) ReserveLists(lists, operands, coefs int) {
	// Unlike slices.Grow, make leaves fresh pages untouched, so room never used is never resident.
	g.lists = append(make([]ID, 0, len(g.lists)+lists+operands), g.lists...)
	g.coefs = append(make([]float64, 0, len(g.coefs)+coefs), g.coefs...)
}

// ReserveListsOf makes room for the lists of another graph.
func (g *Graph) ReserveListsOf(other *Graph) { g.ReserveLists(0, len(other.lists), len(other.coefs)) }

// NumVars returns the number of variables.
func (g *Graph) NumVars() int { return g.numVars }

// NumCoefs returns the number of terms in all Linear nodes.
func (g *Graph) NumCoefs() int { return len(g.coefs) }

// Len returns the number of nodes.
func (g *Graph) Len() int { return len(g.ops) }

// Op returns a node's operator.
func (g *Graph) Op(id ID) Op { return g.ops[id] }

// Operands returns a node's operands. The caller must not change them.
func (g *Graph) Operands(id ID) []ID {
	link := &g.links[id]
	if arity := arities[g.ops[id]]; uint8(arity) <= 2 {
		return link[:arity]
	}
	return g.lists[link[0]+1:][:link[1]]
}

// Pair returns the operands of a node that has two. Of a node that has one, the second is 0.
func (g *Graph) Pair(id ID) (a, b ID) { return g.links[id][0], g.links[id][1] }

// Value returns the number in a Const node.
func (g *Graph) Value(id ID) float64 {
	link := &g.links[id]
	return math.Float64frombits(uint64(uint32(link[0])) | uint64(link[1])<<32)
}

// Coefs returns the coefficients of a Linear node, one for each operand.
func (g *Graph) Coefs(id ID) []float64 {
	link := &g.links[id]
	return g.coefs[g.lists[link[0]]:][:link[1]]
}

// Callee returns the number of the function that a Call node calls, or of an Element's template.
func (g *Graph) Callee(id ID) int { return int(g.lists[g.links[id][0]]) }

// Row returns the row of its template's data that an Element reads.
func (g *Graph) Row(id ID) int { return int(g.lists[g.links[id][0]+1+g.links[id][1]]) }

// TextID returns the number of the text in a String node. Equal texts have equal numbers.
func (g *Graph) TextID(id ID) int { return int(g.links[id][0]) }

// Texts returns every text in the graph, by number.
func (g *Graph) Texts() []string { return g.strings }

func (g *Graph) add(op Op, a, b ID) ID {
	g.ops = append(g.ops, op)
	g.links = append(g.links, [2]ID{})
	link := &g.links[len(g.links)-1] // copying a whole one would wait for the stores that made it
	link[0], link[1] = a, b
	return ID(len(g.ops) - 1)
}

// Const adds a number.
func (g *Graph) Const(value float64) ID {
	link := constLink(value)
	return g.add(Const, link[0], link[1])
}

func constLink(value float64) [2]ID {
	bits := math.Float64bits(value)
	return [2]ID{ID(uint32(bits)), ID(uint32(bits >> 32))}
}

// String adds a text, the operand of a Call or of a symbolic operator.
func (g *Graph) String(text string) ID {
	number, known := g.stringIDs[text]
	if !known {
		if g.stringIDs == nil {
			g.stringIDs = map[string]ID{}
		}
		number = ID(len(g.strings))
		g.stringIDs[text] = number
		g.strings = append(g.strings, text)
	}
	return g.add(String, number, 0)
}

// Unary adds an operator of one operand.
func (g *Graph) Unary(op Op, a ID) ID { return g.add(op, a, 0) }

// Binary adds an operator of two operands.
func (g *Graph) Binary(op Op, a, b ID) ID { return g.add(op, a, b) }

// Node adds any operator but a leaf, Linear, Call or Element. It copies the operands.
func (g *Graph) Node(op Op, operands ...ID) ID {
	switch op.Arity() {
	case 1:
		return g.add(op, operands[0], 0)
	case 2:
		return g.add(op, operands[0], operands[1])
	}
	return g.list(op, 0, operands)
}

// Linear adds the sum of coefs[i] * operands[i]. It copies both.
func (g *Graph) Linear(operands []ID, coefs []float64) ID {
	first := ID(len(g.coefs))
	g.coefs = append(g.coefs, coefs[:len(operands)]...)
	return g.list(Linear, first, operands)
}

// Call adds a call of the model's function number callee. It copies the operands.
func (g *Graph) Call(callee int, operands []ID) ID { return g.list(Call, ID(callee), operands) }

// Element adds a use of one of the model's templates, with a row of its data. It copies the operands.
func (g *Graph) Element(template, row int, operands []ID) ID {
	id := g.list(Element, ID(template), operands)
	g.lists = append(g.lists, ID(row))
	return id
}

func (g *Graph) list(op Op, detail ID, operands []ID) ID {
	offset := ID(len(g.lists))
	g.lists = append(append(g.lists, detail), operands...)
	return g.add(op, offset, ID(len(operands)))
}

// Translate appends ids[id] to a list, for each id in from.
func Translate(to, from, ids []ID) []ID {
	for _, id := range from {
		to = append(to, ids[id])
	}
	return to
}

// Full reports whether the graph has reached MaxNodes.
func (g *Graph) Full() bool { return len(g.ops) >= MaxNodes || len(g.lists) >= MaxNodes }

// Size returns the number of nodes plus the lengths of the lists.
func (g *Graph) Size() int { return len(g.ops) + len(g.lists) }

// Jumps reports whether some operator in the graph is not continuous.
func (g *Graph) Jumps() bool { return g.Has(Op.Jumps) }

// Has reports whether a test holds for some operator in the graph. It tests each operator once.
func (g *Graph) Has(test func(Op) bool) bool {
	var occurs [256]bool
	for _, op := range g.ops[g.numVars:] {
		occurs[op] = true
	}
	for op := range NumOps {
		if occurs[op] && test(op) {
			return true
		}
	}
	return false
}
