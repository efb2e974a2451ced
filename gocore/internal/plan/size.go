package plan

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"amplnl/gocore/internal/model"
	"amplnl/gocore/internal/structure"
	"amplnl/gocore/internal/sweep"
)

// A small model can have a matrix that would take minutes and gigabytes to find too large by building
// it. So one whose estimate comes near a limit is first counted on its outline. The count never
// exceeds the truth, and what it lets through still meets the assembler's limits.

// nearLimit is the part of a limit from which an estimate calls for a count. A sketch is as good as
// never short by so much.
const nearLimit = 0.25

func errJacobianTooLarge() error {
	return &model.LimitError{
		What: "the size of the explicit Jacobian", Limit: sweep.MaxCells, Advice: "jvp and vjp multiply by it without forming it",
	}
}

func (p *Planner) errHessianTooLarge() error {
	return &model.LimitError{
		What: "the size of the explicit Hessian", Limit: p.options.MaxHessianEntries,
		Advice: "hvp multiplies by it without forming it, or the limit on Hessian entries can be raised",
	}
}

// maxHessianTableWords grows with the limit, but even a Hessian of one entry may need some tables.
func (p *Planner) maxHessianTableWords() int64 {
	const leastTableWords = 1 << 24
	return max(leastTableWords, 4*min(p.options.MaxHessianEntries, sweep.MaxCells))
}

func (p *Planner) isJacobianTooLarge() bool {
	if p.maxLevel == 0 || int64(p.NumVars)*int64(p.NumCons) <= sweep.MaxCells {
		return false
	}
	copies := make([]uint8, p.NumSlots())
	for row := p.NumVars; row < p.ObjectiveSlot(); row++ {
		copies[row] = 1
	}
	return p.outlineJacobian().exceeds(math.MaxInt64, copies, sweep.MaxCells)
}

// CheckHessian refuses a Hessian that is too large, at a cost in proportion to the model. Hessian
// does so too, but only once its Adjoints job has been paid for.
func (p *Planner) CheckHessian() error {
	if p.routes != nil {
		return nil
	}
	maxEntries := min(p.options.MaxHessianEntries, sweep.MaxCells)
	if p.maxLevel == 0 || p.maxLevel == 1 && p.triangle() <= maxEntries {
		p.routes = make([]route, p.NumSlots())
		return nil
	}
	for _, families := range p.growingParts() {
		if p.outlineHessian(families).exceeds(maxEntries, nil, math.MaxInt64) {
			return cmp.Or(p.ctx.Err(), p.errHessianTooLarge())
		}
	}
	o := p.outlineHessian(p.Families)
	routes := o.chooseRoutes()
	if o.exceeds(maxEntries, o.gradientCopies(routes), min(sweep.MaxCells, p.maxHessianTableWords())) || p.interrupted() {
		return cmp.Or(p.ctx.Err(), p.errHessianTooLarge())
	}
	p.routes = routes
	return nil
}

// triangle returns the entries of a dense Hessian.
func (p *Planner) triangle() int64 { return int64(p.NumVars) * int64(p.NumVars+1) / 2 }

// growingParts returns the first families of a model with very many shapes, then twice as many, and
// so on. An outline needs each shape differentiated, and a part may be enough to refuse the whole.
func (p *Planner) growingParts() (parts [][]*structure.Family) {
	const quicklyDerived = 256
	if len(p.Families) <= quicklyDerived || p.triangle() <= p.options.MaxHessianEntries {
		return nil
	}
	shapes := map[*structure.Shape]bool{}
	for i, f := range p.Families {
		if shapes[f.Shape] = true; len(shapes) > quicklyDerived<<len(parts) {
			parts = append(parts, p.Families[:i])
		}
	}
	return parts
}

// gradientCopies returns by slot how many vectors as long as its gradient are sure to get cells.
func (o *outline) gradientCopies(routes []route) []uint8 {
	copies := make([]uint8, o.NumSlots())
	for slot := o.FirstInner(); slot < o.NumSlots(); slot++ {
		if routes[slot] == byFunnel && len(o.inputs.of(slot)) > 1 {
			copies[slot]++
		}
		if slices.Contains(o.partners.of(slot), slot) { // its curvature
			copies[slot]++
		}
	}
	return copies
}

// exceeds reports that there are certainly more than maxEntries in the lower triangle of UᵀWU, or
// more than maxCells in so many copies of each slot's gradient, or that the two overfill a work array.
func (o *outline) exceeds(maxEntries int64, copies []uint8, maxCells int64) bool {
	cells := 0.0
	for slot, count := range copies {
		cells += float64(count) * float64(o.widths[slot])
	}
	rows, entries := o.estimateRows(maxEntries)
	if entries <= nearLimit*float64(maxEntries) && cells <= nearLimit*float64(maxCells) {
		return false
	}

	// The longest rows come first, so that the limit is passed early. Rows of like length keep their
	// order, since neighbours tend to reach the same slots.
	order := make([]int32, o.NumVars)
	for i := range order {
		order[i] = int32(i)
	}
	if rows != nil {
		magnitude := func(i int32) int { return bits.Len32(uint32(rows[i])) }
		slices.SortStableFunc(order, func(i, j int32) int { return magnitude(j) - magnitude(i) })
	}
	c := o.newCounter(copies)
	for columns := range slices.Chunk(order, setSize) {
		if c.count(columns); c.entries > maxEntries || c.cells > maxCells || c.entries+c.cells > sweep.MaxCells {
			return true
		}
		// A count that takes as long as filling the largest tables would is left to the assembler.
		if c.steps > max(sweep.MaxCells, o.maxHessianTableWords()) || o.interrupted() {
			break
		}
	}
	return false
}

// estimateRows returns the length of each row of UᵀWU and the entries in its lower triangle, or
// nothing if they are plainly far from the limit.
func (o *outline) estimateRows(maxEntries int64) (rows []float32, entries float64) {
	if o.triangle() <= maxEntries {
		return nil, 0
	}
	products := 0.0
	for slot, width := range o.widths {
		for _, partner := range o.partners.of(int32(slot)) {
			products += float64(width) * float64(o.widths[partner]) / 2
		}
	}
	if products <= nearLimit*float64(maxEntries) {
		return nil, 0
	}
	rows = o.countDown(0, o.addPartners)[:o.NumVars]
	for _, length := range rows {
		entries += float64(length) / 2
	}
	return rows, entries
}
