package structure

import (
	"math"
	"slices"
	"unsafe"
)

// draft gathers the elements of one shape, with a column for each input and parameter. Its slots are
// numbered in the order found. Until trim, every column but target has the draft's full capacity as its
// length.
type draft struct {
	shape  []token
	target []int32
	inputs [][]int32
	params []param
	weight param // of each lane in its slot
	// lookups and merges count the searches for an equal lane, and the searches that found one.
	lookups, merges int
	isLinearTerm    bool
}

// param is a column of constants. It allocates nothing while they are all equal.
type param struct {
	first  float64
	values []float64
}

func newDraft(shape []token, numInputs, numParams int) *draft {
	return &draft{shape: slices.Clone(shape), inputs: make([][]int32, numInputs), params: make([]param, numParams)}
}

func (d *draft) hasShape(shape []token) bool {
	raw := func(tokens []token) string {
		return unsafe.String((*byte)(unsafe.Pointer(unsafe.SliceData(tokens))), len(tokens)*int(unsafe.Sizeof(token(0))))
	}
	return raw(d.shape) == raw(shape)
}

func (p *param) at(lane int32) float64 {
	if p.values == nil {
		return p.first
	}
	return p.values[lane]
}

// isUniform reports whether all values are equal. It must scan them, since merging lanes can make their
// weights equal again.
func (p *param) isUniform() bool {
	return !slices.ContainsFunc(p.values, func(value float64) bool { return math.Float64bits(value) != math.Float64bits(p.values[0]) })
}

// set sets the value of a lane.
func (p *param) set(d *draft, lane int, value float64) {
	if p.values != nil {
		p.values[lane] = value
	} else if math.Float64bits(value) != math.Float64bits(p.first) {
		p.vary(d, lane, value)
	}
}

func (p *param) vary(d *draft, lane int, value float64) {
	if len(d.target) == 1 {
		p.first = value
		return
	}
	p.values = make([]float64, cap(d.target))
	for i := range d.target {
		p.values[i] = p.first
	}
	p.values[lane] = value
}

// resize gives a column that is in use another length.
func (p *param) resize(lanes int) {
	if lanes <= len(p.values) {
		p.values = p.values[:lanes]
	} else if p.values != nil {
		p.values = append(make([]float64, 0, lanes), p.values...)[:lanes]
	}
}

// reserve makes room for that many lanes in all.
func (d *draft) reserve(capacity int) {
	if capacity <= cap(d.target) {
		return
	}
	block := make([]int32, capacity*(1+len(d.inputs)))
	d.target = append(block[:0:capacity], d.target...)
	for i, column := range d.inputs {
		d.inputs[i] = block[(i+1)*capacity:][:capacity:capacity]
		copy(d.inputs[i], column)
	}
	d.resizeParams(capacity)
}

func (d *draft) resizeParams(lanes int) {
	for i := range d.params {
		d.params[i].resize(lanes)
	}
	d.weight.resize(lanes)
}

// trim cuts the columns to the lanes, once all have been added.
func (d *draft) trim() {
	for i := range d.inputs {
		d.inputs[i] = d.inputs[i][:len(d.target)]
	}
	d.resizeParams(len(d.target))
}

func (d *draft) addLane(slot int32, inputs []int32, params []float64, weight float64) {
	lane := len(d.target)
	if lane == cap(d.target) {
		d.reserve(max(2*lane, 1))
	}
	d.target = append(d.target, slot)
	for i, column := range d.inputs[:len(inputs)] {
		column[lane] = inputs[i]
	}
	columns := d.params[:len(params)]
	for i, value := range params {
		columns[i].set(d, lane, value)
	}
	d.weight.set(d, lane, weight)
}

// expect reserves an expected number of lanes, once the draft has enough of them to make the guess likely.
// Growing by doubling would leave as much garbage as the draft is large.
func (d *draft) expect(lanes int) {
	const maxOverAllocation = 16 // bounds the memory that a wrong guess wastes
	if have := len(d.target); have > 0 && have == lanes/maxOverAllocation {
		d.reserve(lanes)
	}
}

// hasLane reports whether a lane has these inputs and parameters, whatever its weight.
func (d *draft) hasLane(lane int32, inputs []int32, params []float64) bool {
	for i, input := range inputs {
		if d.inputs[i][lane] != input {
			return false
		}
	}
	for i, value := range params {
		if math.Float64bits(d.params[i].at(lane)) != math.Float64bits(value) {
			return false
		}
	}
	return true
}

func (d *draft) addWeight(lane int32, weight float64) {
	d.weight.set(d, int(lane), d.weight.at(lane)+weight)
}

// isWorthSearching reports whether searching for equal lanes is still worth its time.
func (d *draft) isWorthSearching() bool {
	const (
		freeSearches     = 1 << 12 // too few to matter, whatever they find
		searchesPerMerge = 16      // one lane fewer repays this many within a solve
	)
	return d.lookups < freeSearches+searchesPerMerge*d.merges
}
