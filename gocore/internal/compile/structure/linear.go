package structure

import (
	"iter"
	"slices"

	"amplnl/gocore/internal/compile/sweep"
	"amplnl/gocore/internal/graph/expr"
	"amplnl/gocore/internal/support/grow"
)

// linearParts holds the linear terms of the slots, as a sparse matrix by rows.
type linearParts struct {
	slots  []int32
	ends   []int32
	inputs []int32
	coefs  []float64
}

// newLinearParts reserves the terms that the file lists as linear, and an eighth more for those inside
// expressions.
func newLinearParts(g *expr.Graph, rows int) linearParts {
	terms := g.NumCoefs() + g.NumCoefs()/8
	rows = min(rows, terms)
	return linearParts{make([]int32, 0, rows), make([]int32, 0, rows), make([]int32, 0, terms), make([]float64, 0, terms)}
}

func (l *linearParts) add(input int32, coef float64) {
	if len(l.inputs) == cap(l.inputs) {
		l.inputs, l.coefs = grow.Room(l.inputs, 1), grow.Room(l.coefs, 1)
	}
	l.inputs = append(l.inputs, input)
	l.coefs = append(l.coefs, coef)
}

// addVariables adds the terms of a linear form, times a weight, as far as they are variables. It
// returns their number.
func (l *linearParts) addVariables(operands []expr.ID, coefs []float64, weight float64, numVars int) int {
	count := 0
	for count < len(operands) && int(operands[count]) < numVars {
		count++
	}
	first := len(l.inputs)
	l.inputs, l.coefs = grow.To(l.inputs, first+count), grow.To(l.coefs, first+count)
	inputs, weighted := l.inputs[first:][:count], l.coefs[first:][:count]
	for i, coef := range coefs[:count] {
		inputs[i], weighted[i] = operands[i], weight*coef
	}
	return count
}

func (l *linearParts) endSlot(slot int32) {
	end := int32(len(l.inputs))
	if n := len(l.ends); n == 0 && end > 0 || n > 0 && l.ends[n-1] < end {
		l.slots, l.ends = append(grow.Room(l.slots, 1), slot), append(grow.Room(l.ends, 1), end)
	}
}

// draftLinear turns the linear parts into elements. Parts of a common, short length get a shape with that
// many terms. The other parts get a lane for each term, padded to whole blocks so that a block adds to one
// slot only. Terms that cannot be padded are parts of length 1.
func (c *collector) draftLinear() {
	l := &c.linear
	// lanes counts the parts of each length that get a shape, and at 0 the lanes of the others.
	var lanes [maxTerms + 1]int
	start := int32(0)
	for _, end := range l.ends {
		if length := int(end - start); length <= maxTerms {
			lanes[length]++
		} else {
			lanes[0] += padded(length)
		}
		start = end
	}
	for length := 2; length <= maxTerms; length++ {
		if lanes[length] < minRepeatedRows {
			lanes[0], lanes[length] = lanes[0]+lanes[length]*padded(length), 0
		}
	}

	var byLength [maxTerms + 1]*draft
	draftFor := func(length int) *draft {
		if byLength[length] == nil {
			byLength[length] = linearDraft(length)
			byLength[length].reserve(lanes[length])
			c.drafts = append(c.drafts, byLength[length])
		}
		return byLength[length]
	}
	start = 0
	for i, end := range l.ends {
		slot, inputs, coefs := l.slots[i], l.inputs[start:end], l.coefs[start:end]
		start = end
		if length := len(inputs); length <= maxTerms && lanes[length] > 0 {
			draftFor(length).addLane(slot, inputs, coefs, 1)
			continue
		}
		// An inner slot may overflow harmlessly, but not in padding, where 0 times it would be NaN.
		count := len(inputs)
		if slices.ContainsFunc(inputs[max(0, count-sweep.Block):], func(input int32) bool { return int(input) >= c.NumVars() }) {
			count -= count % sweep.Block
		}
		for at := count; at < len(inputs); at++ {
			draftFor(1).addLane(slot, inputs[at:at+1], coefs[at:at+1], 1)
		}
		for at, isPadding := range inWholeBlocks(count) {
			coef := coefs[at]
			if isPadding {
				coef = 0
			}
			draftFor(0).addLane(slot, inputs[at:at+1], nil, coef)
		}
	}
}

func padded(length int) int { return (length + sweep.Block - 1) / sweep.Block * sweep.Block }

// inWholeBlocks yields the places of that many terms, and of padding. The padding repeats the terms before the
// last block's own. That block is then a run if the terms are one, and its lanes have different cells.
func inWholeBlocks(count int) iter.Seq2[int, bool] {
	return func(yield func(at int, isPadding bool) bool) {
		whole, padding := count/sweep.Block*sweep.Block, padded(count)-count
		for lane := range count + padding {
			at := lane
			if lane >= whole {
				at = (lane - padding + sweep.Block*count) % count
			}
			if !yield(at, whole <= lane && lane < whole+padding) {
				return
			}
		}
	}
}

// linearDraft returns an empty draft for sums of that many terms or, given 0, for a bare input.
func linearDraft(terms int) *draft {
	var r shapeReader
	for i := range max(1, terms) {
		if r.emit(expr.Var, i); terms > 0 {
			r.scale(0, i > 0)
		}
	}
	d := newDraft(r.shape, max(1, terms), terms)
	d.isLinearTerm = terms == 0
	return d
}
