package plan

import "slices"

// union forms the sorted union of sets of small integers. It is a sparse set, which is emptied in constant
// time.
type union struct {
	members []int32
	// position holds a member's index in members. It is stale unless members has the number there.
	position []int32
	// Every number from dense.first to dense.last is a member, so a set within that span can be skipped.
	dense span
	few   [maxInserted]int32
}

type span struct{ first, last int32 }

func newUnion(bound int32) *union { return &union{position: make([]int32, bound)} }

func (u *union) reset() { u.members, u.dense = u.members[:0], span{0, -1} }

func (u *union) add(numbers []int32) {
	for _, number := range numbers {
		if !u.has(number) {
			u.position[number] = int32(len(u.members))
			u.members = append(u.members, number)
		}
	}
}

func (u *union) has(number int32) bool {
	at := u.position[number]
	return int(at) < len(u.members) && u.members[at] == number
}

// addSorted adds a set that is in strictly increasing order.
func (u *union) addSorted(set []int32) {
	if len(set) == 0 {
		return
	}
	first, last := set[0], set[len(set)-1]
	if u.dense.first <= first && last <= u.dense.last {
		return
	}
	if len(u.members) > 0 {
		u.add(set)
	} else {
		u.members = append(u.members, set...)
		u.locate()
	}
	if int(last-first) == len(set)-1 && last-first > u.dense.last-u.dense.first {
		u.dense = span{first, last}
	}
}

// sort puts the members in increasing order, and returns them until the next reset.
func (u *union) sort() []int32 {
	if !slices.IsSorted(u.members) {
		slices.Sort(u.members)
		u.locate()
	}
	return u.members
}

func (u *union) locate() {
	for at, number := range u.members {
		u.position[number] = int32(at)
	}
}

// maxInserted is the most numbers that are quicker to insert in order than to gather and sort.
const maxInserted = 12

// sortedFew returns some numbers in order, each once, until the next call. It is an insertion sort.
func (u *union) sortedFew(numbers []int32) []int32 {
	sorted, count := &u.few, 0
next:
	for _, number := range numbers {
		at := count
		for ; at > 0 && sorted[at-1] >= number; at-- {
			if sorted[at-1] == number {
				continue next
			}
		}
		for k := count; k > at; k-- {
			sorted[k] = sorted[k-1]
		}
		sorted[at], count = number, count+1
	}
	return sorted[:count]
}
