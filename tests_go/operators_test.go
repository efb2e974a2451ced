package enginetest

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"amplnl/gocore"
)

// laneCounts has every width of vector, full and ragged, and more than the portable back end's block.
var laneCounts = effort([]int{1, 2, 3, 4, 5, 8, 9, 67}, []int{1, 9})

// form is an expression in two operands.
type form func(a, b *expr) *expr

func unary(op opcode) form  { return func(a, _ *expr) *expr { return apply(op, a) } }
func binary(op opcode) form { return func(a, b *expr) *expr { return apply(op, a, b) } }
func withRight(op opcode, k float64) form {
	return func(a, _ *expr) *expr { return apply(op, a, num(k)) }
}
func withLeft(op opcode, k float64) form {
	return func(a, _ *expr) *expr { return apply(op, num(k), a) }
}

// inLanes has a row for each pair of variables, and their sum as its objective.
func inLanes(shape form, lanes int) *model {
	rows := tabulate(lanes, func(i int) *expr { return shape(variable(i), variable(lanes+i)) })
	return modelOf(2*lanes, sum(rows...), rows...)
}

// checkInLanes compares a form with the reference at points whose coordinates come from draw.
func checkInLanes(t *testing.T, shape form, draw func(count int) []float64) {
	for _, lanes := range laneCounts {
		m := inLanes(shape, lanes)
		nl, truths := m.nl(), tabulate(1+effort(8, 2)/lanes, func(int) *truth { return m.at(draw(m.vars)) })
		onEachBackend(t, func(t *testing.T, options gocore.Options) {
			p := load(t, nl, options)
			for i, tr := range truths {
				if err := tr.check(p, argumentsAt(tr.x, lanes, seeded(i))); err != nil || tr.objective.failingOrder() != neverFails {
					t.Fatalf("%d lanes at %v: %v", lanes, tr.x, err)
				}
			}
		})
	}
}

func TestOperatorsAtOrdinaryPoints(t *testing.T) {
	t.Parallel()
	test := func(name string, shape form, low, high float64) {
		random := seeded(1)
		t.Run(name, func(t *testing.T) {
			checkInLanes(t, shape, func(count int) []float64 { return uniform(random, count, low, high) })
		})
	}
	for _, group := range []struct {
		ops       []opcode
		low, high float64
	}{
		{[]opcode{opNeg, opAbs, opFloor, opCeil, opExp, opSin, opCos, opTan, opAtan, opSinh, opCosh, opTanh, opAsinh, opLogistic}, -5, 5},
		{[]opcode{opSqrt, opLog, opLog10, opAcosh}, 1.1, 50},
		{[]opcode{opAsin, opAcos, opAtanh}, -0.95, 0.95},
	} {
		for _, op := range group.ops {
			test(fmt.Sprint("o", op), unary(op), group.low, group.high)
		}
	}
	for _, op := range []opcode{opAdd, opSub, opMul, opDiv, opRem, opIntDiv, opLess, opMin, opMax, opAtan2, opPow, opSignPow} {
		low := -3.0
		if op == opPow {
			low = 0.1
		}
		test(fmt.Sprint("o", op, "(a,b)"), binary(op), low, 3)
		test(fmt.Sprint("o", op, "(a,k)"), withRight(op, 1.3), low, 3)
		test(fmt.Sprint("o", op, "(k,a)"), withLeft(op, 1.3), low, 3)
		test(fmt.Sprint("o", op, " with constants by lane"), func(a, b *expr) *expr {
			k := num(1.1 + float64(a.variable)/50)
			return mul(apply(op, a, k), apply(op, k, b))
		}, low, 3)
	}
	for _, exponent := range []float64{-3, -2, -1, 0, 1, 2, 3, 4, 5, 8, 9, 10, 64, 65} {
		test(fmt.Sprint("a^", exponent), withRight(opPow, exponent), -3, 3)
	}
	for _, exponent := range []float64{-2.5, -0.5, 0.5, 1.5, 2.5, 7.5} {
		test(fmt.Sprint("a^", exponent), withRight(opPow, exponent), 0.1, 3)
	}
	for _, op := range []opcode{opPrecision, opRound, opTrunc} {
		test(fmt.Sprint("o", op), func(a, b *expr) *expr { return mul(apply(op, a, num(2)), b) }, -30, 30)
	}
	test("piecewise", func(a, _ *expr) *expr { return piecewise(a, 1, -2, 3, -0.5, -1, 1, 0.25, 2.5, 4) }, -4, 4)
	test("piecewise of a product", func(a, b *expr) *expr { return piecewise(mul(a, b), 1, 0.5, 3) }, -2, 2)
}

// Small whole numbers meet every tie, and the product shows that a truth value has no derivative.
func TestLogicalOperators(t *testing.T) {
	t.Parallel()
	word := func(condition *expr) *expr { return apply(opIfSym, condition, str("yes"), str("no way")) }
	forms := map[string]form{
		"not":          unary(opNot),
		"if":           func(a, b *expr) *expr { return ifElse(a, sin(b), pow(b, 3)) },
		"implies":      func(a, b *expr) *expr { return apply(opImplies, a, b, above(b, 0)) },
		"count of one": unary(opCount),
		"strings":      func(a, b *expr) *expr { return apply(opNumberOfSym, word(a), str("yes"), word(b), str("no")) },
	}
	for _, op := range slices.Concat(slices.Collect(maps.Keys(comparisons)), []opcode{opOr, opAnd, opIff}) {
		forms[fmt.Sprint("o", op)] = binary(op)
	}
	for _, op := range []opcode{opCount, opNumberOf, opForAll, opExists, opAllDiff, opNotAllDiff} {
		forms[fmt.Sprint("o", op)] = func(a, b *expr) *expr { return apply(op, a, above(b, 0), b) }
	}
	for name, shape := range forms {
		random := seeded(2)
		t.Run(name, func(t *testing.T) {
			checkInLanes(t, func(a, b *expr) *expr { return mul(shape(a, b), add(a, num(5))) }, func(count int) []float64 {
				return tabulate(count, func(int) float64 { return float64(random.IntN(4) - 1) })
			})
		})
	}
}

func TestLogicalConstraints(t *testing.T) {
	a, b := variable(0), variable(1)
	m := &model{vars: 2, logical: []*expr{above(a, 0), apply(opOr, above(a, 0), above(log(b), 0)), apply(opAllDiff, a, b)}}
	p, got := load(t, m.nl(), gocore.Options{}), make([]bool, 3)
	for x, want := range map[[2]float64][]bool{{1, -1}: {true, true, true}, {-1, 2}: {false, true, true}, {0.5, 0.5}: {true, true, false}} {
		if must(t, p.Logical(x[:], got)); !slices.Equal(got, want) {
			t.Errorf("at %v: got %v, want %v", x, got, want)
		}
	}
	wantFailure(t, p.Logical([]float64{-1, -1}, got), -1, 0, "cannot evaluate log(-1) in logical constraint 1")
}
