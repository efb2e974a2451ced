package nl

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"amplnl/gocore/internal/graph/expr"
)

// pendingOp is an operator whose operands are still being read. Expressions are in prefix order and
// may be millions deep, so these stand on a stack of their own and not on Go's.
type pendingOp struct {
	op    expr.Op
	shape shape
	// first is the first operand, if the shape is awaitsSecond.
	first expr.ID
}

// pendingList is the rest of a pendingOp that awaits a list.
type pendingList struct {
	length  int32
	missing int32
	callee  int32
}

// shape says what a pendingOp does with its next operand.
type shape uint8

const (
	awaitsOnly shape = iota
	awaitsFirst
	awaitsSecond
	awaitsBase // of a square
	awaitsList // which grows at the end of reader.operands
)

// readExpression reads one whole expression. For a bare n0 it returns zero and adds no node.
func (r *reader) readExpression() expr.ID {
	for {
		r.poll()
		if root := r.readTidyTokens(); root != unread {
			return root
		}
		var node expr.ID
		switch letter := r.letter(); letter {
		case 'o':
			node = r.readOperator()
		case 'v':
			node = r.readVariable()
		case 'n', 'l', 's':
			node = r.addConstant(r.constant(letter))
		case 'f':
			node = r.readCall()
		case 'h':
			r.checkStringAllowed("a string")
			node = r.graph.String(r.literal())
		default:
			r.unexpected(r.field, "an operator, a number or a variable (o, n or v)")
		}
		r.endLine()
		if node != unread {
			if root := r.supply(node); root != unread {
				return root
			}
		}
	}
}

// supply hands a finished node to the innermost pending operator, and finishes every operator that
// this completes. It returns the root if that was the outermost, and otherwise unread.
func (r *reader) supply(node expr.ID) expr.ID {
	g := r.graph
	for depth := len(r.pending); depth > 0; depth-- {
		switch top := &r.pending[depth-1]; top.shape {
		case awaitsFirst:
			top.shape, top.first = awaitsSecond, node
			r.pending = r.pending[:depth]
			return unread
		case awaitsSecond:
			node = g.Binary(top.op, top.first, node)
		case awaitsOnly:
			node = g.Unary(top.op, node)
		case awaitsBase:
			node = g.Binary(top.op, node, r.operandConstant(2))
		case awaitsList:
			r.operands = append(r.operands, node)
			list := &r.lists[len(r.lists)-1]
			if list.missing--; list.missing > 0 {
				r.pending = r.pending[:depth]
				return unread
			}
			node, r.lists = r.finishList(top.op, *list), r.lists[:len(r.lists)-1]
		}
	}
	r.pending = r.pending[:0]
	return node
}

func (r *reader) addConstant(value float64) expr.ID {
	if len(r.pending) > 0 {
		return r.operandConstant(value)
	}
	return r.rootConstant(value)
}

// rootConstant gives a root a node of its own, which may get a name.
func (r *reader) rootConstant(value float64) expr.ID {
	if value == 0 {
		return zero
	}
	return r.graph.Const(value)
}

// goldenRatio is the multiplier of Fibonacci hashing.
const goldenRatio = 0x9e3779b97f4a7c15

// recentBits is the size of the hash by which a constant finds an equal one that came shortly before.
const recentBits = 8

// operandConstant shares a recent node if it can. Up to half of a file's tokens are constants, and
// most of those repeat.
func (r *reader) operandConstant(value float64) expr.ID {
	node := r.recentConstant(value)
	if node == 0 {
		node = r.graph.Const(value)
		r.recentValues[recentSlot(value)], r.recentNodes[recentSlot(value)] = math.Float64bits(value), node
	}
	return node
}

func recentSlot(value float64) uint64 {
	return math.Float64bits(value) * goldenRatio >> (64 - recentBits)
}

// recentConstant returns a recent node that has a value, or else 0.
func (r *reader) recentConstant(value float64) expr.ID {
	if slot := recentSlot(value); r.recentValues[slot] == math.Float64bits(value) {
		return r.recentNodes[slot]
	}
	return 0
}

// nodeOf returns the node of a variable or of a defined variable, or unread if there is none yet.
func (r *reader) nodeOf(index int) expr.ID {
	if uint(index) < uint(r.header.vars) {
		return expr.ID(index)
	}
	if i, defined := index-r.header.vars, r.model.Defined; uint(i) < uint(len(defined)) {
		return defined[i]
	}
	return unread
}

