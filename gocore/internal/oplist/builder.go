package oplist

import (
	"slices"
	"sync"

	"amplnl/gocore/internal/expr"
	"amplnl/gocore/internal/intern"
)

// Builder makes an op-list. It simplifies as it goes and makes each distinct instruction once.
// The zero Builder is empty.
type Builder struct {
	List
	seen intern.Table
	// reach has, for each instruction, bit i%64 set for each input i that it depends on.
	reach []uint64
}

var builders = sync.Pool{New: func() any { return new(Builder) }}

// NewBuilder returns a builder that holds the code of l, under the same IDs. The instructions of l
// must be distinct, as they are in a list that came from a builder.
func NewBuilder(l *List) *Builder {
	b := builders.Get().(*Builder)
	b.Calls = slices.Clip(l.Calls)
	for _, in := range l.Code {
		b.intern(in)
	}
	return b
}

// Recycle ends the use of a builder, and keeps its memory for the next. What was extracted stays valid.
func (b *Builder) Recycle() {
	b.Code, b.Calls, b.reach = b.Code[:0], nil, b.reach[:0]
	b.seen.Reset()
	builders.Put(b)
}

// Varies reports whether a result depends on an input.
func (b *Builder) Varies(id ID) bool { return b.reach[id] != 0 }

// Const returns a number.
func (b *Builder) Const(value float64) ID { return b.intern(Constant(value)) }

// Input returns the input of that number.
func (b *Builder) Input(number int) ID { return b.intern(Instr{expr.Var, [3]ID{ID(number)}}) }

// Param returns the parameter of that number.
func (b *Builder) Param(number int) ID { return b.intern(Instr{expr.Param, [3]ID{ID(number)}}) }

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
	return b.intern(Instr{expr.Call, [3]ID{ID(number), Zero, Zero}})
}

// Add returns x + y.
func (b *Builder) Add(x, y ID) ID { return b.Apply(expr.Add, x, y, 0) }

// Mul returns x * y.
func (b *Builder) Mul(x, y ID) ID { return b.Apply(expr.Mul, x, y, 0) }

// Gate returns x where the condition holds and 0 elsewhere, even if x is NaN there.
func (b *Builder) Gate(condition, x ID) ID { return b.Apply(expr.If, condition, x, b.Const(0)) }

// Guard returns x, or NaN where by is so large that x may have been lost to underflow.
func (b *Builder) Guard(x, by ID) ID { return b.Apply(expr.Guard, x, by, 0) }

func (b *Builder) intern(in Instr) ID {
	hash := intern.Mix(intern.Pair(in.Args[0], in.Args[1]), intern.Pair(in.Args[2], int32(in.Op)))
	id, found := b.seen.Add(hash, ID(len(b.Code)), func(id ID) bool { return b.Code[id] == in })
	if found {
		return id
	}
	b.Code = append(b.Code, in)
	var reach uint64
	if in.Op == expr.Var {
		reach = 1 << (in.Args[0] % 64)
	}
	for _, operand := range b.Operands(id) {
		reach |= b.reach[operand]
	}
	b.reach = append(b.reach, reach)
	return id
}
