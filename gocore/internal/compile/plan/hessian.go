package plan

import (
	"slices"

	"amplnl/gocore/internal/compile/structure"
	"amplnl/gocore/internal/compile/sweep"
)

// Hessian computes the lower triangle of the Lagrangian's Hessian, by rows, given the Adjoints stage.
//
// The kernels add each element's weighted second derivatives into a matrix W over all slots. With U
// the gradients of the slots in x, the Hessian is Uᵀ W U. Entries of W between two variables go
// straight into it. For an inner slot s, the row (W U)ₛ is formed, and is either multiplied by Uₛᵀ
// or, where the slot has far fewer inputs than variables below it, passed down to those inputs.
// That keeps a long chain quadratic, where the products with Uₛᵀ would be cubic.
//
// An entry of W between a narrow slot and a wide one may instead go into the wide one's row alone,
// and the product of such rows with Uᵀ is then added along with its transpose. That needs no gradient
// of the wide slot, which keeps a price times a chain linear. See chooseRoutes.
func (p *Planner) Hessian(adjoints *Stage) (*Stage, error) {
	if err := p.CheckHessian(); err != nil {
		return nil, err
	}
	h := hessianPlan{
		Planner: p, routes: p.scheme.routes, a: p.newAssembler(p.scheme.maxTableWords),
		w: &partials{symmetric: true}, local: &partials{},
	}
	kernels := p.independent(structure.Shared, func(f *structure.Family) *sweep.Sweep {
		k := p.secondDerivatives(f)
		s := k.over(f, targetPort(f, adjoints.Output))
		h.w.receive(h.a, s, func(i int) (rows, cols []int32) { return f.Inputs[k.outputs[i].Row], f.Inputs[k.outputs[i].Col] })
		return s
	})
	h.w.sort(h.a, p.Structure)
	h.wColumns = h.w.users()
	hasSecondDerivative := func(slot int32) bool {
		return len(row{h.w, slot}.variables())+len(h.w.links.of(slot))+len(h.wColumns.of(slot)) > 0
	}
	for _, f := range p.familiesBelow(p.Families, hasSecondDerivative) {
		if err := p.ctx.Err(); err != nil {
			return nil, err
		}
		if s := p.addGradients(h.local, h.a, f); s != nil {
			kernels.Sweeps = append(kernels.Sweeps, s)
		}
	}
	h.local.sort(h.a, p.Structure)
	h.users = h.local.users()

	var stage Stage
	ok := h.formFunnels() && h.formRoots()
	if ok {
		stage, ok = h.formRows()
	}
	if !ok {
		return nil, p.errHessianTooLarge()
	}
	return p.finishAssembly(h.a, stage, kernels)
}

type hessianPlan struct {
	*Planner
	routes          []route
	a               *assembler
	w, local        *partials
	wColumns, users grouped[link]
	terms           []term

	// These have an entry for each inner slot.
	gradients []vector // U, except for reversed slots
	direct    []vector // the derivatives in the variables that the slot reads itself
	mixed     []vector // the entries of W between the slot and variables
	last      []int32  // the last variable below the slot, or -1
}

func (h *hessianPlan) addTerm(scale int32, v vector) {
	if len(v.index) > 0 {
		h.terms = append(h.terms, term{scale, v})
	}
}

func (h *hessianPlan) formFunnels() bool {
	first, up := h.FirstInner(), h.a.upwardPass()
	count := h.NumSlots() - first
	h.gradients, h.direct, h.mixed = make([]vector, count), make([]vector, count), make([]vector, count)
	h.last = make([]int32, count)
	for k := range count {
		at := up.at(h.Slot(first + k).Level)
		h.mixed[k] = h.a.combine(at, row{h.w, first + k}, nil)
		h.direct[k] = h.a.combine(at, row{h.local, first + k}, nil)
		h.terms, h.last[k] = h.terms[:0], h.direct[k].last()
		h.addTerm(h.a.one, h.direct[k])
		for _, l := range h.local.links.of(first + k) {
			h.addTerm(l.cell, h.gradients[l.slot-first])
			h.last[k] = max(h.last[k], h.last[l.slot-first])
		}
		if h.routes[first+k] == byFunnel {
			h.gradients[k] = h.a.combine(at, row{}, h.terms)
		}
		if h.a.mustStop() {
			return false
		}
	}
	return true
}

