package presolve

import (
	"math"

	"amplnl/gocore/internal/expr"
)

// entry says how a variable occurs in a form.
type entry struct {
	variable int32
	// depth is 0 if coef is all there is. Otherwise the variable also lies inside an atom, under at
	// most so many nonlinear rows that have been substituted into each other.
	depth int32
	coef  float64
}

// term is a multiple of a node.
type term struct {
	node   expr.ID
	weight float64
}

// form is constant + Σ coef × variable + Σ weight × atom. An atom is a node that is taken as it stands.
type form struct {
	entries  []entry
	atoms    []term
	constant float64
	// noise bounds the error that rounding has brought into the value.
	noise float64
	// atomSize is the largest factor on a nonlinear operation, to compare with a pivot.
	atomSize float64
	// restricts says that an atom may be undefined on part of the box.
	restricts bool
}

func (f *form) isLinear() bool { return len(f.atoms) == 0 }

func (f *form) addConstant(value float64) {
	f.constant += value
	f.noise += cancelled * math.Abs(value)
}

// row is a constraint's body in terms of the variables that remain.
type row struct {
	form
	// listed says that the matrix keeps the row up to date, and changed that its sum has changed since
	// it was read.
	listed, changed bool
}

// A sum that is this small beside its parts is taken for 0: some hundred roundings.
const cancelled = 1e-13

// farthest is the size beyond which a variable's own rounding would exceed the usual tolerance. It
// stands in for a missing bound where a coefficient is rounded to 0.
const farthest = 1e9

// matrix is a set of rows from which variables are eliminated.
type matrix struct {
	rows []row
	// columns lists by variable the rows that have it, and some that had. counts is exact.
	columns [][]int32
	counts  []int32
	// work counts the entries visited.
	work int

	lower, upper []float64
	places       []int32 // by variable: one more than its place in the form at hand, or 0
	merged       []int32 // by such a place: the last row that had the variable already
	entrySlab    slab[entry]
	termSlab     slab[term]
	rowSlab      slab[int32]
}

func newMatrix(rows int, lower, upper []float64) *matrix {
	n := len(lower)
	return &matrix{
		rows: make([]row, rows), columns: make([][]int32, n), counts: make([]int32, n), places: make([]int32, n),
		lower: lower, upper: upper,
	}
}

// index makes the columns of the listed rows, and returns the number of entries.
func (m *matrix) index() (entries int) {
	for i := range m.rows {
		if r := &m.rows[i]; r.listed {
			entries += len(r.entries)
			for _, e := range r.entries {
				m.counts[e.variable]++
			}
		}
	}
	all := make([]int32, entries)
	for j, count := range m.counts {
		m.columns[j], all = all[:0:count], all[count:]
	}
	for i := range m.rows {
		if r := &m.rows[i]; r.listed {
			for _, e := range r.entries {
				m.columns[e.variable] = append(m.columns[e.variable], int32(i))
			}
		}
	}
	return entries
}

// unlist stops keeping a row up to date.
func (m *matrix) unlist(i int32) {
	if r := &m.rows[i]; r.listed {
		r.listed = false
		for _, e := range r.entries {
			m.counts[e.variable]--
		}
	}
}

// column returns the listed rows that may have a variable.
func (m *matrix) column(variable int32) []int32 {
	column := m.columns[variable][:0]
	for _, i := range m.columns[variable] {
		if m.rows[i].listed {
			column = append(column, i)
		}
	}
	m.columns[variable] = column
	return column
}

// solveFor unlists a row that equals a value, and turns it into the definition of the variable at one
// of its places.
func (m *matrix) solveFor(i int32, place int, value float64) *form {
	m.unlist(i)
	f := &m.rows[i].form
	divisor, last := -f.entries[place].coef, len(f.entries)-1
	f.entries[place] = f.entries[last]
	f.entries = f.entries[:last]
	for k := range f.entries {
		f.entries[k].coef /= divisor
	}
	for k := range f.atoms {
		f.atoms[k].weight /= divisor
	}
	f.addConstant(-value)
	f.constant /= divisor
	f.noise /= math.Abs(divisor)
	f.atomSize /= math.Abs(divisor)
	return f
}

