package plan

import (
	"math"
	"slices"

	"amplnl/gocore/internal/compile/structure"
	"amplnl/gocore/internal/compile/sweep"
	"amplnl/gocore/internal/graph/expr"
	"amplnl/gocore/internal/support/grow"
)

// contribution is one output of a kernel over a family, seen as entries of a matrix over slots.
type contribution struct {
	rows, cols []int32
	constants  []float64 // the values, if they are known at load
	// cells is the Index of its port. sort stores each entry's position in the matrix there, and resolve
	// replaces that by the entry's cell.
	cells []int32
}

// partials is a sparse matrix of derivatives between slots: the sum of what the elements contribute.
type partials struct {
	contributions []contribution
	// symmetric puts each entry in the lower triangle.
	symmetric bool
	numVars   int32

	// The contributed entries are sorted into halves, two for each row: first its entries in variables,
	// then its entries in inner slots. start has the first of each half.
	start []int32
	// These describe each entry. Its cell is set when it is placed.
	columns, cells []int32
	// links holds by row the entries whose columns are inner slots, each column once.
	links grouped[link]
}

// link is the cell of a derivative between two slots, listed under one of them.
type link struct{ slot, cell int32 }

// add returns that many new contributions, which have only their cells so far.
func (m *partials) add(lanes, count int) []contribution {
	first, cells := len(m.contributions), make([]int32, lanes*count)
	m.contributions = grow.To(m.contributions, first+count)
	added := m.contributions[first:]
	for i := range added {
		added[i].cells = cells[i*lanes:][:lanes:lanes]
	}
	return added
}

// receive adds the outputs of a sweep, if there is one, and gives it ports among the assembler's cells.
func (m *partials) receive(a *assembler, s *sweep.Sweep, entries func(output int) (rows, cols []int32)) {
	if s == nil {
		return
	}
	added := m.add(s.Lanes, len(s.Code.Outputs))
	for i := range added {
		added[i].rows, added[i].cols = entries(i)
		s.Writes[i] = sweep.Port{Base: a.base, Index: added[i].cells}
	}
}

// addGradients adds a family's first derivatives, and returns the sweep for the varying ones, or nil.
func (p *Planner) addGradients(m *partials, a *assembler, f *structure.Family) *sweep.Sweep {
	constant := p.kernel(f.Shape, constantPartialsKernel, allInputs)
	var columns [][]float64
	if constant.code != nil {
		columns = constant.code.Tabulate(f.Params, f.Lanes())
	}
	kind := varyingPartialsKernel
	if slices.ContainsFunc(columns, anyNotFinite) { // only a sweep can be gated off in a row of weight 0
		columns, kind = nil, allPartialsKernel
	}
	known := m.add(f.Lanes(), len(columns))
	for i, column := range columns {
		known[i].rows, known[i].cols, known[i].constants = f.Target, f.Inputs[constant.outputs[i].Row], column
	}
	varying := p.kernel(f.Shape, kind, allInputs)
	s := varying.over(f)
	m.receive(a, s, func(i int) (rows, cols []int32) { return f.Target, f.Inputs[varying.outputs[i].Row] })
	return s
}

func anyNotFinite(values []float64) bool {
	for _, value := range values {
		if !expr.IsFinite(value) {
			return true
		}
	}
	return false
}

// sort arranges the contributed entries by row, and gives cells to the links.
func (m *partials) sort(a *assembler, s *structure.Structure) {
	m.numVars, a.matrices = s.NumVars, append(a.matrices, m)
	if len(m.contributions) == 0 {
		return
	}
	next, lastVar := make([]int32, 2*s.NumSlots()+2), s.NumVars-1
	for _, c := range m.contributions {
		cols, halves := c.cols[:len(c.rows)], c.cells[:len(c.rows)]
		for lane, row := range c.rows {
			col := cols[lane]
			if m.symmetric && row < col {
				row, col = col, row
			}
			if halves[lane] = 2 * row; col > lastVar {
				halves[lane]++
			}
			next[halves[lane]+2]++
		}
	}
	count := accumulate(next)
	columns := make([]int32, count)
	m.columns, m.cells = columns, make([]int32, count)
	for _, c := range m.contributions {
		rows, cols := c.rows[:len(c.cells)], c.cols[:len(c.cells)]
		for lane, half := range c.cells {
			at := next[half+1]
			next[half+1], c.cells[lane] = at+1, at
			columns[at] = rows[lane] + cols[lane] - half>>1 // whichever is not the row
		}
	}
	m.start = next[:len(next)-1]
	if s.FirstInner() < s.NumSlots() {
		m.placeLinks(a, s)
	}
}

