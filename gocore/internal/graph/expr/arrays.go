package expr

import "unsafe"

// Arrays is the memory of a Graph, as a snapshot stores it.
type Arrays struct {
	NumVars int
	Ops     []Op
	Links   []ID // two for each node
	Lists   []ID
	Coefs   []float64
	Texts   []string
}

// Nodes returns each node's operator and links, for the passes over all nodes that loading waits for. The links of
// an operator of one or two operands are those of Graph.Pair. The caller must not change them.
func (g *Graph) Nodes() (ops []Op, links [][2]ID) { return g.ops, g.links[:len(g.ops)] }

// Graph returns the graph that has this memory. No node may be added to it.
func (a *Arrays) Graph() *Graph {
	links := unsafe.Slice((*[2]ID)(unsafe.Pointer(unsafe.SliceData(a.Links))), len(a.Links)/2)
	return &Graph{numVars: a.NumVars, ops: a.Ops, links: links, lists: a.Lists, coefs: a.Coefs, strings: a.Texts}
}
