package nl

import (
	"slices"

	"amplnl/gocore/internal/graph/expr"
)

// opSquare is the opcode of a^2, which has no token for its exponent.
const opSquare = 77

// operators maps opcodes to operators. A gap holds expr.Const.
var operators = [...]expr.Op{
	0: expr.Add, 1: expr.Sub, 2: expr.Mul, 3: expr.Div, 4: expr.Rem, 5: expr.Pow, 6: expr.Less,
	11: expr.Min, 12: expr.Max, 13: expr.Floor, 14: expr.Ceil, 15: expr.Abs, 16: expr.Neg,
	20: expr.Or, 21: expr.And, 22: expr.LT, 23: expr.LE, 24: expr.EQ, 28: expr.GE, 29: expr.GT, 30: expr.NE,
	34: expr.Not, 35: expr.If,
	37: expr.Tanh, 38: expr.Tan, 39: expr.Sqrt, 40: expr.Sinh, 41: expr.Sin, 42: expr.Log10, 43: expr.Log,
	44: expr.Exp, 45: expr.Cosh, 46: expr.Cos, 47: expr.Atanh, 48: expr.Atan2, 49: expr.Atan,
	50: expr.Asinh, 51: expr.Asin, 52: expr.Acosh, 53: expr.Acos,
	54: expr.Sum, 55: expr.IntDiv, 56: expr.Precision, 57: expr.Round, 58: expr.Trunc,
	59: expr.Count, 60: expr.NumberOf, 61: expr.NumberOfSym,
	62: expr.AtLeast, 63: expr.AtMost, 64: expr.Piecewise, 65: expr.IfSym, 66: expr.Exactly,
	67: expr.NotAtLeast, 68: expr.NotAtMost, 69: expr.NotExactly,
	70: expr.ForAll, 71: expr.Exists, 72: expr.Implies, 73: expr.Iff, 74: expr.AllDiff, 75: expr.NotAllDiff,
	// These three were once internal to AMPL's library, and have leaked into files.
	76: expr.Pow, opSquare: expr.Pow, 78: expr.Pow,
	79: expr.Logistic, 80: expr.SignPow,
}

// opcodes holds one more than each operator's lowest opcode, or 0.
var opcodes = func() (codes [expr.NumOps]uint8) {
	for code, op := range slices.Backward(operators[:]) {
		if op != expr.Const {
			codes[op] = uint8(code + 1)
		}
	}
	return codes
}()

// Opcode returns the number by which a file gives an operator, if it has one.
func Opcode(op expr.Op) (code int, ok bool) { return int(opcodes[op]) - 1, opcodes[op] > 0 }

// simpleOperators holds, ready for the stack, the operators that have one or two operands.
var simpleOperators = func() (simple [256]pendingOp) {
	for code, op := range operators {
		switch {
		case code == opSquare:
			simple[code] = pendingOp{op: op, shape: awaitsBase}
		case op.Arity() == 1:
			simple[code] = pendingOp{op: op, shape: awaitsOnly}
		case op.Arity() == 2:
			simple[code] = pendingOp{op: op, shape: awaitsFirst}
		}
	}
	return simple
}()

// leastOperands returns the length of the shortest list on which an operator has a meaning.
func leastOperands(op expr.Op) int {
	if op == expr.Min || op == expr.Max || op == expr.NumberOf || op == expr.NumberOfSym {
		return 1
	}
	return 0
}
