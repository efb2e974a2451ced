package structure

import (
	"cmp"
	"slices"
	"sort"

	"amplnl/gocore/internal/graph/reduce"
)

// rank orders slots so that each comes after the slots it depends on.
func rank(class Class, level int32) int64 { return int64(class%Shared)<<31 | int64(level) }

func (s *Slot) rank() int64 { return rank(s.Class, s.Level) }

// arrange gives the slots their final numbers and cuts each draft into one family for each rank.
func (c *collector) arrange() *Structure {
	c.cutRareShapes()
	c.draftLinear()
	s := &Structure{NumVars: int32(c.NumVars()), NumCons: int32(len(c.model.Constraints))}
	renumber := c.numberSlots(s)
	for _, d := range c.drafts {
		d.trim()
		if len(renumber) > 0 {
			s.renumber(d.target, renumber)
			for _, column := range d.inputs {
				s.renumber(column, renumber)
			}
		}
		s.addFamilies(d, c.model)
	}
	slices.SortStableFunc(s.Families, func(a, b *Family) int {
		return cmp.Compare(rank(a.Class, a.Level), rank(b.Class, b.Level))
	})
	return s
}

func (s *Structure) renumber(slots, inner []int32) {
	first := s.FirstInner()
	for i, slot := range slots {
		if slot >= first {
			slots[i] = inner[slot-first]
		}
	}
}

// numberSlots orders the inner slots by rank and then by shape, so that a family tends to write
// to neighbouring slots. It returns the new number of each.
func (c *collector) numberSlots(s *Structure) []int32 {
	rows := s.NumCons + 1
	inner, firstDraft := c.slots[rows:], c.firstDraft[rows:]
	byDraft := sortedBy(len(inner), func(i int) int64 { return int64(firstDraft[i]) + 1 })
	byRank := sortedBy(len(inner), func(i int) int64 { return inner[byDraft[i]].rank() })
	renumber, found := make([]int32, len(inner)), slices.Clone(inner)
	s.Slots = c.slots[:rows]
	for _, i := range byRank {
		renumber[byDraft[i]] = s.NumSlots()
		s.Slots = append(s.Slots, found[byDraft[i]])
	}
	return renumber
}

// sortedBy returns the indices below count, stably sorted by keys that are not negative. It is a radix sort, and
// skips the digits in which all keys agree.
func sortedBy(count int, key func(i int) int64) []int32 {
	const digitBits, digitMask = 8, 1<<8 - 1
	keys, order, spare, varying := make([]int64, count), make([]int32, count), make([]int32, count), int64(0)
	for i := range keys {
		keys[i], order[i] = key(i), int32(i)
		varying |= keys[i] ^ keys[0]
	}
	for shift := 0; varying>>shift != 0; shift += digitBits {
		if varying>>shift&digitMask == 0 {
			continue
		}
		var starts [digitMask + 2]int32
		for _, k := range keys {
			starts[k>>shift&digitMask+1]++
		}
		for digit := range digitMask {
			starts[digit+1] += starts[digit]
		}
		for _, i := range order {
			next := &starts[keys[i]>>shift&digitMask]
			spare[*next] = i
			*next++
		}
		order, spare = spare, order
	}
	return order
}

func (s *Structure) addFamilies(d *draft, m *reduce.Model) {
	shape, params, givens := d.compile(m, s.NumSlots())
	shape.Inner = make([]bool, len(d.inputs))
	for i, column := range d.inputs {
		shape.Inner[i] = s.FirstInner() < s.NumSlots() && slices.Max(column) >= s.FirstInner()
	}
	all := &Family{Shape: shape, Target: d.target, Inputs: d.inputs, Params: params, Givens: givens}
	rankOf := func(lane int) int64 { return s.Slot(all.Target[lane]).rank() }
	for lane, objective := 1, s.ObjectiveSlot(); lane < len(d.target); lane++ {
		// All constraints have one rank.
		if a, b := d.target[lane-1], d.target[lane]; a != b && max(a, b) >= objective && rankOf(lane) < rankOf(lane-1) {
			all = all.pick(sortedBy(all.Lanes(), rankOf))
			break
		}
	}
	for from := 0; from < all.Lanes(); {
		count := sort.Search(all.Lanes()-from, func(i int) bool { return rankOf(from+i) > rankOf(from) })
		slot := s.Slot(all.Target[from])
		f := all
		if count < all.Lanes() {
			f = all.mapColumns(
				func(column []int32) []int32 { return column[from : from+count] },
				func(column []float64) []float64 { return column[from : from+count] })
		}
		f.Class, f.Level = slot.Class, slot.Level
		s.Families, from = append(s.Families, f.inStencilOrder().spread()), from+count
	}
}
