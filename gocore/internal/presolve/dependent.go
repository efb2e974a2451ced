package presolve

import (
	"math"
	"slices"

	"amplnl/gocore/internal/interval"
)

const (
	// stablePivot is the usual threshold of sparse Gaussian elimination.
	stablePivot = 0.1
	// The search for dependent rows may visit each entry dependenceWork times, and a small model gets
	// about a millisecond more. A network needs far less. A mesh needs far more, and seldom has any.
	dependenceWork     = 24
	dependenceBaseWork = 1 << 19
)

// dropDependentRows runs Gaussian elimination on a copy of the linear equalities, and removes those
// that vanish.
func (r *round) dropDependentRows(complete []bool) {
	isCandidate := func(i int) bool {
		return complete[i] && r.roots[i] != none && !r.lockedRows[i] && r.rows[i].isLinear() && r.rowBounds(int32(i)).IsPoint()
	}
	count := 0
	for i := range r.rows {
		if isCandidate(i) {
			count++
			r.mayDepend = r.mayDepend || !r.wasLinear[i]
			r.wasLinear[i] = true
		}
	}
	if count < 2 || !r.mayDepend {
		return
	}
	r.mayDepend = false

	m := newMatrix(len(r.rows), r.lower, r.upper)
	for i := range r.rows {
		if isCandidate(i) {
			m.rows[i] = row{form: r.rows[i].form, listed: true}
			m.rows[i].entries = m.entrySlab.clone(r.rows[i].entries)
		}
	}
	budget, q := dependenceWork*m.index()+dependenceBaseWork, newQueue(m)
	steps := slices.Clip(r.steps) // these are not taken, but a proof may follow them
	for j := range int32(len(r.lower)) {
		if m.counts[j] > 0 && r.box(j).IsPoint() {
			steps = append(steps, step{kind: fixing, variable: j})
			m.substitute(j, &form{constant: r.lower[j]}, func(int32, float64) {})
		}
	}
	peel(m)
	q.pushAll()
	for i, found := q.pop(); found && m.work < budget; i, found = q.pop() {
		if f := &m.rows[i].form; len(f.entries) > 0 {
			place := m.stablePlace(f)
			pivot := f.entries[place]
			steps = append(steps, step{kind: pivoting, variable: pivot.variable, other: i, factor: pivot.coef})
			m.substitute(pivot.variable, m.solveFor(i, place, r.rowBounds(i).Lo), func(i int32, _ float64) { q.push(i) })
		} else if m.unlist(i); len(r.rows[i].entries) > 0 && !r.conflicts(i, f, interval.Point(f.constant), steps) {
			r.removeRow(i, Dependent)
		}
	}
}

// peel unlists the rows that have a variable to themselves, since no others can cancel them.
func peel(m *matrix) {
	var alone []int32
	for j, count := range m.counts {
		if count == 1 {
			alone = append(alone, int32(j))
		}
	}
	for len(alone) > 0 {
		j := alone[len(alone)-1]
		if alone = alone[:len(alone)-1]; m.counts[j] == 1 {
			i := m.column(j)[0]
			m.unlist(i)
			for _, e := range m.rows[i].entries {
				if m.counts[e.variable] == 1 {
					alone = append(alone, e.variable)
				}
			}
		}
	}
}

// stablePlace returns the place of a large coefficient whose elimination costs least.
func (m *matrix) stablePlace(f *form) (best int) {
	largest := 0.0
	for _, e := range f.entries {
		largest = max(largest, math.Abs(e.coef))
	}
	least := math.MaxInt
	for place, e := range f.entries {
		if math.Abs(e.coef) < stablePivot*largest {
			continue
		}
		cost := int(m.counts[e.variable]) << 32
		if m.counts[e.variable] == 2 { // a network's rows merge, and the short ones should go first
			for _, i := range m.column(e.variable) {
				cost += len(m.rows[i].entries)
			}
		}
		if cost < least {
			best, least = place, cost
		}
	}
	return best
}