// formRoots forms the roots' gradients from their adjoints in the slots below, as a Jacobian does its rows.
func (h *hessianPlan) formRoots() bool {
	if !slices.ContainsFunc(h.routes, route.isRoot) {
		return true
	}
	first, down := h.FirstInner(), h.a.downwardPass()
	adjoints, reached := make([]vector, len(h.gradients)), slices.Clone(h.direct)
	for slot := h.NumSlots() - 1; slot >= first; slot-- {
		k := slot - first
		if h.terms = h.terms[:0]; h.routes[slot].isRoot() {
			h.addTerm(h.a.one, vector{[]int32{k}, h.a.one})
		} else if h.routes[slot] == byFunnel {
			reached[k] = h.gradients[k]
		}
		for _, user := range h.users.of(slot) {
			if h.routes[user.slot] != byFunnel {
				h.addTerm(user.cell, adjoints[user.slot-first])
			}
		}
		if adjoints[k] = h.a.combine(down.at(h.Slot(slot).Level), row{}, h.terms); h.a.mustStop() {
			return false
		}
	}
	byRoot := outerProducts(int32(len(adjoints)), adjoints, reached)
	for k := range int32(len(adjoints)) {
		if !h.routes[first+k].isRoot() {
			continue
		}
		h.terms = h.terms[:0]
		for _, t := range byRoot.of(k) {
			h.addTerm(t.scale, reached[t.vector])
		}
		if h.gradients[k] = h.a.combine(down.at(0), row{}, h.terms); h.a.mustStop() {
			return false
		}
	}
	return true
}

// isOneSided reports whether the entry of W between two inner slots goes into the row of slot alone.
// Otherwise each of a wide slot's many narrow neighbours would get a copy of its gradient.
func (h *hessianPlan) isOneSided(slot, neighbour int32) bool {
	if h.routes[slot] == reversed || h.routes[neighbour] == reversed {
		return h.routes[slot] == reversed
	}
	wide, narrow := h.gradients[slot-h.FirstInner()], h.gradients[neighbour-h.FirstInner()]
	return len(wide.index) > shortGradient*len(narrow.index) && len(h.w.links.of(slot))+len(h.wColumns.of(slot)) > shortGradient
}

func (h *hessianPlan) hasOneSidedTerms() bool {
	for slot := h.FirstInner(); slot < h.NumSlots(); slot++ {
		if h.routes[slot] == reversed || len(h.w.links.of(slot))+len(h.wColumns.of(slot)) > shortGradient {
			return true
		}
	}
	return false
}

// addRowOfWU adds the terms of an inner slot's row of W U: the one-sided terms, or all the others.
func (h *hessianPlan) addRowOfWU(slot int32, oneSided bool) {
	first := h.FirstInner()
	if oneSided == (h.routes[slot] == reversed) {
		h.addTerm(h.a.one, h.mixed[slot-first])
	}
	add := func(l link) {
		if oneSided == h.isOneSided(slot, l.slot) && !h.isOneSided(l.slot, slot) {
			h.addTerm(l.cell, h.gradients[l.slot-first])
		}
	}
	for _, l := range h.w.links.of(slot) {
		add(l)
	}
	for _, l := range h.wColumns.of(slot) {
		if l.slot != slot {
			add(l)
		}
	}
}

// passGain is how many times longer than its list of inputs a gradient must be for passing to pay,
// since what is passed down must be stored and read again.
const passGain = 3

func isWorthPassing(width, inputs int) bool { return width > passGain*inputs }

