package enginetest

// opcode is an operator's number in .nl files.
type opcode int

const (
	opAdd, opSub, opMul, opDiv, opRem, opPow, opLess       opcode = 0, 1, 2, 3, 4, 5, 6
	opMin, opMax, opFloor, opCeil, opAbs, opNeg            opcode = 11, 12, 13, 14, 15, 16
	opOr, opAnd, opNot, opIf                               opcode = 20, 21, 34, 35
	opLT, opLE, opEQ, opGE, opGT, opNE                     opcode = 22, 23, 24, 28, 29, 30
	opTanh, opTan, opSqrt, opSinh, opSin, opLog10          opcode = 37, 38, 39, 40, 41, 42
	opLog, opExp, opCosh, opCos, opAtanh, opAtan2          opcode = 43, 44, 45, 46, 47, 48
	opAtan, opAsinh, opAsin, opAcosh, opAcos, opSum        opcode = 49, 50, 51, 52, 53, 54
	opIntDiv, opPrecision, opRound, opTrunc                opcode = 55, 56, 57, 58
	opCount, opNumberOf, opNumberOfSym                     opcode = 59, 60, 61
	opAtLeast, opAtMost, opPiecewise, opIfSym, opExactly   opcode = 62, 63, 64, 65, 66
	opNotAtLeast, opNotAtMost, opNotExactly                opcode = 67, 68, 69
	opForAll, opExists, opImplies, opIff                   opcode = 70, 71, 72, 73
	opAllDiff, opNotAllDiff, opLogistic, opSignPow         opcode = 74, 75, 79, 80
	constantNode, variableNode, stringNode, definitionNode opcode = -1, -2, -3, -4
)

// expr is an expression. One that is used twice is written out twice, unless it is a definition.
type expr struct {
	op       opcode
	args     []*expr
	constant float64
	variable int
	text     string
	linear   []term // of a definition, added to its one operand
}

type term struct {
	variable int
	coef     float64
}

func num(value float64) *expr              { return &expr{op: constantNode, constant: value} }
func variable(j int) *expr                 { return &expr{op: variableNode, variable: j} }
func str(text string) *expr                { return &expr{op: stringNode, text: text} }
func apply(op opcode, args ...*expr) *expr { return &expr{op: op, args: args} }

// define returns a defined variable.
func define(e *expr, linear ...term) *expr {
	return &expr{op: definitionNode, args: []*expr{e}, linear: linear}
}

func add(a, b *expr) *expr               { return apply(opAdd, a, b) }
func sub(a, b *expr) *expr               { return apply(opSub, a, b) }
func mul(a, b *expr) *expr               { return apply(opMul, a, b) }
func div(a, b *expr) *expr               { return apply(opDiv, a, b) }
func pow(a *expr, b float64) *expr       { return apply(opPow, a, num(b)) }
func scale(k float64, a *expr) *expr     { return mul(num(k), a) }
func sin(a *expr) *expr                  { return apply(opSin, a) }
func log(a *expr) *expr                  { return apply(opLog, a) }
func sqrt(a *expr) *expr                 { return apply(opSqrt, a) }
func sum(terms ...*expr) *expr           { return apply(opSum, terms...) }
func above(a *expr, k float64) *expr     { return apply(opGT, a, num(k)) }
func ifElse(condition, a, b *expr) *expr { return apply(opIf, condition, a, b) }

// piecewise takes its steps as slope, breakpoint, ..., slope.
func piecewise(argument *expr, steps ...float64) *expr {
	return apply(opPiecewise, append(tabulate(len(steps), func(i int) *expr { return num(steps[i]) }), argument)...)
}

func tabulate[T any](count int, item func(i int) T) []T {
	items := make([]T, count)
	for i := range items {
		items[i] = item(i)
	}
	return items
}