func (m *matrix) mark(entries []entry) {
	for place, e := range entries {
		m.places[e.variable] = int32(place + 1)
	}
}

func (m *matrix) unmark(entries []entry) {
	for _, e := range entries {
		m.places[e.variable] = 0
	}
}

// substitute puts a definition in a variable's place in every listed row, and reports those rows.
func (m *matrix) substitute(variable int32, definition *form, touched func(i int32)) {
	m.mark(definition.entries)
	m.merged = m.merged[:0]
	for range definition.entries {
		m.merged = append(m.merged, -1)
	}
	for _, i := range m.column(variable) {
		if old, found := m.take(i, variable); found {
			m.merge(i, old, definition)
			touched(i)
		}
	}
	m.unmark(definition.entries)
	m.columns[variable] = nil
}

// take removes a variable's entry from a row.
func (m *matrix) take(i, variable int32) (old entry, found bool) {
	r := &m.rows[i]
	m.work += len(r.entries)
	for place, e := range r.entries {
		if e.variable == variable {
			m.drop(r, place)
			return e, true
		}
	}
	return entry{}, false
}

func (m *matrix) drop(r *row, place int) {
	m.counts[r.entries[place].variable]--
	last := len(r.entries) - 1
	r.entries[place] = r.entries[last]
	r.entries = r.entries[:last]
}

// merge adds to a row what a marked definition makes of an entry.
func (m *matrix) merge(i int32, old entry, definition *form) {
	r := &m.rows[i]
	r.restricts = r.restricts || definition.restricts
	if old.coef != 0 {
		r.changed = true
		r.addConstant(old.coef * definition.constant)
		r.noise += math.Abs(old.coef) * definition.noise
		r.atomSize = max(r.atomSize, math.Abs(old.coef)*definition.atomSize)
		for _, atom := range definition.atoms {
			r.atoms = m.termSlab.add(r.atoms, term{atom.node, old.coef * atom.weight})
		}
	}
	if len(definition.entries) == 0 {
		return
	}
	for place := len(r.entries) - 1; place >= 0; place-- {
		e := &r.entries[place]
		if at := m.places[e.variable] - 1; at >= 0 {
			m.merged[at] = i
			added := old.through(definition.entries[at])
			sum := e.coef + added.coef
			if math.Abs(sum) <= cancelled*math.Abs(e.coef) {
				r.noise += math.Abs(sum) * min(max(-m.lower[e.variable], m.upper[e.variable]), farthest)
				sum = 0
			}
			if e.coef, e.depth = sum, max(e.depth, added.depth); sum == 0 && e.depth == 0 {
				m.drop(r, place)
			}
		}
	}
	m.work += len(definition.entries)
	for at, e := range definition.entries {
		if added := old.through(e); m.merged[at] != i && (added.coef != 0 || added.depth > 0) {
			r.entries = m.entrySlab.add(r.entries, added)
			m.columns[e.variable] = m.rowSlab.add(m.columns[e.variable], i)
			m.counts[e.variable]++
		}
	}
}

// through returns how a variable in the definition of e's variable comes to occur where e does.
func (e entry) through(inner entry) entry {
	return entry{inner.variable, e.depth + inner.depth, e.coef * inner.coef}
}

// slab hands out short slices from long ones, which spares the allocator.
type slab[T any] struct {
	free []T
	size int
}

func (s *slab[T]) make(room int) []T {
	if room > len(s.free) {
		const first, largest = 64, 1 << 13
		s.size = min(max(2*s.size, first), largest)
		s.free = make([]T, max(room, s.size))
	}
	made := s.free[:0:room]
	s.free = s.free[room:]
	return made
}

func (s *slab[T]) clone(items []T) []T { return append(s.make(len(items)), items...) }

func (s *slab[T]) add(items []T, item T) []T {
	if len(items) == cap(items) {
		items = append(s.make(2*len(items)+1), items...)
	}
	return append(items, item)
}
