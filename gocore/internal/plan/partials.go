package plan

import (
	"slices"

	"amplnl/gocore/internal/expr"
	"amplnl/gocore/internal/structure"
	"amplnl/gocore/internal/sweep"
)

// contribution is one output of a kernel over a family, seen as entries of a matrix over slots.
type contribution struct {
	rows, cols []int32
	constants  []float64 // the values, if they are known at load
	cells      []int32   // where each entry goes: the Index of its port, which resolve fills
}

// partials is a sparse matrix of derivatives between slots: the sum of what the elements contribute.
type partials struct {
	contributions []contribution
	// symmetric puts each entry in the lower triangle.
	symmetric bool
	numVars   int32

	// The contributed entries are sorted into halves, two for each row: first its entries in variables,
	// then those in inner slots. start has the first of each half.
	start []int32
	// These describe each entry. Its cell is set when it is placed.
	columns, cells []int32
	known          []bool // nil if none is
	constants      []float64
	// links holds by row the entries whose columns are inner slots, each column once.
	links grouped[link]
}

// link is the cell of a derivative between two slots, listed under one of them.
type link struct{ slot, cell int32 }

// writeTo adds a kernel output to the matrix, and returns its port among the assembler's cells.
func (m *partials) writeTo(a *assembler, rows, cols []int32) sweep.Port {
	cells := make([]int32, len(rows))
	m.contributions = append(m.contributions, contribution{rows: rows, cols: cols, cells: cells})
	return sweep.Port{Base: a.base, Index: cells}
}

// addGradients adds a family's first derivatives, and returns the sweep for those that vary, or nil.
func (p *Planner) addGradients(m *partials, a *assembler, f *structure.Family) *sweep.Sweep {
	constant := p.kernel(f.Shape, constantPartialsKernel, allInputs)
	columns, kind := constant.code.Tabulate(f.Params, f.Lanes()), varyingPartialsKernel
	if slices.ContainsFunc(columns, anyFails) { // only a sweep can be switched off where it does not count
		columns, kind = nil, allPartialsKernel
	}
	for i, column := range columns {
		m.writeTo(a, f.Target, f.Inputs[constant.outputs[i].Row])
		m.contributions[len(m.contributions)-1].constants = column
	}
	varying := p.kernel(f.Shape, kind, allInputs)
	s := varying.over(f)
	for _, output := range varying.outputs {
		s.Writes = append(s.Writes, m.writeTo(a, f.Target, f.Inputs[output.Row]))
	}
	return s
}

func anyFails(values []float64) bool {
	return slices.ContainsFunc(values, func(value float64) bool { return !expr.IsFinite(value) })
}

// locate returns the half and the column of a contributed entry.
func (m *partials) locate(c *contribution, lane int) (half, col int32) {
	row, col := c.rows[lane], c.cols[lane]
	if m.symmetric {
		row, col = max(row, col), min(row, col)
	}
	if col >= m.numVars {
		return 2*row + 1, col
	}
	return 2 * row, col
}

// sort arranges the contributed entries by row, and gives cells to the links.
func (m *partials) sort(a *assembler, s *structure.Structure) {
	m.numVars = s.NumVars
	next, anyKnown := make([]int32, 2*s.NumSlots()+2), false
	for i := range m.contributions {
		c := &m.contributions[i]
		anyKnown = anyKnown || c.constants != nil
		for lane := range c.rows {
			half, _ := m.locate(c, lane)
			next[half+2]++
		}
	}
	for i := 2; i < len(next); i++ {
		next[i] += next[i-1]
	}
	count := next[len(next)-1]
	m.columns, m.cells = make([]int32, count), make([]int32, count)
	if anyKnown {
		m.known, m.constants = make([]bool, count), make([]float64, count)
	}
	for i := range m.contributions {
		c := &m.contributions[i]
		for lane := range c.rows {
			half, col := m.locate(c, lane)
			at := next[half+1]
			next[half+1]++
			if m.columns[at] = col; c.constants != nil {
				m.known[at], m.constants[at] = true, c.constants[lane]
			}
		}
	}
	m.start = next[:len(next)-1]
	m.placeLinks(a, s)
}

func (m *partials) placeLinks(a *assembler, s *structure.Structure) {
	m.links.start = make([]int32, s.NumSlots()+1)
	if s.FirstInner() == s.NumSlots() {
		return
	}
	latest := make([]int32, s.NumSlots()-s.FirstInner()) // one more than the position of a slot's last link
	for row := s.NumVars; row < s.NumSlots(); row++ {
		for at := m.start[2*row+1]; at < m.start[2*row+2]; at++ {
			last := &latest[m.columns[at]-s.FirstInner()]
			if *last <= m.links.start[row] {
				m.links.items = append(m.links.items, link{m.columns[at], a.allocate(1)})
				*last = int32(len(m.links.items))
			}
			m.place(a, at, m.links.items[*last-1].cell)
		}
		m.links.start[row+1] = int32(len(m.links.items))
	}
}

// place sends an entry to a cell.
func (m *partials) place(a *assembler, at, cell int32) {
	m.cells[at] = cell
	if m.known != nil && m.known[at] {
		a.addConstant(cell, m.constants[at])
	} else {
		a.varies[cell] = true
	}
}

// users returns the links by column.
func (m *partials) users() grouped[link] {
	numSlots := int32(len(m.links.start) - 1)
	return groupBy(numSlots, func(emit func(int32, link)) {
		if len(m.links.items) == 0 {
			return
		}
		for row := range numSlots {
			for _, l := range m.links.of(row) {
				emit(l.slot, link{row, l.cell})
			}
		}
	})
}

// resolve completes the ports, once every entry has been placed. It meets the entries of each half in
// the order in which sort did, and uses up start to count them off.
func (m *partials) resolve() {
	next := m.start
	m.start = nil
	for i := range m.contributions {
		c := &m.contributions[i]
		for lane := range c.rows {
			half, _ := m.locate(c, lane)
			c.cells[lane] = m.cells[next[half]]
			next[half]++
		}
	}
}

// row is the entries in variables of one row of a matrix.
type row struct {
	*partials
	slot int32
}

func (r row) first() int32 { return r.start[2*r.slot] }

// variables returns the column of each entry.
func (r row) variables() []int32 {
	if r.partials == nil {
		return nil
	}
	return r.columns[r.first():r.start[2*r.slot+1]]
}

// grouped is a list of items for each key.
type grouped[T any] struct {
	start []int32
	items []T
}

func (g *grouped[T]) of(key int32) []T { return g.items[g.start[key]:g.start[key+1]] }

// groupBy collects by key what produce emits. It runs produce twice.
func groupBy[T any](keys int32, produce func(emit func(key int32, item T))) grouped[T] {
	start := make([]int32, keys+2)
	produce(func(key int32, _ T) { start[key+2]++ })
	for i := 2; i < len(start); i++ {
		start[i] += start[i-1]
	}
	items := make([]T, start[keys+1])
	produce(func(key int32, item T) {
		items[start[key+1]] = item
		start[key+1]++
	})
	return grouped[T]{start[:keys+1], items}
}
