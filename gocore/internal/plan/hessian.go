package plan

import (
	"amplnl/gocore/internal/model"
	"amplnl/gocore/internal/structure"
	"amplnl/gocore/internal/sweep"
)

// Hessian computes the lower triangle of the Lagrangian's Hessian, by rows, given the Adjoints job.
//
// The kernels add each element's weighted second derivatives into a matrix W over all slots. With U
// the gradients of the slots in x, the Hessian is Uᵀ W U. Entries of W between two variables go
// straight into it. For an inner slot s, the row (W U)ₛ is formed, and is either multiplied by Uₛᵀ
// or, where the slot has far fewer inputs than variables below it, passed down to those inputs.
// That keeps a long chain quadratic, where the products with Uₛᵀ would be cubic.
func (p *Planner) Hessian(adjoints *Job) (*Job, error) {
	// The tables grow with the limit, but even a Hessian of one entry may need some.
	const leastTableWords = 1 << 24
	tableWords := max(leastTableWords, 4*min(p.options.MaxHessianEntries, sweep.MaxCells))
	h := hessianPlan{Planner: p, a: p.newAssembler(tableWords), w: &partials{symmetric: true}, local: &partials{}}
	kernels := p.together(structure.Shared, func(f *structure.Family) *sweep.Sweep {
		k := p.kernel(f.Shape, hessianKernel, allInputs)
		s := k.over(f, targetPort(f, adjoints.Output))
		for _, entry := range k.outputs {
			s.Writes = append(s.Writes, h.w.writeTo(h.a, f.Inputs[entry.Row], f.Inputs[entry.Col]))
		}
		return s
	})
	h.w.sort(h.a, p.Structure)
	h.wColumns = h.w.users()
	kernels.Sweeps = append(kernels.Sweeps, h.addGradientKernels()...)
	h.local.sort(h.a, p.Structure)

	var job Job
	ok := h.formGradients() && h.formCurvatures()
	if ok {
		job, ok = h.formRows()
	}
	if !ok {
		return nil, &model.LimitError{
			What: "the size of the explicit Hessian", Limit: p.options.MaxHessianEntries,
			Advice: "hvp multiplies by it without forming it, or the limit on Hessian entries can be raised",
		}
	}
	h.w.resolve()
	h.local.resolve()
	return p.finishAssembly(h.a, job, kernels)
}

type hessianPlan struct {
	*Planner
	a        *assembler
	w, local *partials
	wColumns grouped[link]
	terms    []term

	// Lower bounds on the entries in each row of the full matrix, and their sum.
	leastInRow  []int32
	leastInRows int64

	// These have an entry for each inner slot.
	gradients []vector // U
	direct    []vector // the derivatives in the variables that the slot reads itself
	mixed     []vector // the entries of W between the slot and variables
	curvature []vector // the row of W U, and what has been passed down to it
	passes    []bool
}

// addGradientKernels covers the inner slots that have an entry in W, and all below them.
func (h *hessianPlan) addGradientKernels() (sweeps []*sweep.Sweep) {
	needed := make([]bool, h.NumSlots())
	for slot := h.FirstInner(); slot < h.NumSlots(); slot++ {
		needed[slot] = len(row{h.w, slot}.columns()) > 0 || len(h.wColumns.of(slot)) > 0
	}
	for i := len(h.Families) - 1; i >= 0 && !h.interrupted(); i-- {
		if h.Families[i].Level == structure.Top {
			continue
		}
		f := h.Families[i].Keep(func(target int32) bool { return needed[target] })
		if f == nil {
			continue
		}
		for _, column := range f.Inputs {
			for _, slot := range column {
				needed[slot] = true
			}
		}
		if s := h.addGradients(h.local, h.a, f); s != nil {
			sweeps = append(sweeps, s)
		}
	}
	return sweeps
}

