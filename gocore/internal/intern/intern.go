// Package intern finds equal items among those that its caller keeps in a slice. It stores only
// their numbers, and so is several times faster to fill and to empty than a map of the items.
package intern

import "math/bits"

// Mix combines two words into a hash.
func Mix(a, b uint64) uint64 {
	hi, lo := bits.Mul64(a^0x9e3779b97f4a7c15, b^0xd1b54a32d192ed03)
	return hi ^ lo
}

// Pair packs two numbers into a word.
func Pair(a, b int32) uint64 { return uint64(uint32(a)) | uint64(b)<<32 }

type entry struct {
	hash uint32
	next int32 // the item's number plus 1, or 0 in an empty entry
}

// Table is a set of item numbers. The zero Table is empty.
type Table struct {
	entries []entry
	spare   []entry
	count   int
}

const initialSize = 64

// Reset empties the table in constant time.
func (t *Table) Reset() {
	t.entries = t.entries[:min(len(t.entries), initialSize)]
	clear(t.entries)
	t.count = 0
}

// Add returns the number of an item with this hash for which equal holds. If there is none, it adds
// id and returns that.
func (t *Table) Add(hash uint64, id int32, equal func(id int32) bool) (_ int32, found bool) {
	if 2*t.count >= len(t.entries) {
		t.grow()
	}
	short, mask := uint32(hash), uint32(len(t.entries)-1)
	for i := short & mask; ; i = (i + 1) & mask {
		switch e := &t.entries[i]; {
		case e.next == 0:
			*e = entry{short, id + 1}
			t.count++
			return id, false
		case e.hash == short && equal(e.next-1):
			return e.next - 1, true
		}
	}
}

func (t *Table) grow() {
	old, size := t.entries, max(initialSize, 4*len(t.entries))
	if cap(t.spare) < size {
		t.spare = make([]entry, size)
	} else {
		clear(t.spare[:size])
	}
	t.entries, t.spare = t.spare[:size], old
	mask := uint32(size - 1)
	for _, e := range old {
		if e.next != 0 {
			i := e.hash & mask
			for t.entries[i].next != 0 {
				i = (i + 1) & mask
			}
			t.entries[i] = e
		}
	}
}
