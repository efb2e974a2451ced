package kernel

import "amplnl/gocore/internal/backend/native/asm"

// A kernel takes a sweep one vector of lanes at a time, and streams through two tables that have a
// record for each vector: one of parameters and one of indices. Ports share a column of the index
// table if their indices are the same or differ by a constant, as those of a vertex's coordinates do.
// A plain column holds an index for each lane. A tagged column holds one word, a number times four
// plus one of these tags.
const (
	TagRun    = iota // consecutive cells, from the numbered one
	TagListed        // the indices are elsewhere in the table, that many words after the record's start
	TagSame          // the numbered cell in every lane
	TagHeld          // TagSame, and so is the next vector: a sum can stay in a register
)

// HeldBit tells TagHeld from TagSame.
const HeldBit = TagHeld &^ TagSame

// Pattern is a rule that all the indices of a column follow, so that a kernel need not look at each vector's tag.
type Pattern uint8

// The patterns.
const (
	Irregular   Pattern = iota
	Consecutive         // each lane has the cell after that of the lane before
	Uniform             // all lanes have one cell
	Summed              // all lanes of a task add to one cell, which the column gives
)

// Column is a column of the index table.
type Column struct {
	Pattern Pattern
	Tags    uint8 // bit t is set if tag t occurs; 0 in a plain column
	Usual   uint8 // the commonest tag
	Offset  int32 // in words from the start of a record

	index []int32
	// added and stored say how ports write through the column. A padded store is not "stored", since it may
	// write a whole vector where the lanes end.
	added, stored, padded bool
}

// Has reports whether a tag occurs.
func (c *Column) Has(tag uint8) bool { return c.Tags&(1<<tag) != 0 }

// TagTester is a generator that has a tagged word in a register.
type TagTester interface {
	asm.Jumper
	// JumpIfRare emits a jump that is taken if a bit of the word differs from its usual value.
	JumpIfRare(bit uint8, isUsuallySet bool) asm.Reference
}

// Dispatch emits the code for each tag that occurs in a tagged column, the usual tag's in line. It tests
// the bit TagSame first and, where that is clear, TagListed. same serves TagHeld too.
//
// The text is passed apart from the tester, since closures given to an interface's method are allocated.
func (c *Column) Dispatch(text *asm.Text, tester TagTester, run, listed, same func()) {
	c.fork(text, tester, TagSame, func() { c.fork(text, tester, TagListed, run, listed) }, same)
}

// fork emits the two sides of a test on a bit, or one side without a test if the other never occurs.
func (c *Column) fork(text *asm.Text, tester TagTester, bit uint8, ifClear, ifSet func()) {
	switch hasClear := c.Has(TagRun) || bit == TagSame && c.Has(TagListed); {
	case !c.Has(bit):
		ifClear()
	case !hasClear:
		ifSet()
	case c.Usual&bit != 0:
		text.Either(tester, tester.JumpIfRare(bit, true), ifSet, ifClear)
	default:
		text.Either(tester, tester.JumpIfRare(bit, false), ifClear, ifSet)
	}
}