// accumulate turns counts into their running sums, and returns the last.
func accumulate(counts []int32) (sum int32) {
	for i, count := range counts {
		sum += count
		counts[i] = sum
	}
	return sum
}

func (m *partials) placeLinks(a *assembler, s *structure.Structure) {
	m.links.start = make([]int32, s.NumSlots()+1)
	entries := int32(0)
	for row := s.NumVars; row < s.NumSlots(); row++ {
		entries += m.start[2*row+2] - m.start[2*row+1]
	}
	m.links.items = make([]link, 0, entries)
	latest := make([]int32, s.NumSlots()-s.FirstInner()) // by slot: 1 + the position of its last link
	for row := s.NumVars; row < s.NumSlots(); row++ {
		for at := m.start[2*row+1]; at < m.start[2*row+2]; at++ {
			last := &latest[m.columns[at]-s.FirstInner()]
			if *last <= m.links.start[row] {
				m.links.items = append(m.links.items, link{m.columns[at], a.allocate(1)})
				*last = int32(len(m.links.items))
			}
			m.cells[at] = m.links.items[*last-1].cell
		}
		m.links.start[row+1] = int32(len(m.links.items))
	}

	a.fixed = grow.To(a.fixed, int(a.cells))
	for _, c := range m.contributions {
		for lane, at := range c.cells {
			if m.columns[at] < m.numVars {
				continue
			}
			if c.constants == nil {
				a.fixed[m.cells[at]] = math.NaN()
			} else {
				a.fixed[m.cells[at]] += c.constants[lane]
			}
		}
	}
}

// users returns the links by column.
func (m *partials) users() grouped[link] {
	if len(m.links.items) == 0 {
		return grouped[link]{}
	}
	numSlots := int32(len(m.links.start) - 1)
	return groupBy(numSlots, func(emit func(int32, link)) {
		for row := range numSlots {
			for _, l := range m.links.of(row) {
				emit(l.slot, link{row, l.cell})
			}
		}
	})
}

// resolve completes the ports, once every entry has been placed. It returns the last cell that has a
// constant part, or 0.
func (m *partials) resolve() (last int32) {
	cells := m.cells
	for i := range m.contributions {
		port, highest := m.contributions[i].cells, int32(0)
		for lane, at := range port {
			port[lane], highest = cells[at], max(highest, cells[at])
		}
		if m.contributions[i].constants != nil {
			last = max(last, highest)
		}
	}
	return last
}

// addConstants adds the entries that are known at load to their cells, once those are resolved.
func (m *partials) addConstants(cells []float64) {
	for _, c := range m.contributions {
		for lane, value := range c.constants {
			cells[c.cells[lane]] += value
		}
	}
}

// row is the entries in variables of one row of a matrix.
type row struct {
	*partials
	slot int32
}

// entries returns the column of each entry, and the place for its cell.
func (r row) entries() (variables, cells []int32) {
	if r.partials == nil || r.start == nil {
		return nil, nil
	}
	from, to := r.start[2*r.slot], r.start[2*r.slot+1]
	return r.columns[from:to], r.cells[from:to]
}

func (r row) variables() []int32 {
	variables, _ := r.entries()
	return variables
}

// grouped is a list of items for each key. In the zero value all are empty.
type grouped[T any] struct {
	start []int32
	items []T
}

func (g *grouped[T]) of(key int32) []T {
	if len(g.items) == 0 {
		return nil
	}
	return g.items[g.start[key]:g.start[key+1]]
}

// groupBy collects by key what produce emits. It runs produce twice.
func groupBy[T any](keys int32, produce func(emit func(key int32, item T))) grouped[T] {
	start := make([]int32, keys+2)
	produce(func(key int32, _ T) { start[key+2]++ })
	items := make([]T, accumulate(start))
	produce(func(key int32, item T) {
		items[start[key+1]] = item
		start[key+1]++
	})
	return grouped[T]{start[:keys+1], items}
}
