package plan

import (
	"slices"

	"amplnl/gocore/internal/compile/structure"
)

// sparsityGraph records which derivatives between slots are structurally nonzero. That is enough to size a
// matrix and to choose how to form it, before anything is built. W and U are as in Planner.Hessian.
type sparsityGraph struct {
	*Planner
	// inputs lists by slot the slots in which it has a first derivative.
	inputs grouped[int32]
	// hessianNeighbours lists by slot the slots with which it has an entry in W, unless both are variables.
	hessianNeighbours grouped[int32]
	// variables holds the variables below each slot, and widths estimates their number.
	variables []sketch
	widths    []float32
}

// jacobianSparsity covers the parts of the constraints that go through inner slots.
func (p *Planner) jacobianSparsity() *sparsityGraph {
	families := slices.DeleteFunc(slices.Clone(p.Families), func(f *structure.Family) bool {
		return f.Class&structure.Constraints == 0 || f.Level == structure.Top && inputsWhere(f, p.isInner) == 0
	})
	return p.newSparsityGraph(families, p.groupSlots(func(func(int32, int32)) {}))
}

// hessianSparsity covers the contribution of some families to the Hessian.
func (p *Planner) hessianSparsity(families []*structure.Family) *sparsityGraph {
	neighbours := p.groupSlots(func(emit func(int32, int32)) {
		for _, f := range families {
			if inputsWhere(f, p.isInner) == 0 || p.interrupted() {
				continue
			}
			for _, entry := range p.secondDerivatives(f).outputs {
				for lane, a := range f.Inputs[entry.Row] {
					if b := f.Inputs[entry.Col][lane]; p.isInner(max(a, b)) {
						emit(a, b)
						emit(b, a)
					}
				}
			}
		}
	})
	return p.newSparsityGraph(p.familiesBelow(families, func(slot int32) bool { return len(neighbours.of(slot)) > 0 }), neighbours)
}

// familiesBelow returns, from the top down, the lanes that add to the wanted inner slots and to all below them.
func (p *Planner) familiesBelow(families []*structure.Family, wanted func(slot int32) bool) (below []*structure.Family) {
	reached := make([]bool, p.NumSlots())
	for _, f := range slices.Backward(families) {
		if f.Level == structure.Top {
			continue
		}
		if f = f.Keep(func(target int32) bool { return reached[target] || wanted(target) }); f == nil {
			continue
		}
		for _, column := range f.Inputs {
			for _, slot := range column {
				reached[slot] = true
			}
		}
		below = append(below, f)
	}
	return below
}

func (p *Planner) newSparsityGraph(families []*structure.Family, neighbours grouped[int32]) *sparsityGraph {
	g := &sparsityGraph{Planner: p, hessianNeighbours: neighbours}
	g.inputs = p.groupSlots(func(emit func(int32, int32)) {
		for _, f := range families {
			if p.interrupted() {
				return
			}
			for _, kind := range [...]kernelKind{constantPartialsKernel, varyingPartialsKernel} {
				for _, output := range p.kernel(f.Shape, kind, allInputs).outputs {
					for lane, input := range f.Inputs[output.Row] {
						emit(f.Target[lane], input)
					}
				}
			}
		}
	})
	g.variables = g.gatherUp(func(slot int32) bool { return slot < p.NumVars })
	g.widths = cardinalities(g.variables, p.NumVars)
	for variable := range p.NumVars {
		g.widths[variable] = 1
	}
	return g
}

// groupSlots is groupBy for slots, without duplicates under a key.
func (p *Planner) groupSlots(produce func(emit func(key, slot int32))) grouped[int32] {
	g := groupBy(p.NumSlots(), produce)
	if p.interrupted() { // the two runs of produce may not agree
		return grouped[int32]{start: make([]int32, p.NumSlots()+1)}
	}
	seenBy, kept := make([]int32, p.NumSlots()), int32(0)
	for key := range p.NumSlots() {
		items := g.of(key)
		g.start[key] = kept
		for _, slot := range items {
			if seenBy[slot] != key+1 {
				seenBy[slot], g.items[kept] = key+1, slot
				kept++
			}
		}
	}
	g.start[p.NumSlots()], g.items = kept, g.items[:kept]
	return g
}

func (g *sparsityGraph) hasSecondDerivative(slot int32) bool {
	return len(g.hessianNeighbours.of(slot)) > 0
}

// gatherUp returns by slot a sketch of the chosen slots at or below it. A variable's sketch is left empty.
func (g *sparsityGraph) gatherUp(chosen func(slot int32) bool) []sketch {
	sets := make([]sketch, g.NumSlots())
	gather := func(slot int32) {
		if chosen(slot) {
			sets[slot].add(slot)
		}
		for _, input := range g.inputs.of(slot) {
			if input >= g.NumVars {
				sets[slot].merge(&sets[input])
			} else if chosen(input) {
				sets[slot].add(input)
			}
		}
	}
	for slot := g.FirstInner(); slot < g.NumSlots(); slot++ {
		gather(slot)
	}
	for row := g.NumVars; row < g.FirstInner(); row++ {
		gather(row)
	}
	return sets
}

// countDown estimates, for the slots from least on, the size of the union of what seed gives to that
// slot and to the inner slots above it.
func (g *sparsityGraph) countDown(least int32, seed func(slot int32, set *sketch)) []float32 {
	sets := make([]sketch, g.NumSlots())
	for slot := g.NumSlots() - 1; slot >= least; slot-- {
		seed(slot, &sets[slot])
		for _, input := range g.inputs.of(slot) {
			if input >= least {
				sets[input].merge(&sets[slot])
			}
		}
	}
	return cardinalities(sets, least)
}

// countAbove estimates by inner slot the number of chosen slots at or above it.
func (g *sparsityGraph) countAbove(chosen func(slot int32) bool) []float32 {
	return g.countDown(g.FirstInner(), func(slot int32, set *sketch) {
		if chosen(slot) {
			set.add(slot)
		}
	})
}

// addNeighbourVariables adds the variables at or below a slot's Hessian neighbours.
func (g *sparsityGraph) addNeighbourVariables(slot int32, set *sketch) {
	for _, neighbour := range g.hessianNeighbours.of(slot) {
		if neighbour < g.NumVars {
			set.add(neighbour)
		} else {
			set.merge(&g.variables[neighbour])
		}
	}
}
