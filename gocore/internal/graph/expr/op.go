package expr

// Op is an operator, in a Graph or in an op-list.
type Op uint8

// Leaves.
const (
	Const Op = iota
	Var
	Param // in op-lists only: a constant that differs from lane to lane
	Given // depends on the model's parameters alone, and so is fixed during a call
	String
)

// Primitive operators have a value and a derivative rule in the table. An operand outside the
// domain, a pole included, gives NaN, and a NaN operand gives NaN, in a comparison too.
const (
	Add Op = iota + String + 1
	Sub
	Mul
	Div
	Neg
	Abs
	Sqrt
	Pow
	Rem
	IntDiv
	Floor
	Ceil
	Precision
	Round
	Trunc
	Exp
	Log
	Log10
	Sin
	Cos
	Tan
	Asin
	Acos
	Atan
	Atan2
	Sinh
	Cosh
	Tanh
	Asinh
	Acosh
	Atanh
	Logistic
	LT
	LE
	EQ
	GE
	GT
	NE
	If // b if a is nonzero, else c; the other branch may be anything, NaN included

	// Only derivative rules make these.
	TanhSlope // 1/cosh(a)^2
	PowDown   // a^b, given c = a^(b+1); NaN if a is beyond Huge, or if it underflows where c does not
	PowLog    // a^b log(a), given c = a^b
	Guard     // a, or NaN if b is beyond Huge
)

// List operators that the engine handles as they stand.
const (
	Sum Op = iota + Guard + 1
	Linear
	Call
	Element // a template, applied to the operands and to one row of its data
)

// Composite operators get their meaning from their rewriting into the operators above.
const (
	Less Op = iota + Element + 1
	SignPow
	Min
	Max
	Piecewise // operands: the constants slope, breakpoint, ..., slope, then the argument
	Not       // this and all that follow are logical, or count
	Or
	And
	Iff
	Implies
	IfSym
	ForAll
	Exists
	Count
	NumberOf
	NumberOfSym
	AtLeast
	AtMost
	Exactly
	NotAtLeast
	NotAtMost
	NotExactly
	AllDiff
	NotAllDiff

	NumOps
)

// Variadic is the arity of an operator that takes a list.
const Variadic = -1

// arities repeats the table's column in one cache line or two, for Graph.Operands.
var arities [256]int8

func init() {
	for op := range NumOps {
		arities[op] = table[op].arity
	}
}

// String returns the operator's name, as AMPL spells it where AMPL has it.
func (op Op) String() string { return table[op].name }

// Arity returns the number of operands, or Variadic.
func (op Op) Arity() int { return int(arities[op]) }

// IsLeaf reports whether the operator has no operands.
func (op Op) IsLeaf() bool { return op <= String }

// IsPrimitive reports whether Eval and Slope apply to the operator.
func (op Op) IsPrimitive() bool { return Add <= op && op <= Guard }

// HasPair reports a primitive operator of one or two operands, which Graph.Pair gives.
func (op Op) HasPair() bool { return Add <= op && op < If }

// IsComposite reports whether the operator must be rewritten before it is evaluated.
func (op Op) IsComposite() bool { return op >= Less }

// IsComparison reports whether the operator is one of LT, LE, EQ, GE, GT and NE.
func (op Op) IsComparison() bool { return LT <= op && op <= NE }

// Jumps reports an operator that is not continuous in its first operand.
func (op Op) Jumps() bool { return op.IsPrimitive() && !op.HasSlope(0) || op == Rem || op >= Not }

// Commutes reports whether swapping the first two operands leaves the result as it is.
func (op Op) Commutes() bool { return op == Add || op == Mul || op == EQ || op == NE }

// Eval returns the value of a primitive operator. It ignores operands beyond the arity.
func (op Op) Eval(a, b, c float64) float64 {
	switch row := &table[op]; row.arity {
	case 1:
		return row.unary(a)
	case 2:
		return row.binary(a, b)
	default:
		return row.ternary(a, b, c)
	}
}

// Unary returns the value function of a primitive operator of one operand.
func (op Op) Unary() func(a float64) float64 { return table[op].unary }

// Binary returns the value function of a primitive operator of two operands.
func (op Op) Binary() func(a, b float64) float64 { return table[op].binary }

// HasSlope reports whether a primitive operator's derivative in an operand can be nonzero.
func (op Op) HasSlope(operand int) bool { return table[op].slopes[operand] != nil }

// Slope builds a primitive operator's partial derivative in an operand for which HasSlope holds,
// without the common factor.
func (op Op) Slope(operand int, at Site) Term { return table[op].slopes[operand](at) }

// HasCommonFactor reports whether CommonFactor builds anything.
func (op Op) HasCommonFactor() bool { return table[op].common != nil }

// CommonFactor builds what all the slopes of a primitive operator are still to be multiplied by, if
// anything. Applied to an adjoint before the slope, and to a tangent after it, it keeps every product
// in the range of the values: a/b has the slope -a/b² in b, which underflows long before they do.
func (op Op) CommonFactor(at Site) (factor Term, ok bool) {
	if common := table[op].common; common != nil {
		return common(at), true
	}
	return Term{}, false
}
