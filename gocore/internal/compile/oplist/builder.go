package oplist

import (
	"math"
	"slices"
	"sync"

	"amplnl/gocore/internal/graph/expr"
	"amplnl/gocore/internal/support/intern"
)

// Builder makes an op-list. It simplifies as it goes, and eliminates common subexpressions by hash-consing.
// The zero Builder is empty.
type Builder struct {
	List
	seen intern.Table
	// inputMask has, for each instruction, the inputBit of each input that it depends on, and givenBit.
	inputMask []uint64

	// These are scratch, kept from one derivative to the next.
	gateOf, adjoints, tangents, partials, copies []ID
	terms                                        adjointTerms
	cutCode                                      []Instr
}

const givenBit = 1 << 63

func inputBit(input ID) uint64 { return 1 << (input % 63) }

var builders = sync.Pool{New: func() any { return new(Builder) }}

// NewBuilder returns a builder that holds the code of l, under the same IDs. The instructions of l
// must be distinct, as they are in a list that came from a builder.
func NewBuilder(l *List) *Builder {
	b := builders.Get().(*Builder)
	b.Calls = slices.Clip(l.Calls)
	for i := range l.Code {
		in := &l.Code[i]
		b.intern(in.Op, in.Args[0], in.Args[1], in.Args[2])
	}
	return b
}

// Recycle ends the use of a builder, and keeps its memory for the next. What was extracted stays valid.
func (b *Builder) Recycle() {
	b.Code, b.Calls, b.inputMask = b.Code[:0], nil, b.inputMask[:0]
	b.seen.Reset()
	builders.Put(b)
}

// Varies reports whether a result depends on an input.
func (b *Builder) Varies(id ID) bool { return b.inputMask[id]&^givenBit != 0 }

// VariesBelow reports whether a result may depend on an input whose number is below some count.
func (b *Builder) VariesBelow(id ID, count int) bool {
	return b.inputMask[id]&(1<<min(count, 63)-1) != 0
}

// Const returns a number.
func (b *Builder) Const(value float64) ID {
	bits := math.Float64bits(value)
	return b.intern(expr.Const, ID(uint32(bits)), ID(uint32(bits>>32)), 0)
}

// Input returns the input of that number.
func (b *Builder) Input(number int) ID { return b.intern(expr.Var, ID(number), 0, 0) }

// Param returns the parameter of that number.
func (b *Builder) Param(number int) ID { return b.intern(expr.Param, ID(number), 0, 0) }

// Call returns the value of an opaque function.
func (b *Builder) Call(f expr.Function, args []ID) ID {
	number := slices.IndexFunc(b.Calls, func(c Call) bool { return c.Func == f && slices.Equal(c.Args, args) })
	if number < 0 {
		varying := make([]bool, len(args))
		for i, arg := range args {
			varying[i] = b.Varies(arg)
		}
		number, b.Calls = len(b.Calls), append(b.Calls, Call{f, slices.Clone(args), varying})
	}
	return b.intern(expr.Call, ID(number), Zero, Zero)
}

// Add returns x + y.
func (b *Builder) Add(x, y ID) ID { return b.Apply(expr.Add, x, y, 0) }

// Mul returns x * y.
func (b *Builder) Mul(x, y ID) ID { return b.Apply(expr.Mul, x, y, 0) }

// Gate returns x where the condition holds and 0 elsewhere, even if x is NaN there.
func (b *Builder) Gate(condition, x ID) ID { return b.Apply(expr.If, condition, x, b.Const(0)) }

// Guard returns x, or NaN where by is so large that x may have been lost to underflow.
func (b *Builder) Guard(x, by ID) ID { return b.Apply(expr.Guard, x, by, 0) }

func (b *Builder) intern(op expr.Op, x, y, z ID) ID {
	id, found := b.seen.Add(intern.Mix(intern.Pair(x, y), intern.Pair(z, int32(op))), ID(len(b.Code)), func(id ID) bool {
		in := &b.Code[id]
		return in.Op == op && in.Args[0] == x && in.Args[1] == y && in.Args[2] == z
	})
	if found {
		return id
	}
	b.add(op, x, y, z)
	var mask uint64
	switch op {
	case expr.Var:
		mask = inputBit(x)
	case expr.Given:
		mask = givenBit
	}
	for _, operand := range b.Operands(id) {
		mask |= b.inputMask[operand]
	}
	b.inputMask = append(b.inputMask, mask)
	return id
}
