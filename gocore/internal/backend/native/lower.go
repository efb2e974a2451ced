package native

import (
	"math"

	"amplnl/gocore/internal/backend/native/vec"
	"amplnl/gocore/internal/backend/native/vecmath"
	"amplnl/gocore/internal/compile/oplist"
	"amplnl/gocore/internal/compile/sweep"
	"amplnl/gocore/internal/graph/expr"
)

// rule lowers one instruction.
type rule func(b *lowering, in *oplist.Instr) vec.Value

// rules has an entry for each operator that has a vector form.
var rules = [expr.NumOps]rule{
	expr.Const: func(b *lowering, in *oplist.Instr) vec.Value { return b.Const(in.Value()) },
	expr.Var:   numbered(vec.Read),
	expr.Param: numbered(vec.Param),

	expr.Add: binary((*vec.Builder).Add), expr.Sub: binary((*vec.Builder).Sub), expr.Mul: binary((*vec.Builder).Mul),
	expr.Neg: unary((*vec.Builder).Neg), expr.Abs: unary((*vec.Builder).Abs), expr.Sqrt: unary((*vec.Builder).Sqrt),
	expr.Div: binary(divide), expr.IntDiv: binary(intDiv), expr.Floor: rounding(vec.Down), expr.Ceil: rounding(vec.Up),

	expr.Exp: unary(vecmath.Exp), expr.Log: unary(vecmath.Log), expr.Log10: unary(vecmath.Log10),
	expr.Sin: unary(vecmath.Sin), expr.Cos: unary(vecmath.Cos), expr.Tan: unary(vecmath.Tan),
	expr.Asin: unary(vecmath.Asin), expr.Acos: unary(vecmath.Acos), expr.Atan: unary(vecmath.Atan),
	expr.Sinh: unary(vecmath.Sinh), expr.Cosh: unary(vecmath.Cosh), expr.Tanh: unary(vecmath.Tanh),
	expr.Asinh: unary(vecmath.Asinh), expr.Acosh: unary(vecmath.Acosh), expr.Atanh: unary(vecmath.Atanh),
	expr.Pow: binary(vecmath.Pow), expr.Atan2: binary(vecmath.Atan2), expr.Logistic: unary(vecmath.Logistic),

	expr.LT: (*lowering).truth, expr.LE: (*lowering).truth, expr.EQ: (*lowering).truth,
	expr.GE: (*lowering).truth, expr.GT: (*lowering).truth, expr.NE: (*lowering).truth, expr.If: ternary(branch),

	expr.TanhSlope: unary(vecmath.TanhSlope), expr.Guard: binary(guard),
	expr.PowDown: ternary(powDown), expr.PowLog: ternary(powLog),
}

func numbered(op vec.Op) rule {
	return func(b *lowering, in *oplist.Instr) vec.Value { return b.Emit(op, 0, 0, 0, in.Args[0]) }
}

func unary(f func(b *vec.Builder, x vec.Value) vec.Value) rule {
	return func(b *lowering, in *oplist.Instr) vec.Value { return f(&b.Builder, b.values[in.Args[0]]) }
}

func binary(f func(b *vec.Builder, x, y vec.Value) vec.Value) rule {
	return func(b *lowering, in *oplist.Instr) vec.Value {
		return f(&b.Builder, b.values[in.Args[0]], b.values[in.Args[1]])
	}
}

func ternary(f func(b *vec.Builder, x, y, z vec.Value) vec.Value) rule {
	return func(b *lowering, in *oplist.Instr) vec.Value {
		return f(&b.Builder, b.values[in.Args[0]], b.values[in.Args[1]], b.values[in.Args[2]])
	}
}

func rounding(to vec.Rounding) rule {
	return unary(func(b *vec.Builder, x vec.Value) vec.Value { return b.Round(x, to) })
}

var predicates = [expr.NumOps]vec.Predicate{
	expr.LT: vec.LT, expr.LE: vec.LE, expr.EQ: vec.EQ, expr.GE: vec.GE, expr.GT: vec.GT, expr.NE: vec.NE,
}

// isLowerable reports whether machine code can be made for a list. The others are interpreted.
func isLowerable(l *oplist.List) bool {
	for i := range l.Code {
		if rules[l.Code[i].Op] == nil {
			return false
		}
	}
	return true
}

