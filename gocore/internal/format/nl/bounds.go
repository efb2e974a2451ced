package nl

import (
	"fmt"
	"math"

	"amplnl/gocore/internal/graph/model"
)

// The digit that begins each line of a b or an r segment.
const (
	BoundRange = '0' + iota
	BoundUpper
	BoundLower
	BoundFree
	BoundEqual
	BoundComplement // in an r segment only
)

func (r *reader) readBounds(segment byte, lower, upper []float64, noun string) {
	if r.seen[segment] {
		if segment == 'r' {
			r.repeated("r")
		}
		// Users of interval solvers append a b segment to box in a model's free variables.
		r.boundsReplaced = true
	}
	if !r.letterIsAlone() {
		r.unexpected(r.field, "a line with only the letter "+string(segment))
	}
	r.endLine()
	for i := range lower {
		r.poll()
		if r.pos < r.windowsEnd() && r.windowAt(r.pos)[0] == BoundFree && r.windowAt(r.pos).endsTidily(1) {
			lower[i], upper[i], r.pos = math.Inf(-1), math.Inf(1), r.pos+2
			continue
		}
		kind := r.letter()
		if kind < BoundRange || kind > BoundComplement || kind == BoundComplement && segment != 'r' || !r.letterIsAlone() {
			r.unexpected(r.field, fmt.Sprintf("the bounds of %s %d: segment %c needs %s", noun, i, segment, counted(len(lower), "line")))
		}
		low, high := math.Inf(-1), math.Inf(1)
		switch kind {
		case BoundRange:
			low, high = r.readBound(), r.readBound()
		case BoundUpper:
			high = r.readBound()
		case BoundLower:
			low = r.readBound()
		case BoundEqual:
			low = r.readBound()
			high = low
		case BoundComplement:
			low, high = r.readComplement(i)
		}
		lower[i], upper[i] = low, high
		r.endLine()
	}
}

func (r *reader) readBound() float64 {
	bound := r.real("a bound")
	if math.IsNaN(bound) {
		r.failAt(r.field, "NaN", "a bound")
	}
	return bound
}

// readComplement pairs a row with a variable, and returns the row's bounds: it may be positive only
// where the variable can rest on a lower bound, and negative only on an upper one.
func (r *reader) readComplement(row int) (low, high float64) {
	const finiteLower, finiteUpper = 1, 2
	finite := r.between(0, finiteLower|finiteUpper, "a kind of complementarity")
	variable := r.between(1, r.header.vars, "the number of a complementing variable")
	r.model.Complementarity = append(r.model.Complementarity, model.Complement{Row: row, Var: variable - 1})
	if finite&finiteLower != 0 {
		high = math.Inf(1)
	}
	if finite&finiteUpper != 0 {
		low = math.Inf(-1)
	}
	return low, high
}
