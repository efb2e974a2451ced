package native

import (
	"math"

	"amplnl/gocore/internal/expr"
	"amplnl/gocore/internal/native/vec"
	"amplnl/gocore/internal/native/vecmath"
	"amplnl/gocore/internal/oplist"
)

var expansions = [expr.NumOps]func(*vec.Builder, vec.Value) vec.Value{
	expr.Neg: (*vec.Builder).Neg, expr.Abs: (*vec.Builder).Abs, expr.Sqrt: (*vec.Builder).Sqrt,
	expr.Exp: vecmath.Exp, expr.Log: vecmath.Log, expr.Log10: vecmath.Log10, expr.Logistic: vecmath.Logistic,
	expr.Sin: vecmath.Sin, expr.Cos: vecmath.Cos, expr.Tan: vecmath.Tan,
	expr.Asin: vecmath.Asin, expr.Acos: vecmath.Acos, expr.Atan: vecmath.Atan,
	expr.Sinh: vecmath.Sinh, expr.Cosh: vecmath.Cosh, expr.Tanh: vecmath.Tanh, expr.TanhSlope: vecmath.TanhSlope,
	expr.Asinh: vecmath.Asinh, expr.Acosh: vecmath.Acosh, expr.Atanh: vecmath.Atanh,
}

var predicates = [expr.NumOps]vec.Predicate{
	expr.LT: vec.LT, expr.LE: vec.LE, expr.EQ: vec.EQ, expr.GE: vec.GE, expr.GT: vec.GT, expr.NE: vec.NE,
}

// isLowerable reports whether machine code can be made for a list. The others are interpreted.
func isLowerable(l *oplist.List) bool {
	for i := range l.Code {
		switch l.Code[i].Op {
		case expr.Call, expr.Rem, expr.Precision, expr.Round, expr.Trunc:
			return false
		}
	}
	return true
}

// lowering translates op-lists into the vector language.
type lowering struct {
	vec.Builder
	list   *oplist.List
	values []vec.Value
}

// lower returns code, some of it dead, that is valid until the next call.
func (b *lowering) lower(l *oplist.List) []vec.Instr {
	b.Reset()
	b.list, b.values = l, b.values[:0]
	written := 0
	for id := range l.Code {
		b.values = append(b.values, b.instruction(&l.Code[id]))
		for ; written < len(l.Outputs) && int(l.Outputs[written]) <= id; written++ {
			b.Emit(vec.Write, b.values[l.Outputs[written]], 0, 0, int32(written))
		}
	}
	return b.Code
}

func (b *lowering) instruction(in *oplist.Instr) vec.Value {
	switch in.Op {
	case expr.Const:
		return b.Const(in.Value())
	case expr.Var:
		return b.Emit(vec.Read, 0, 0, 0, in.Args[0])
	case expr.Param:
		return b.Emit(vec.Param, 0, 0, 0, in.Args[0])
	}
	x, y, z := b.values[in.Args[0]], b.values[in.Args[1]], b.values[in.Args[2]]
	switch in.Op {
	case expr.Add:
		return b.Add(x, y)
	case expr.Sub:
		return b.Sub(x, y)
	case expr.Mul:
		return b.Mul(x, y)
	case expr.MulAdd:
		return b.mulAdd(in)
	case expr.Div:
		return b.divide(x, y)
	case expr.IntDiv:
		return b.Round(b.divide(x, y), vec.TowardZero)
	case expr.Floor:
		return b.Round(x, vec.Down)
	case expr.Ceil:
		return b.Round(x, vec.Up)
	case expr.Atan2:
		return vecmath.Atan2(&b.Builder, x, y)
	case expr.Pow:
		return vecmath.Pow(&b.Builder, x, y)
	case expr.PowDown:
		return b.powDown(x, y, z)
	case expr.PowLog:
		atZero := b.Op2(vec.And, b.isZero(x), b.Compare(y, vec.GT, b.Const(0)))
		return b.Op2(vec.AndNot, atZero, b.Mul(z, vecmath.Log(&b.Builder, x)))
	case expr.Guard:
		return b.guard(x, y)
	case expr.If:
		holds, failed := b.condition(in.Args[0])
		return b.NaNWhere(failed, b.choose(holds, y, z))
	case expr.LT, expr.LE, expr.EQ, expr.GE, expr.GT, expr.NE:
		holds, failed := b.compare(in)
		return b.NaNWhere(failed, b.Op2(vec.And, holds, b.Const(1)))
	}
	return expansions[in.Op](&b.Builder, x)
}

