package structure

import (
	"cmp"
	"slices"
)

// stage orders slots so that each comes after those it depends on.
func stage(class Class, level int32) int64 { return int64(class%Shared)<<32 | int64(level) }

// arrange gives the slots their final numbers and cuts each draft into one family for each stage.
func (c *collector) arrange() *Structure {
	c.draftLinear()
	s := &Structure{NumVars: int32(c.NumVars()), NumCons: int32(len(c.model.Constraints))}
	renumber := c.numberSlots(s)
	for _, d := range c.drafts {
		for _, slots := range [][]int32{d.target, d.inputs} {
			for i, slot := range slots {
				if slot >= s.FirstInner() {
					slots[i] = renumber[slot-s.FirstInner()]
				}
			}
		}
		s.addFamilies(d, c)
	}
	slices.SortStableFunc(s.Families, func(a, b *Family) int {
		return cmp.Compare(stage(a.Class, a.Level), stage(b.Class, b.Level))
	})
	return s
}

// numberSlots orders the inner slots by stage and then by shape, so that a family tends to write
// to neighbouring slots. It returns the new number of each.
func (c *collector) numberSlots(s *Structure) []int32 {
	rows := s.NumCons + 1
	inner, firstDraft := c.slots[rows:], c.firstDraft[rows:]
	order := sequence(len(inner))
	slices.SortFunc(order, func(i, j int32) int {
		a, b := &inner[i], &inner[j]
		return cmp.Or(cmp.Compare(stage(a.Class, a.Level), stage(b.Class, b.Level)),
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

func (s *Structure) addFamilies(d *draft, c *collector) {
	shape, paramColumns := d.compile(c.model.Functions)
	stageOf := func(lane int32) int64 {
		slot := s.Slot(d.target[lane])
		return stage(slot.Class, slot.Level)
	}
	lanes := sequence(len(d.target))
	byStage := func(i, j int32) int { return cmp.Or(cmp.Compare(stageOf(i), stageOf(j)), cmp.Compare(i, j)) }
	if !slices.IsSortedFunc(lanes, byStage) {
		slices.SortFunc(lanes, byStage)
	}
	for len(lanes) > 0 {
		count, _ := slices.BinarySearchFunc(lanes, stageOf(lanes[0])+1, func(lane int32, next int64) int {
			return cmp.Compare(stageOf(lane), next)
		})
		slot := s.Slot(d.target[lanes[0]])
		f := &Family{Shape: shape, Class: slot.Class, Level: slot.Level, Target: pick(d.target, lanes[:count], 1, 0)}
		for input := range d.numInputs {
			f.Inputs = append(f.Inputs, pick(d.inputs, lanes[:count], d.numInputs, input))
		}
		for _, column := range paramColumns {
			f.Params = append(f.Params, pick(d.params, lanes[:count], d.numParams, column))
		}
		s.Families, lanes = append(s.Families, f), lanes[count:]
	}
}
