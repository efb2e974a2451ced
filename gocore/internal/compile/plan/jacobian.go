package plan

import (
	"amplnl/gocore/internal/compile/structure"
	"amplnl/gocore/internal/compile/sweep"
)

// Jacobian computes the Jacobian's values, by rows.
//
// The kernels give each slot's derivatives in its own inputs, and the chain rule is then applied in sparse
// forward or reverse mode, slot by slot. A funnelled slot's gradient in x is formed once, and reused by all
// that depend on it. A reversed slot's adjoint is formed in each row that depends on it.
func (p *Planner) Jacobian() (*Stage, error) {
	if err := p.CheckJacobian(); err != nil {
		return nil, err
	}
	a, local := p.newAssembler(sweep.MaxCells), &partials{}
	up, down := a.upwardPass(), a.downwardPass()
	kernels := p.independent(structure.Constraints, func(f *structure.Family) *sweep.Sweep {
		return p.addGradients(local, a, f)
	})
	local.sort(a, p.Structure)
	users, first := local.users(), p.FirstInner()
	funnelled, ok := p.chooseFunnels(local, users)

	// A reversed slot's gradient holds only its derivatives in the variables that it reads itself.
	gradients, adjoints := make([]vector, p.NumSlots()-first), make([]vector, p.NumSlots()-first)
	var terms []term
	throughFunnels := func(slot int32) []term {
		terms = terms[:0]
		for _, l := range local.links.of(slot) {
			if funnelled[l.slot] {
				terms = append(terms, term{l.cell, gradients[l.slot-first]})
			}
		}
		return terms
	}
	for slot := first; ok && slot < p.NumSlots(); slot++ {
		if terms = terms[:0]; funnelled[slot] {
			terms = throughFunnels(slot)
		}
		gradients[slot-first] = a.combine(up.at(p.Slot(slot).Level), row{local, slot}, terms)
		ok = !a.mustStop()
	}

	for slot := p.NumSlots() - 1; ok && slot >= first; slot-- {
		terms = terms[:0]
		for _, user := range users.of(slot) {
			switch {
			case !p.isInner(user.slot) && !funnelled[slot]:
				terms = append(terms, term{a.one, vector{[]int32{user.slot - p.NumVars}, user.cell}})
			case p.isInner(user.slot) && !funnelled[user.slot]:
				terms = append(terms, term{user.cell, adjoints[user.slot-first]})
			}
		}
		adjoints[slot-first] = a.combine(down.at(p.Slot(slot).Level), row{}, terms)
		ok = !a.mustStop()
	}

	var stage Stage
	if ok {
		rows := matrixRows{count: p.NumCons, first: p.NumVars, direct: local, declared: p.declared}
		if byRow := outerProducts(p.NumCons, adjoints, gradients); len(local.links.items) > 0 {
			rows.terms = func(i int32) []term {
				terms = throughFunnels(p.NumVars + i)
				for _, t := range byRow.of(i) {
					terms = append(terms, term{t.scale, gradients[t.vector]})
				}
				return terms
			}
		}
		stage, ok = a.matrix(down.at(0), rows, sweep.MaxCells)
	}
	if !ok {
		return nil, errJacobianTooLarge()
	}
	for slot := first; slot < p.NumSlots(); slot++ {
		if funnelled[slot] && p.Slot(slot).Class&structure.Constraints != 0 {
			stage.Funnels++
		}
	}
	return p.finishAssembly(a, stage, kernels)
}

// rowTerm is a term whose vector is given by number.
type rowTerm struct{ scale, vector int32 }

// outerProducts lists by row the terms of the sum over k of left[k] times the transpose of right[k].
func outerProducts(numRows int32, left, right []vector) grouped[rowTerm] {
	if len(left) == 0 {
		return grouped[rowTerm]{}
	}
	return groupBy(numRows, func(emit func(int32, rowTerm)) {
		for k, v := range left {
			if len(right[k].index) > 0 {
				for at, i := range v.index {
					emit(i, rowTerm{v.cell + int32(at), int32(k)})
				}
			}
		}
	})
}

// chooseFunnels decides, by slot, which to funnel. A funnel costs in proportion to the variables
// below the slot, and reversal to the rows above it, so either is quadratic on some long chain. This
// funnels from the bottom and reverses from the top under one limit, raised until the two meet. It
// reports false if that takes more cells than an assembly may have.
func (p *Planner) chooseFunnels(local *partials, users grouped[link]) (funnelled []bool, ok bool) {
	first := p.FirstInner()
	funnelled = make([]bool, p.NumSlots())
	if p.options.NoFunnels || first == p.NumSlots() {
		return funnelled, true
	}
	set, budget := newUnion(max(p.NumVars, p.NumCons)), sweep.MaxCells
	variables, rows := make([][]int32, p.NumSlots()-first), make([][]int32, p.NumSlots()-first)
	var kept indexStore
	keep := func() []int32 {
		if budget -= len(set.members); p.interrupted() {
			budget = 0
		}
		return kept.add(set.members)
	}

	funnel := func(slot int32, limit int) bool {
		set.reset()
		set.add(row{local, slot}.variables())
		for _, l := range local.links.of(slot) {
			if set.add(variables[l.slot-first]); !funnelled[l.slot] || len(set.members) > limit {
				return false
			}
		}
		variables[slot-first] = keep()
		return true
	}
	reverse := func(slot int32, limit int) bool {
		set.reset()
		for _, user := range users.of(slot) {
			if p.isInner(user.slot) {
				set.add(rows[user.slot-first])
			} else {
				set.add([]int32{user.slot - p.NumVars})
			}
			if len(set.members) > limit {
				return false
			}
		}
		rows[slot-first] = keep()
		return true
	}

	// The limit ends up at most this many times too high. A smaller step would take more rounds.
	const growth = 4
	for limit, next := shortGradient, p.NumSlots()-1; next >= first; limit *= growth {
		for slot := first; slot <= next && budget > 0; slot++ {
			funnelled[slot] = funnelled[slot] || funnel(slot, limit)
		}
		for next >= first && budget > 0 && (funnelled[next] || reverse(next, limit)) {
			next--
		}
		if budget <= 0 {
			return funnelled, false
		}
	}
	return funnelled, true
}
