package structure

import (
	"math"
	"slices"

	"amplnl/gocore/internal/grow"
)

// draft gathers the elements of one shape, a column for each input and parameter. Its slots are
// numbered in the order found.
type draft struct {
	shape  []token
	target []int32
	inputs [][]int32
	params []param
	weight param // of each lane in its slot
	// lookups and merges count the searches for an equal lane, and the successful ones.
	lookups, merges int
}

// param is a column of constants. It takes no room while they are all the same.
type param struct {
	first  float64
	values []float64
}

func newDraft(shape []token, numInputs, numParams int) *draft {
	return &draft{shape: slices.Clone(shape), inputs: make([][]int32, numInputs), params: make([]param, numParams)}
}

func (p *param) at(lane int32) float64 {
	if p.values == nil {
		return p.first
	}
	return p.values[lane]
}

// isUniform looks again, since merging lanes can make their weights equal.
func (p *param) isUniform() bool {
	return !slices.ContainsFunc(p.values, func(value float64) bool { return math.Float64bits(value) != math.Float64bits(p.values[0]) })
}

// set sets one of that many lanes, or adds it as the last.
func (p *param) set(lane, lanes int, value float64) {
	switch {
	case p.values != nil:
	case lanes == 1:
		p.first = value
		return
	case math.Float64bits(value) == math.Float64bits(p.first):
		return
	default:
		p.values = slices.Repeat([]float64{p.first}, lanes)
	}
	p.values = grow.Room(p.values, lanes-len(p.values))[:lanes]
	p.values[lane] = value
}

func (p *param) expect(more int) {
	if p.values != nil {
		p.values = grow.Room(p.values, more)
	}
}

func (d *draft) addLane(slot int32, inputs []int32, params []float64, weight float64) {
	lane := len(d.target)
	d.target = append(grow.Room(d.target, 1), slot)
	for i, input := range inputs {
		d.inputs[i] = append(grow.Room(d.inputs[i], 1), input)
	}
	for i, value := range params {
		d.params[i].set(lane, lane+1, value)
	}
	d.weight.set(lane, lane+1, weight)
}

// expect makes room for about that many lanes, once the draft has enough of them to be their likely
// home. Doubling all the way would leave as much garbage as the draft is large.
func (d *draft) expect(lanes int) {
	const share = 16 // so a wrong guess takes no more than that many times the room that is used
	if have := len(d.target); have > 0 && have == lanes/share {
		d.target = grow.Room(d.target, lanes-have)
		for i := range d.inputs {
			d.inputs[i] = grow.Room(d.inputs[i], lanes-have)
		}
		for i := range d.params {
			d.params[i].expect(lanes - have)
		}
		d.weight.expect(lanes - have)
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
	d.weight.set(int(lane), len(d.target), d.weight.at(lane)+weight)
}

// repeatsOften reports whether searching for equal lanes is still worth its time.
func (d *draft) repeatsOften() bool {
	const (
		trial            = 1 << 12 // searches, which cost little whatever they find
		searchesPerMerge = 16      // that a lane less repays within the calls of one solve
	)
	return d.lookups < trial+searchesPerMerge*d.merges
}