func (r *reader) readVariable() expr.ID {
	i := r.index(r.header.vars+r.header.defined, "a variable's index")
	node := r.nodeOf(i)
	if node == unread {
		r.failAt(r.field, fmt.Sprintf("defined variable %d before it is defined", i), fmt.Sprintf("segment V%d first", i))
	}
	return node
}

// readOperator makes an operator pending and returns unread, or returns the node of an empty list.
func (r *reader) readOperator() expr.ID {
	code := r.opcode()
	if uint(code) >= uint(len(operators)) || operators[code] == expr.Const {
		r.failAt(r.field, "the unknown opcode "+strconv.Itoa(code), "an operator of the .nl format")
	}
	if simpleOperators[code].op == expr.Const {
		return r.readListOperator(operators[code])
	}
	r.pending = append(r.pending, simpleOperators[code])
	return unread
}

func (r *reader) readListOperator(op expr.Op) expr.ID {
	if op == expr.IfSym {
		r.checkStringAllowed("a symbolic if")
	}
	if op.Arity() != expr.Variadic {
		return r.beginList(op, 0, op.Arity(), 0)
	}
	r.endLine()
	if op == expr.Piecewise {
		constants := r.readPieces()
		return r.beginList(op, constants, 1, 0)
	}
	return r.beginList(op, 0, r.count(leastOperands(op), "a number of operands"), 0)
}

// beginList starts a list, of which some operands may be in r.operands already.
func (r *reader) beginList(op expr.Op, present, missing, callee int) expr.ID {
	if present+missing >= expr.MaxNodes {
		panic(bailout{errTooManyNodes()})
	}
	list := pendingList{int32(present + missing), int32(missing), int32(callee)}
	if missing == 0 {
		return r.finishList(op, list)
	}
	r.operands = slices.Grow(r.operands, missing)
	r.pending, r.lists = append(r.pending, pendingOp{op: op, shape: awaitsList}), append(r.lists, list)
	return unread
}

func (r *reader) finishList(op expr.Op, list pendingList) expr.ID {
	start := len(r.operands) - int(list.length)
	operands := r.operands[start:]
	r.operands = r.operands[:start]
	if op == expr.Call {
		return r.graph.Call(int(list.callee), operands)
	}
	return r.graph.Node(op, operands...)
}

// readPieces reads the slopes of a piecewise-linear term and the breakpoints between them into
// r.operands, and returns how many there are of both.
func (r *reader) readPieces() int {
	constants := 2*r.count(1, "a number of slopes") - 1
	previous := math.Inf(-1)
	for i := range constants {
		r.poll()
		r.endLine()
		letter := r.letter()
		if letter != 'n' && letter != 'l' && letter != 's' {
			r.unexpected(r.field, "a constant slope or breakpoint")
		}
		value := r.constant(letter)
		if isBreakpoint := i%2 == 1; isBreakpoint {
			if value < previous || math.IsNaN(value) {
				r.failAt(r.field, fmt.Sprint("the breakpoint ", value), fmt.Sprint("one of at least ", previous))
			}
			previous = value
		}
		r.operands = append(r.operands, r.graph.Const(value))
	}
	return constants
}

func (r *reader) readCall() expr.ID {
	callee := r.index(len(r.model.Functions), "a function's index")
	function := r.model.Functions[callee]
	if function.Name == "" {
		r.failAt(r.field, fmt.Sprintf("a call of function %d before it is declared", callee), fmt.Sprintf("segment F%d first", callee))
	}
	n := r.count(0, "a number of arguments")
	if least := -(function.Arity + 1); n < least {
		r.failAt(r.field, counted(n, "argument"), fmt.Sprintf("at least %d for %s", least, function.Name))
	} else if function.Arity >= 0 && n != function.Arity {
		r.failAt(r.field, counted(n, "argument"), fmt.Sprintf("%d for %s", function.Arity, function.Name))
	}
	return r.beginList(expr.Call, 0, n, callee)
}

// checkStringAllowed fails unless the next operand may be a string, so that no arithmetic ever meets one.
func (r *reader) checkStringAllowed(found string) {
	expected := "a numeric expression"
	if len(r.pending) > 0 && r.pending[len(r.pending)-1].shape == awaitsList {
		switch parent, list := r.pending[len(r.pending)-1].op, r.lists[len(r.lists)-1]; {
		case parent == expr.NumberOfSym, parent == expr.IfSym && list.missing < list.length:
			return
		case parent == expr.Call:
			function := r.model.Functions[list.callee]
			if function.AcceptsStrings {
				return
			}
			expected += ", as " + function.Name + " is declared to take no strings"
		}
	}
	r.failAt(r.field, found, expected)
}