func (h *hessianPlan) formGradients() bool {
	first := h.FirstInner()
	count := h.NumSlots() - first
	h.gradients, h.direct, h.mixed = make([]vector, count), make([]vector, count), make([]vector, count)
	h.passes, h.leastInRow = make([]bool, count), make([]int32, h.NumVars)
	for k := range count {
		step, links := h.a.rising(h.Slot(first+k).Level), h.local.links.of(first+k)
		h.mixed[k] = h.a.combine(step, row{h.w, first + k}, nil)
		h.direct[k] = h.a.combine(step, row{h.local, first + k}, nil)
		h.terms = h.terms[:0]
		h.addTerm(h.a.one, h.direct[k])
		for _, l := range links {
			h.addTerm(l.cell, h.gradients[l.slot-first])
		}
		h.gradients[k] = h.a.combine(step, row{}, h.terms)
		h.passes[k] = len(h.gradients[k].index) > 3*(len(links)+len(h.direct[k].index))
		if h.a.mustStop() || !h.mightFit(k) {
			return false
		}
	}
	return true
}

func (h *hessianPlan) addTerm(scale int32, v vector) {
	if len(v.index) > 0 {
		h.terms = append(h.terms, term{scale, v})
	}
}

// mightFit spares the work of building a Hessian that the gradients up to inner slot k show to be too
// large: in one dense block, or in the rows of the variables that W pairs with slots.
func (h *hessianPlan) mightFit(k int32) bool {
	first, length := h.FirstInner(), len(h.gradients[k].index)
	widest := 0
	for _, links := range [][]link{h.w.links.of(first + k), h.wColumns.of(first + k)} {
		for _, l := range links {
			widest = max(widest, len(h.gradients[l.slot-first].index))
		}
	}
	for _, variable := range h.mixed[k].index {
		if more := int32(length) - h.leastInRow[variable]; more > 0 {
			h.leastInRow[variable], h.leastInRows = int32(length), h.leastInRows+int64(more)
		}
	}
	return max(int64(widest)*int64(length), h.leastInRows)/2 <= h.options.MaxHessianEntries
}

func (h *hessianPlan) formCurvatures() bool {
	first, users := h.FirstInner(), h.local.users()
	h.curvature = make([]vector, len(h.gradients))
	for slot := h.NumSlots() - 1; slot >= first; slot-- {
		rows := h.gradients[slot-first].index
		if len(rows) == 0 {
			continue
		}
		last := rows[len(rows)-1] // later columns are above the diagonal in every row that the slot reaches
		h.terms = h.terms[:0]
		h.addTerm(h.a.one, h.mixed[slot-first].upTo(last))
		for _, l := range h.w.links.of(slot) {
			h.addTerm(l.cell, h.gradients[l.slot-first].upTo(last))
		}
		for _, l := range h.wColumns.of(slot) {
			if l.slot != slot {
				h.addTerm(l.cell, h.gradients[l.slot-first].upTo(last))
			}
		}
		for _, user := range users.of(slot) {
			if h.passes[user.slot-first] {
				h.addTerm(user.cell, h.curvature[user.slot-first].upTo(last))
			}
		}
		h.curvature[slot-first] = h.a.combine(h.a.falling(h.Slot(slot).Level), row{}, h.terms)
		if h.a.mustStop() {
			return false
		}
	}
	return true
}

func (h *hessianPlan) formRows() (Job, bool) {
	reached := h.direct
	for k, passes := range h.passes {
		if !passes {
			reached[k] = h.gradients[k]
		}
	}
	inner, mixed := outerProducts(h.NumVars, reached, h.curvature), outerProducts(h.NumVars, h.mixed, h.gradients)
	return h.a.matrix(h.NumVars, h.options.MaxHessianEntries, func(i int32) (row, []term, []int32) {
		h.terms = h.terms[:0]
		for _, t := range inner.of(i) {
			h.addTerm(t.scale, h.curvature[t.vector].upTo(i))
		}
		for _, t := range mixed.of(i) {
			h.addTerm(t.scale, h.gradients[t.vector].upTo(i))
		}
		return row{h.w, i}, h.terms, nil
	})
}