// lowering translates op-lists into the vector language.
type lowering struct {
	vec.Builder
	values []vec.Value
}

// lower returns code, some of it dead, that is valid until the next call. The writes of a pair come
// together, the lower number first. Write ports beyond the outputs are the marks of a sieve.
func (b *lowering) lower(s *sweep.Sweep, partners []int32) []vec.Instr {
	b.Reset()
	l := s.Code
	marks := make([]vec.Value, len(s.Marks()))
	for i := range marks {
		marks[i] = b.Const(0)
	}
	write := func(number int32) {
		value := b.values[l.Outputs[number]]
		if s.Sifts(int(number)) {
			isHeld, mark := b.Compare(b.Abs(value), vec.NotLE, b.Const(math.MaxFloat64)), &marks[number/sweep.OutputsPerMark]
			*mark = b.Op2(vec.Or, *mark, b.Op2(vec.And, isHeld, b.Bits(1<<(number%sweep.OutputsPerMark))))
			value = b.Op2(vec.AndNot, isHeld, value)
		}
		b.Emit(vec.Write, value, 0, 0, number)
	}
	b.values = b.values[:0]
	written := int32(0)
	for id := range l.Code {
		in := &l.Code[id]
		b.values = append(b.values, rules[in.Op](b, in))
		for ; int(written) < len(l.Outputs) && int(l.Outputs[written]) <= id; written++ {
			switch partner := partners[written]; {
			case partner < 0:
				write(written)
			case partner < written:
				write(partner)
				write(written)
			}
		}
	}
	for i, mark := range marks {
		b.Emit(vec.Write, mark, 0, 0, int32(len(l.Outputs)+i))
	}
	return b.Code
}

// finite turns an infinity into NaN.
func finite(b *vec.Builder, x vec.Value) vec.Value { return b.MulAdd(x, b.Const(0), x) }

// guard turns x into NaN where by is huge, which is where this multiple of it overflows.
func guard(b *vec.Builder, x, by vec.Value) vec.Value {
	return b.MulAdd(b.Mul(by, b.Const(0x1p1024/expr.Huge)), b.Const(0), x)
}

func isZero(b *vec.Builder, x vec.Value) vec.Value { return b.Compare(x, vec.EQ, b.Const(0)) }

func divide(b *vec.Builder, x, y vec.Value) vec.Value { return finite(b, b.Div(x, y)) }

func intDiv(b *vec.Builder, x, y vec.Value) vec.Value {
	return b.Round(divide(b, x, y), vec.TowardZero)
}

func powLog(b *vec.Builder, base, exponent, power vec.Value) vec.Value {
	atZero := b.Op2(vec.And, isZero(b, base), b.Compare(exponent, vec.GT, b.Const(0)))
	return b.Op2(vec.AndNot, atZero, b.Mul(power, vecmath.Log(b, base)))
}

// powDown divides the power above by the base, unless either power has lost digits to underflow.
func powDown(b *vec.Builder, base, exponent, above vec.Value) vec.Value {
	var atZero vec.Value
	if known, ok := b.Known(exponent); ok {
		atZero = b.Const(expr.Pow.Eval(0, known, 0))
	} else {
		atZero = b.NaNWhere(b.Compare(b.Const(0), vec.NotLE, exponent), b.Op2(vec.And, isZero(b, exponent), b.Const(1)))
	}
	quotient := finite(b, b.Mul(above, b.Div(b.Const(1), base)))
	underflowed := b.Compare(b.Op2(vec.Min, b.Abs(above), b.Abs(quotient)), vec.LT, b.Const(expr.SmallestNormal))
	return b.Select(isZero(b, base), atZero, b.NaNWhere(underflowed, guard(b, quotient, base)))
}

func (b *lowering) truth(in *oplist.Instr) vec.Value {
	x, y := b.values[in.Args[0]], b.values[in.Args[1]]
	holds, failed := b.Compare(x, predicates[in.Op], y), b.Compare(x, vec.Unordered, y)
	return b.NaNWhere(failed, b.Op2(vec.And, holds, b.Const(1)))
}

func branch(b *vec.Builder, condition, yes, no vec.Value) vec.Value {
	holds, failed := b.Compare(condition, vec.NE, b.Const(0)), b.Compare(condition, vec.Unordered, condition)
	return b.NaNWhere(failed, b.Select(holds, yes, no))
}