// mulAdd folds negated operands into the instruction.
func (b *lowering) mulAdd(in *oplist.Instr) vec.Value {
	operand := func(i int) (value vec.Value, negated bool) {
		if inner := &b.list.Code[in.Args[i]]; inner.Op == expr.Neg {
			return b.values[inner.Args[0]], true
		}
		return b.values[in.Args[i]], false
	}
	x, xNegated := operand(0)
	y, yNegated := operand(1)
	switch z, zNegated := operand(2); {
	case xNegated != yNegated:
		return b.NegMulAdd(x, y, b.values[in.Args[2]])
	case zNegated:
		return b.MulSub(x, y, z)
	default:
		return b.MulAdd(x, y, z)
	}
}

// finite turns an infinity into NaN.
func (b *lowering) finite(x vec.Value) vec.Value { return b.MulAdd(x, b.Const(0), x) }

// guard turns x into NaN where by is huge, which is where this multiple of it overflows.
func (b *lowering) guard(x, by vec.Value) vec.Value {
	return b.MulAdd(b.Mul(by, b.Const(0x1p1024/expr.Huge)), b.Const(0), x)
}

func (b *lowering) isZero(x vec.Value) vec.Value { return b.Compare(x, vec.EQ, b.Const(0)) }

func (b *lowering) divide(x, y vec.Value) vec.Value {
	if divisor, known := b.Known(y); known && divisor != 0 {
		return b.Div(x, y)
	}
	return b.finite(b.Div(x, y))
}

// powDown divides the power above by the base, unless either power has lost digits to underflow.
func (b *lowering) powDown(base, exponent, above vec.Value) vec.Value {
	var atZero vec.Value
	if known, ok := b.Known(exponent); ok {
		atZero = b.Const(expr.Pow.Eval(0, known, 0))
	} else {
		atZero = b.NaNWhere(b.Compare(b.Const(0), vec.NotLE, exponent), b.Op2(vec.And, b.isZero(exponent), b.Const(1)))
	}
	quotient := b.finite(b.Mul(above, b.Div(b.Const(1), base)))
	underflowed := b.Compare(b.Op2(vec.Min, b.Abs(above), b.Abs(quotient)), vec.LT, b.Const(expr.SmallestNormal))
	return b.choose(b.isZero(base), atZero, b.NaNWhere(underflowed, b.guard(quotient, base)))
}

func (b *lowering) choose(mask, yes, no vec.Value) vec.Value {
	if value, known := b.Known(no); known && math.Float64bits(value) == 0 {
		return b.Op2(vec.And, mask, yes)
	}
	if value, known := b.Known(yes); known && math.Float64bits(value) == 0 {
		return b.Op2(vec.AndNot, mask, no)
	}
	return b.Select(mask, yes, no)
}

// condition returns the masks of the lanes in which a result is nonzero, and in which it is NaN.
func (b *lowering) condition(id oplist.ID) (holds, failed vec.Value) {
	if in := &b.list.Code[id]; in.Op.IsComparison() {
		return b.compare(in)
	}
	x := b.values[id]
	return b.Compare(x, vec.NE, b.Const(0)), b.Compare(x, vec.Unordered, x)
}

func (b *lowering) compare(in *oplist.Instr) (holds, failed vec.Value) {
	x, y := b.values[in.Args[0]], b.values[in.Args[1]]
	return b.Compare(x, predicates[in.Op], y), b.Compare(x, vec.Unordered, y)
}
