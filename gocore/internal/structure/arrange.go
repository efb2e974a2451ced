package structure

import (
	"cmp"
	"slices"
	"sort"

	"amplnl/gocore/internal/reduce"
)

// rank orders slots so that each comes after those it depends on.
func rank(class Class, level int32) int64 { return int64(class%Shared)<<32 | int64(level) }

// arrange gives the slots their final numbers and cuts each draft into one family for each rank.
func (c *collector) arrange() *Structure {
	c.draftLinear()
	s := &Structure{NumVars: int32(c.NumVars()), NumCons: int32(len(c.model.Constraints))}
	renumber := c.numberSlots(s)
	for _, d := range c.drafts {
		for _, slots := range append(d.inputs[:len(d.inputs):len(d.inputs)], d.target) {
			for i, slot := range slots {
				if slot >= s.FirstInner() {
					slots[i] = renumber[slot-s.FirstInner()]
				}
			}
		}
		s.addFamilies(d, c.model)
	}
	slices.SortStableFunc(s.Families, func(a, b *Family) int {
		return cmp.Compare(rank(a.Class, a.Level), rank(b.Class, b.Level))
	})
	return s
}

// numberSlots orders the inner slots by rank and then by shape, so that a family tends to write
// to neighbouring slots. It returns the new number of each.
func (c *collector) numberSlots(s *Structure) []int32 {
	rows := s.NumCons + 1
	inner, firstDraft := c.slots[rows:], c.firstDraft[rows:]
	order := sequence(len(inner))
	slices.SortFunc(order, func(i, j int32) int {
		a, b := &inner[i], &inner[j]
		return cmp.Or(cmp.Compare(rank(a.Class, a.Level), rank(b.Class, b.Level)),
			cmp.Compare(firstDraft[i], firstDraft[j]), cmp.Compare(i, j))
	})
	renumber := make([]int32, len(inner))
	s.Slots = append(make([]Slot, 0, len(c.slots)), c.slots[:rows]...)
	for _, old := range order {
		renumber[old] = s.NumSlots()
		s.Slots = append(s.Slots, inner[old])
	}
	return renumber
}

func sequence(length int) []int32 {
	numbers := make([]int32, length)
	for i := range numbers {
		numbers[i] = int32(i)
	}
	return numbers
}

func (s *Structure) addFamilies(d *draft, m *reduce.Model) {
	shape, params := d.compile(m)
	for _, column := range d.inputs {
		shape.Inner = append(shape.Inner, s.FirstInner() < s.NumSlots() && slices.Max(column) >= s.FirstInner())
	}
	all := &Family{Shape: shape, Target: d.target, Inputs: d.inputs, Params: params}
	rankOf := func(target int32) int64 {
		slot := s.Slot(target)
		return rank(slot.Class, slot.Level)
	}
	byRank := func(a, b int32) int { return cmp.Compare(rankOf(a), rankOf(b)) }
	if !slices.IsSortedFunc(all.Target, byRank) {
		lanes := sequence(all.Lanes())
		slices.SortFunc(lanes, func(i, j int32) int { return cmp.Or(byRank(all.Target[i], all.Target[j]), cmp.Compare(i, j)) })
		all = all.pick(lanes)
	}
	for from := 0; from < all.Lanes(); {
		count := sort.Search(all.Lanes()-from, func(i int) bool { return byRank(all.Target[from+i], all.Target[from]) > 0 })
		slot := s.Slot(all.Target[from])
		f := all.mapColumns(
			func(column []int32) []int32 { return column[from : from+count] },
			func(column []float64) []float64 { return column[from : from+count] })
		f.Class, f.Level = slot.Class, slot.Level
		s.Families, from = append(s.Families, f.spread()), from+count
	}
}
