package plan

import (
	"cmp"
	"slices"

	"amplnl/gocore/internal/compile/sweep"
	"amplnl/gocore/internal/graph/model"
	"amplnl/gocore/internal/support/grow"
)

// vector is a sparse vector whose entries lie in consecutive cells.
type vector struct {
	index []int32 // increasing
	cell  int32
}

// upTo returns the entries whose index is at most last.
func (v vector) upTo(last int32) vector {
	if v.last() > last {
		count, _ := slices.BinarySearch(v.index, last+1)
		v.index = v.index[:count]
	}
	return v
}

// last returns the highest index, or -1.
func (v vector) last() int32 {
	if len(v.index) == 0 {
		return -1
	}
	return v.index[len(v.index)-1]
}

// term is a vector times the value of a cell.
type term struct {
	scale int32
	vector
}

// assembler writes a program that forms sparse vectors as linear combinations of others. Its cells
// count from base, and must be the last reserved.
type assembler struct {
	base, one int32 // one is a cell that holds 1
	cells     int64
	// fixed holds the values of the cells up to the last link, or NaN for those that vary.
	fixed []float64
	// matrices holds the matrices whose entries go to the cells.
	matrices []*partials

	// passes holds the products. A phase uses the results of earlier phases only.
	passes []pass
	levels int32
	// tableWords is the size of the phases, and of the vectors' indices.
	tableWords, maxTableWords int64
	interrupted               func() bool

	columns *union
	runs    []run
	sorted  []term
	indices indexStore
}

// pass has a phase for each level of slots, in the order in which they run.
type pass struct {
	phases   []phase
	downward bool
}

// at returns the phase of a level. Level 0, the variables', comes last in a downward pass.
func (p pass) at(level int32) *phase {
	if p.downward {
		return &p.phases[int32(len(p.phases))-1-level]
	}
	return &p.phases[level]
}

// phase is a sweep.Phase that is being written.
type phase struct {
	to, scale, from []int32 // single products
	runs            sweep.Combination
}

// run is a product of a cell with consecutive cells, added to consecutive cells.
type run struct{ to, length, scale, from int32 }

// minRun is the length from which a run is quicker than its single products.
const minRun = 6

// manyTerms is the number from which terms are sorted by length, so that the ends of their loops are predicted.
const manyTerms = 32

// indexStore is an arena for index lists. Its chunks grow, so that a small model takes little memory and a
// large model few allocations.
type indexStore struct{ chunk []int32 }

// add returns a copy of a list.
func (s *indexStore) add(index []int32) []int32 {
	const leastChunk, mostChunk = 1 << 6, 1 << 16
	if cap(s.chunk)-len(s.chunk) < len(index) {
		s.chunk = make([]int32, 0, max(len(index), min(2*cap(s.chunk)+leastChunk, mostChunk)))
	}
	first := len(s.chunk)
	s.chunk = append(s.chunk, index...)
	return slices.Clip(s.chunk[first:])
}

// wordsPerProduct is the size in the tables of a single product: its three cells.
const wordsPerProduct = 3

func (p *Planner) newAssembler(maxTableWords int64) *assembler {
	a := &assembler{
		base: int32(min(p.layout.Len(), sweep.MaxCells)), maxTableWords: maxTableWords, interrupted: p.interrupted,
		levels: p.maxLevel + 1, columns: newUnion(max(p.NumVars, p.NumCons, p.NumSlots()-p.FirstInner())),
	}
	a.one = a.allocate(1)
	a.fixed = []float64{1}
	return a
}

// upwardPass and downwardPass append a pass through the levels.
func (a *assembler) upwardPass() pass   { return a.addPass(false) }
func (a *assembler) downwardPass() pass { return a.addPass(true) }

func (a *assembler) addPass(downward bool) pass {
	a.passes = append(a.passes, pass{make([]phase, a.levels), downward})
	return a.passes[len(a.passes)-1]
}

// mustStop reports whether the assembler is overfull or has been interrupted.
func (a *assembler) mustStop() bool {
	return int64(a.base)+a.cells > sweep.MaxCells || a.tableWords > a.maxTableWords || a.interrupted()
}

func (a *assembler) allocate(cells int) int32 {
	a.cells += int64(cells)
	return int32(a.cells) - int32(cells)
}

func (a *assembler) holdsOne(cell int32) bool { return int(cell) < len(a.fixed) && a.fixed[cell] == 1 }

