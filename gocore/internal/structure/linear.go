package structure

import (
	"amplnl/gocore/internal/expr"
	"amplnl/gocore/internal/grow"
	"amplnl/gocore/internal/sweep"
)

// linearParts holds the linear terms of the slots, as a sparse matrix by rows.
type linearParts struct {
	slots  []int32
	ends   []int
	inputs []int32
	coefs  []float64
}

func (l *linearParts) add(input int32, coef float64) {
	l.inputs, l.coefs = append(grow.Room(l.inputs, 1), input), append(grow.Room(l.coefs, 1), coef)
}

func (l *linearParts) endSlot(slot int32) {
	if n := len(l.ends); n == 0 && len(l.inputs) > 0 || n > 0 && l.ends[n-1] < len(l.inputs) {
		l.slots, l.ends = append(grow.Room(l.slots, 1), slot), append(grow.Room(l.ends, 1), len(l.inputs))
	}
}

// draftLinear turns the linear parts into elements. Parts of a common, short length get a shape
// with that many terms. The others get one lane for each term, padded to whole blocks so that a
// block adds to one slot only.
func (c *collector) draftLinear() {
	l := &c.linear
	var counts [maxTerms + 1]int
	start := 0
	for _, end := range l.ends {
		if end-start <= maxTerms {
			counts[end-start]++
		}
		start = end
	}

	var byLength [maxTerms + 1]*draft
	draftFor := func(length int) *draft {
		if byLength[length] == nil {
			byLength[length] = linearDraft(length)
			c.drafts = append(c.drafts, byLength[length])
		}
		return byLength[length]
	}
	start = 0
	for i, end := range l.ends {
		slot, inputs, coefs := l.slots[i], l.inputs[start:end], l.coefs[start:end]
		start = end
		if length := len(inputs); length == 1 || length <= maxTerms && counts[length] >= popular {
			draftFor(length).addLane(slot, inputs, coefs, 1)
			continue
		}
		d := draftFor(0)
		for j, coef := range coefs {
			d.addLane(slot, inputs[j:j+1], nil, coef)
		}
		for len(d.target)%sweep.Block != 0 {
			d.addLane(slot, inputs[len(inputs)-1:], nil, 0)
		}
	}
}

// linearDraft returns an empty draft for sums of that many terms or, given 0, for a bare input.
func linearDraft(terms int) *draft {
	var r shapeReader
	for i := range max(1, terms) {
		if r.emit(expr.Var, i); terms > 0 {
			r.weigh(0, i > 0)
		}
	}
	return newDraft(r.shape, max(1, terms), terms)
}
