package structure

import (
	"cmp"
	"slices"
)

// A loop in a model often writes several elements of one shape in each turn, such as a difference across and a
// difference down. Their lanes alternate, so no vector of them is a run of cells. Sorted by stencil, they all are.

// stencilSample is the number of lanes by which an order is judged. It holds a block of each of four stencils.
const stencilSample = 32

// inStencilOrder returns the family sorted by the distance between its first two inputs, and then by the first, if
// that makes runs of many columns.
func (f *Family) inStencilOrder() *Family {
	if f.Lanes() < stencilSample || len(f.Inputs) == 0 || f.Shape.isLinearTerm {
		return f
	}
	from := min(f.Lanes()/3, f.Lanes()-stencilSample) // the lanes at the ends often differ
	var sample [stencilSample]int32
	for i := range sample {
		sample[i] = int32(from + i)
	}
	all := (stencilSample - 2) * (1 + len(f.Inputs))
	before := f.countRegular(sample[:])
	if 4*before >= 3*all {
		return f
	}
	first, second := f.Inputs[0], f.Inputs[min(1, len(f.Inputs)-1)]
	key := func(lane int) int64 { return (int64(second[lane])-int64(first[lane])+1<<30)<<30 | int64(first[lane]) }
	slices.SortStableFunc(sample[:], func(a, b int32) int { return cmp.Compare(key(int(a)), key(int(b))) })
	if after := f.countRegular(sample[:]); 3*after < 2*all || 4*(after-before) < all {
		return f
	}
	return f.pick(sortedBy(f.Lanes(), key))
}

// countRegular counts, in the target and the inputs, the lanes that carry on a run or a repeat of cells.
func (f *Family) countRegular(lanes []int32) (count int) {
	for k := range len(f.Inputs) + 1 {
		column, last := f.Target, int32(-1)
		if k > 0 {
			column = f.Inputs[k-1]
		}
		for i := 1; i < len(lanes); i++ {
			step := column[lanes[i]] - column[lanes[i-1]]
			if step == last && uint32(step) <= 1 {
				count++
			}
			last = step
		}
	}
	return count
}