// combine returns the sum of a row's entries in the variables and some terms.
func (a *assembler) combine(s *phase, direct row, terms []term) vector {
	if len(terms) == 1 && len(direct.variables()) == 0 && a.holdsOne(terms[0].scale) {
		return terms[0].vector
	}
	index, cell := a.combineInto(s, direct, terms, nil)
	a.tableWords += int64(len(index))
	for i := range terms {
		if len(terms[i].index) == len(index) { // share the index, as every later link of a chain can
			return vector{terms[i].index, cell}
		}
	}
	return vector{a.indices.add(index), cell}
}

// combineInto forms the sum in new cells, whose pattern also includes the extra columns. The index that it
// returns is valid until the next call.
func (a *assembler) combineInto(s *phase, direct row, terms []term, extra []int32) (index []int32, cell int32) {
	variables, cells := direct.entries()
	if len(terms) == 0 && len(extra) == 0 && len(variables) == 0 {
		return nil, a.allocate(0)
	}
	columns := a.columns
	columns.reset()
	columns.addSorted(extra)
	for i := range terms {
		columns.addSorted(terms[i].index)
	}
	columns.add(variables)
	index = columns.sort()
	cell = a.allocate(len(index))

	for i, column := range variables {
		cells[i] = cell + columns.position[column]
	}
	if len(terms) == 0 {
		return index, cell
	}
	a.runs = a.runs[:0]
	if len(terms) >= manyTerms {
		terms = a.byLength(terms)
	}
	for i := range terms {
		// Many terms that fill the sum make one record, however short it is.
		a.addTerm(s, cell, &terms[i], len(terms) >= minRun && len(terms[i].index) == len(index))
	}
	a.addRuns(s)
	return index, cell
}

// byLength is a counting sort, in which long terms count as equal. Its result is valid until the next call.
func (a *assembler) byLength(terms []term) []term {
	const long = 32
	var starts [long + 2]int
	for i := range terms {
		starts[min(len(terms[i].index), long)+1]++
	}
	for length := range long {
		starts[length+1] += starts[length]
	}
	a.sorted = slices.Grow(a.sorted[:0], len(terms))[:len(terms)]
	for _, t := range terms {
		next := &starts[min(len(t.index), long)]
		a.sorted[*next] = t
		*next++
	}
	return a.sorted
}

// addTerm cuts a term into runs, or else adds it whole to scattered cells.
func (a *assembler) addTerm(s *phase, first int32, t *term, isOneOfMany bool) {
	position := a.columns.position
	if len(t.index) >= minRun && a.isScattered(t.index) {
		header := []int32{a.base + first, int32(len(t.index)), 0, a.base + t.scale, a.base + t.cell}
		record, words := len(s.runs), len(header)+len(t.index)
		s.runs = grow.To(s.runs, record+words)
		offsets := s.runs[record+copy(s.runs[record:], header):]
		for i, column := range t.index {
			offsets[i] = position[column]
		}
		a.tableWords += int64(words)
		return
	}
	for index, from := t.index, t.cell; len(index) > 0; {
		at, length := position[index[0]], int32(len(index))
		if position[index[length-1]]-at != length-1 {
			for length = 1; position[index[length]] == at+length; length++ {
			}
		}
		if r := (run{first + at, length, t.scale, from}); length >= minRun || isOneOfMany {
			a.runs = append(a.runs, r)
		} else {
			a.addProducts(s, r)
		}
		index, from = index[length:], from+length
	}
}

// isScattered reports whether the runs that some columns make in the sum are short on average.
func (a *assembler) isScattered(index []int32) bool {
	position, runs := a.columns.position, 1
	if int(position[index[len(index)-1]]-position[index[0]]) == len(index)-1 {
		return false
	}
	for i := 1; runs*minRun <= len(index); i++ {
		if i == len(index) {
			return false
		}
		if position[index[i]] != position[index[i-1]]+1 {
			runs++
		}
	}
	return true
}

func (a *assembler) addProducts(s *phase, r run) {
	length := int(r.length)
	if len(s.to)+length > cap(s.to) {
		s.to, s.scale, s.from = grow.Room(s.to, length), grow.Room(s.scale, length), grow.Room(s.from, length)
	}
	for i := range r.length {
		s.to = append(s.to, r.to+i)
		s.scale = append(s.scale, r.scale)
		s.from = append(s.from, r.from+i)
	}
	a.tableWords += wordsPerProduct * int64(length)
}