// isTooLongToPass reports a curvature much longer than the slot's gradient. Such a curvature is passed down
// only until that has cost as much as the product with the gradient would.
func isTooLongToPass(length, width int) bool { return length > maxPassedRatio*width }

// maxPassedRatio leaves room for a curvature to hold its slot's own variables and as many others.
const maxPassedRatio = 2

// passesDown reports whether a slot's curvature goes down to its inputs. hops counts the slots that it has
// passed through already.
func (h *hessianPlan) passesDown(slot int32, curvature vector, hops int32) bool {
	k := slot - h.FirstInner()
	width := len(h.gradients[k].index)
	switch {
	case h.routes[slot] == reversed || h.Slot(slot).IsInSum && h.routes[slot] == byFunnel:
		return true
	case h.routes[slot] == root || !isWorthPassing(width, len(h.local.links.of(slot))+len(h.direct[k].index)):
		return false
	}
	return !isTooLongToPass(len(curvature.index), width) || int(hops) <= width
}

// formCurvatures returns by inner slot its curvature, which is its row of W U plus what its users have
// passed down. reached holds the vector with which each curvature forms an outer product.
func (h *hessianPlan) formCurvatures(down pass, oneSided bool) (curvatures, reached []vector) {
	first, count := h.FirstInner(), len(h.gradients)
	curvatures, reached = make([]vector, count), make([]vector, count)
	hopCounts := make([]int32, count) // the most slots that a part of the curvature has passed, or 0 if it stops
	for slot := h.NumSlots() - 1; slot >= first && !h.a.mustStop(); slot-- {
		k, hops := slot-first, int32(0)
		if h.last[k] < 0 {
			continue
		}
		h.terms = h.terms[:0]
		h.addRowOfWU(slot, oneSided)
		for _, user := range h.users.of(slot) {
			if hopCounts[user.slot-first] > 0 {
				h.addTerm(user.cell, curvatures[user.slot-first])
				hops = max(hops, hopCounts[user.slot-first])
			}
		}
		if !oneSided { // later columns are above the diagonal in every row that the slot reaches
			all := h.terms
			h.terms = h.terms[:0]
			for _, t := range all {
				h.addTerm(t.scale, t.upTo(h.last[k]))
			}
		}
		if len(h.terms) == 0 {
			continue
		}
		curvatures[k], reached[k] = h.a.combine(down.at(h.Slot(slot).Level), row{}, h.terms), h.gradients[k]
		if h.passesDown(slot, curvatures[k], hops) {
			hopCounts[k], reached[k] = hops+1, h.direct[k]
		}
	}
	return curvatures, reached
}

func (h *hessianPlan) formRows() (Stage, bool) {
	down := h.a.downwardPass()
	curvatures, reached := h.formCurvatures(down, false)
	var carried, carriers []vector
	if h.hasOneSidedTerms() {
		carried, carriers = h.formCurvatures(down, true)
	}
	if h.a.mustStop() {
		return Stage{}, false
	}
	// The Hessian is the sum over k of these left[k] times the transpose of right[k].
	type product struct {
		byRow grouped[rowTerm]
		right []vector
	}
	var products []product
	for _, sides := range [][2][]vector{{reached, curvatures}, {h.mixed, h.gradients}, {carriers, carried}, {carried, carriers}} {
		if slices.ContainsFunc(sides[1], func(v vector) bool { return len(v.index) > 0 }) {
			products = append(products, product{outerProducts(h.NumVars, sides[0], sides[1]), sides[1]})
		}
	}
	rows := matrixRows{count: h.NumVars, direct: h.w}
	if len(products) > 0 {
		rows.terms = func(i int32) []term {
			h.terms = h.terms[:0]
			for _, p := range products {
				for _, t := range p.byRow.of(i) {
					h.addTerm(t.scale, p.right[t.vector].upTo(i))
				}
			}
			return h.terms
		}
	}
	return h.a.matrix(down.at(0), rows, h.options.MaxHessianEntries)
}