// addRuns makes one record of the runs that add to the same cells, so that a dense block is summed
// in registers.
func (a *assembler) addRuns(s *phase) {
	byCells := func(x, y run) int { return cmp.Or(cmp.Compare(x.to, y.to), cmp.Compare(x.length, y.length)) }
	if !slices.IsSortedFunc(a.runs, byCells) {
		slices.SortFunc(a.runs, func(x, y run) int { return cmp.Or(byCells(x, y), cmp.Compare(x.from, y.from)) })
	}
	before, count := len(s.runs), 0
	for i, r := range a.runs {
		if i == 0 || byCells(a.runs[i-1], r) != 0 {
			s.runs = append(s.runs, a.base+r.to, r.length, 0)
			count = len(s.runs) - 1
		}
		s.runs = append(s.runs, a.base+r.scale, a.base+r.from)
		s.runs[count]++
	}
	a.tableWords += int64(len(s.runs) - before)
}

// matrixRows describes the rows of a result: row i has the entries in variables of row first + i of direct, the
// declared entries, and any terms.
type matrixRows struct {
	count, first int32
	direct       *partials
	declared     model.Pattern
	terms        func(i int32) []term // nil if no row has any
}

// matrix forms the rows of the result in one phase, in consecutive cells. It reports false once the
// assembler must stop or there are more than maxEntries. The result's columns alias the declared ones for as
// long as the two agree.
func (a *assembler) matrix(s *phase, rows matrixRows, maxEntries int64) (Stage, bool) {
	const pollInterval = 1 << 8 // rows without terms
	first, start := a.allocate(0), make([]int32, rows.count+1)
	columns, isDeclared := rows.declared.Columns[:0:0], len(rows.declared.Start) > 0
	likely := max(len(rows.declared.Columns), min(len(rows.direct.columns), int(rows.count)))
	for i := range rows.count {
		var terms []term
		if rows.terms != nil {
			terms = rows.terms(i)
		}
		direct, declared := row{rows.direct, rows.first + i}, rows.declared.Row(int(i))
		var index []int32
		if len(terms) > 0 {
			index, _ = a.combineInto(s, direct, terms, declared)
		} else {
			index = a.placeAlone(direct, declared)
		}
		end := len(columns) + len(index)
		if int64(end) > maxEntries || (len(terms) > 0 || i%pollInterval == 0) && a.mustStop() {
			return Stage{}, false
		}
		if isDeclared = isDeclared && len(index) == len(declared); isDeclared {
			columns = rows.declared.Columns[:end:end]
		} else {
			columns = append(grow.Room(columns, max(len(index), likely-len(columns))), index...)
		}
		start[i+1] = int32(end)
	}
	if cap(columns) > len(columns)+len(columns)/8 {
		columns = slices.Clone(columns)
	}
	return Stage{Output: a.base + first, Pattern: model.Pattern{Start: start, Columns: slices.Clip(columns)}}, !a.mustStop()
}

// placeAlone is combineInto for a row without terms, which most are.
func (a *assembler) placeAlone(direct row, declared []int32) (index []int32) {
	variables, cells := direct.entries()
	if len(declared) == 0 && len(variables) <= maxInserted {
		index = a.columns.sortedFew(variables)
	} else {
		index = declared
	}
	position, first := a.columns.position, int32(a.cells)
	for at, column := range index {
		position[column] = int32(at)
	}
	for i, column := range variables {
		at := position[column]
		if int(at) >= len(index) || index[at] != column {
			index, _ = a.combineInto(nil, direct, nil, declared)
			return index
		}
		cells[i] = first + at
	}
	a.allocate(len(index))
	return index
}

// resolve completes the matrices' ports, and returns the cells' constant parts, up to the last cell that
// has one.
func (a *assembler) resolve() []float64 {
	last := a.one
	for _, m := range a.matrices {
		last = max(last, m.resolve())
	}
	constants := make([]float64, last+1)
	constants[a.one] = 1
	for _, m := range a.matrices {
		m.addConstants(constants)
	}
	return constants
}

// finishAssembly schedules the kernels that fill the assembler's cells, and then its phases.
func (p *Planner) finishAssembly(a *assembler, stage Stage, kernels sweep.Phase) (*Stage, error) {
	p.layout.Reserve(int(a.cells))
	phases, counts := []sweep.Phase{kernels}, make([]uint8, a.cells)
	for _, pass := range a.passes {
		for _, s := range pass.phases {
			done := sweep.Phase{Combination: tile(interleave(s.runs), a.base)}
			if len(s.to) > 0 && !p.interrupted() {
				s.stagger(counts)
				done.Sweeps = []*sweep.Sweep{sweep.Products(a.base, s.to, s.scale, s.from)}
			}
			if len(s.to) > 0 || len(s.runs) > 0 {
				phases = append(grow.Room(phases, 1), done)
			}
		}
	}
	area := sweep.Area{At: a.base, Len: int32(a.cells), Values: a.resolve()}
	return p.finish(stage, []sweep.Area{area}, phases)
}
