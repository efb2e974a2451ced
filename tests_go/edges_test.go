package enginetest

import (
	"math"
	"slices"
	"testing"

	"amplnl/gocore"
)

// edge states an operator's partials at a point. NaN marks one that does not exist.
type edge struct {
	name  string
	shape form
	a, b  float64
	want  partials
}

var (
	nan       = math.NaN()
	undefined = partials{nan}
)

func steps(values ...float64) form { return func(a, _ *expr) *expr { return piecewise(a, values...) } }

var kinks = []edge{
	{"abs at 0", unary(opAbs), 0, 0, partials{0, 1}},
	{"abs at -0", unary(opAbs), math.Copysign(0, -1), 0, partials{0, 1}},
	{"floor at a jump", unary(opFloor), -2, 0, partials{-2}},
	{"ceil at a jump", unary(opCeil), 3, 0, partials{3}},
	{"less at a tie", binary(opLess), 2, 2, partials{0, 1, -1}},
	{"less of a constant", withRight(opLess, 1), 2, 0, partials{1, 1}},
	{"min at a tie", binary(opMin), 2, 2, partials{2, 1, 0}},
	{"max at a tie", binary(opMax), 2, 2, partials{2, 1, 0}},
	{"min at a later tie", func(a, b *expr) *expr { return apply(opMin, num(9), b, a, num(2), a) }, 2, 2, partials{2, 0, 1}},
	{"max tied with a constant", withLeft(opMax, 2), 2, 0, partials{2}},
	{"min of one", unary(opMin), 2, 0, partials{2, 1}},
	{"rem of a negative", binary(opRem), -7, 2, partials{-1, 1, 3}},
	{"rem where a/b rounds up", binary(opRem), 1, 0.1, partials{0.09999999999999995, 1, -9}},
	{"div of a negative", binary(opIntDiv), -7, 2, partials{-3}},
	{"precision at a tie", binary(opPrecision), 1250, 2, partials{1200}},
	{"precision 0", binary(opPrecision), 1.2345, 0, partials{1.2345}},
	{"round at a tie", binary(opRound), 2.5, 0, partials{2}},
	{"round to tens", binary(opRound), 25, -1, partials{20}},
	{"round below a tie", binary(opRound), 2.675, 2, partials{2.67}},
	{"trunc of a round number", binary(opTrunc), 0.3, 1, partials{0.3}},
	{"trunc of a negative", binary(opTrunc), -2.79, 1, partials{-2.7}},
	{"piecewise", steps(1, 2, 3), 3, 0, partials{5, 3}},
	{"piecewise at a positive breakpoint", steps(1, 2, 3), 2, 0, partials{2, 1}},
	{"piecewise at breakpoint 0", steps(1, 0, 3), 0, 0, partials{0, 3}},
	{"piecewise at a negative breakpoint", steps(1, -2, 3), -2, 0, partials{-6, 3}},
	{"piecewise just left of 0", steps(1, -2, 3), -1, 0, partials{-3, 3}},
	{"or stops early", func(a, b *expr) *expr { return apply(opOr, a, log(b)) }, 1, -1, partials{1}},
	{"and stops early", func(a, b *expr) *expr { return apply(opAnd, a, log(b)) }, 0, -1, partials{0}},
	{"exists stops early", func(a, b *expr) *expr { return apply(opExists, num(0), a, log(b)) }, 1, -1, partials{1}},
	{"forall goes on", func(a, b *expr) *expr { return apply(opForAll, b, a, log(b)) }, 1, -1, undefined},
	{"a condition needs no slope", func(a, b *expr) *expr { return ifElse(above(sqrt(a), 1), a, b) }, 0, 3, partials{3, 0, 1}},
	{"a lesser operand needs no slope", func(a, b *expr) *expr { return apply(opMax, sqrt(a), b) }, 0, 3, partials{3, 0, 1}},
	{"a factor of 0", func(a, b *expr) *expr { return add(scale(0, log(a)), b) }, -1, 3, partials{3, 0, 1}},
	{"a numerator of 0", func(a, b *expr) *expr { return add(sqrt(div(num(0), a)), b) }, 2, 3, partials{3, 0, 1}},
}

var domainEdges = []edge{
	{"a/0", binary(opDiv), 1, 0, undefined},
	{"0/0", binary(opDiv), 0, 0, undefined},
	{"a/constant 0", withRight(opDiv, 0), 1, 0, undefined},
	{"constant 0/0", func(a, _ *expr) *expr { return add(a, div(num(0), num(0))) }, 1, 0, undefined},
	{"a pole does not vanish", func(a, b *expr) *expr { return apply(opAtan, div(a, b)) }, 1, 0, undefined},
	{"log 0 does not vanish", func(a, _ *expr) *expr { return apply(opExp, log(a)) }, 0, 0, undefined},
	{"a failure does not vanish in a^0", func(a, _ *expr) *expr { return pow(log(a), 0) }, -1, 0, undefined},
	{"a failure does not vanish in 1^a", func(a, _ *expr) *expr { return apply(opPow, num(1), log(a)) }, -1, 0, undefined},
	{"a failure does not cancel", func(a, _ *expr) *expr { return sub(log(a), log(a)) }, -1, 0, undefined},
	{"a constant that fails", func(a, _ *expr) *expr { return add(a, log(num(-1))) }, 1, 0, undefined},
	{"rem by 0", binary(opRem), 1, 0, undefined},
	{"div by 0", binary(opIntDiv), 1, 0, undefined},
	{"sqrt of a negative", unary(opSqrt), -1e-300, 0, undefined},
	{"sqrt at 0", unary(opSqrt), 0, 0, partials{0, nan}},
	{"a sqrt(a) at 0", func(a, _ *expr) *expr { return mul(a, sqrt(a)) }, 0, 0, partials{0, nan}},
	{"log at 0", unary(opLog), 0, 0, undefined},
	{"log of a negative", unary(opLog), -1, 0, undefined},
	{"log10 at 0", unary(opLog10), 0, 0, undefined},
	{"exp overflows", unary(opExp), 710, 0, undefined},
	{"sinh overflows", unary(opSinh), -711, 0, undefined},
	{"cosh overflows", unary(opCosh), 711, 0, undefined},
	{"atanh at 1", unary(opAtanh), 1, 0, undefined},
	{"atanh at -1", unary(opAtanh), -1, 0, undefined},
	{"atan2 at the origin", binary(opAtan2), 0, 0, partials{0, nan, nan}},
	{"atan2 on its cut", binary(opAtan2), 0, -1, partials{math.Pi, -1, 0, 0, -1, 0}},
	{"asin at 1", unary(opAsin), 1, 0, partials{math.Pi / 2, nan}},
	{"asin beyond 1", unary(opAsin), 1 + 0x1p-52, 0, undefined},
	{"acos at -1", unary(opAcos), -1, 0, partials{math.Pi, nan}},
	{"acos beyond -1", unary(opAcos), -1 - 0x1p-52, 0, undefined},
	{"acosh at 1", unary(opAcosh), 1, 0, partials{0, nan}},
	{"acosh below 1", unary(opAcosh), 1 - 0x1p-53, 0, undefined},
}

var powers = []edge{
	{"(-2)^3", withRight(opPow, 3), -2, 0, curve(-8, 12, -12)},
	{"(-2)^-2", withRight(opPow, -2), -2, 0, curve(0.25, 0.25, 0.375)},
	{"(-1)^101", withRight(opPow, 101), -1, 0, curve(-1, 101, -10100)},
	{"(-2)^1.5", withRight(opPow, 1.5), -2, 0, undefined},
	{"(-2)^0.3", withRight(opPow, 0.3), -2, 0, undefined},
	{"0^-1", withRight(opPow, -1), 0, 0, undefined},
	{"0^-2", withRight(opPow, -2), 0, 0, undefined},
	{"0^-0.5", withRight(opPow, -0.5), 0, 0, undefined},
	{"0^0", withRight(opPow, 0), 0, 0, curve(1, 0, 0)},
	{"0^0.3", withRight(opPow, 0.3), 0, 0, curve(0, nan, nan)},
	{"0^0.5", withRight(opPow, 0.5), 0, 0, curve(0, nan, nan)},
	{"0^1", withRight(opPow, 1), 0, 0, curve(0, 1, 0)},
	{"0^1.3", withRight(opPow, 1.3), 0, 0, curve(0, 0, nan)},
	{"0^1.5", withRight(opPow, 1.5), 0, 0, curve(0, 0, nan)},
	{"0^2", withRight(opPow, 2), 0, 0, curve(0, 0, 2)},
	{"0^2.3", withRight(opPow, 2.3), 0, 0, curve(0, 0, 0)},
	{"0^2.5", withRight(opPow, 2.5), 0, 0, curve(0, 0, 0)},
	{"0^3", withRight(opPow, 3), 0, 0, curve(0, 0, 0)},
	{"0^12", withRight(opPow, 12), 0, 0, curve(0, 0, 0)},
	{"a^b at (-2, 3)", binary(opPow), -2, 3, partials{-8, 12, nan}},
	{"a^b at (-2, 0.5)", binary(opPow), -2, 0.5, undefined},
	{"a^b at (0, -1)", binary(opPow), 0, -1, undefined},
	{"a^b at (0, 0)", binary(opPow), 0, 0, partials{1, 0, nan}},
	{"a^b at (0, 0.5)", binary(opPow), 0, 0.5, partials{0, nan}},
	{"a^b at (0, 1)", binary(opPow), 0, 1, partials{0, 1, 0, 0, nan}},
	{"a^b at (0, 1.5)", binary(opPow), 0, 1.5, partials{0, 0, 0, nan}},
	{"a^b at (0, 2)", binary(opPow), 0, 2, partials{0, 0, 0, 2}},
	{"a^b at (0, 3)", binary(opPow), 0, 3, partials{}},
	{"a^b at (2, 0)", binary(opPow), 2, 0, partials{1, 0, math.Ln2, 0, 0.5, math.Ln2 * math.Ln2}},
	{"a^b at (2, 1)", binary(opPow), 2, 1, partials{2, 1, 2 * math.Ln2, 0, 1 + math.Ln2, 2 * math.Ln2 * math.Ln2}},
	{"a^b at (1, 5)", binary(opPow), 1, 5, partials{1, 5, 0, 20, 1, 0}},
	{"(-2)^a", withLeft(opPow, -2), 3, 0, curve(-8, nan, nan)},
	{"0^a", withLeft(opPow, 0), 1.5, 0, curve(0, 0, 0)},
	{"signpow(-3, 2)", withRight(opSignPow, 2), -3, 0, curve(-9, 6, -2)},
	{"signpow(-4, 1.5)", withRight(opSignPow, 1.5), -4, 0, curve(-8, 3, -0.375)},
	{"signpow(0, 1)", withRight(opSignPow, 1), 0, 0, curve(0, 1, 0)},
	{"signpow(0, 1.5)", withRight(opSignPow, 1.5), 0, 0, curve(0, 0, nan)},
}

const sinOf1e22, cosOf1e22 = -0.8522008497671888, 0.5232147853951389

var extremes = []edge{
	{"sin 1e22", unary(opSin), 1e22, 0, curve(sinOf1e22, cosOf1e22, -sinOf1e22)},
	{"cos 1e22", unary(opCos), 1e22, 0, curve(cosOf1e22, -sinOf1e22, -cosOf1e22)},
	{"tan 1e22", unary(opTan), 1e22, 0, curve(sinOf1e22/cosOf1e22, 1/cosOf1e22/cosOf1e22, 2*sinOf1e22/cosOf1e22/cosOf1e22/cosOf1e22)},
	{"sin 1e22 in a condition", func(a, b *expr) *expr { return ifElse(above(sin(a), 0), a, b) }, 1e22, 3, partials{3, 0, 1}},
	{"exp underflows", unary(opExp), -800, 0, partials{}},
	{"log of a subnormal", unary(opLog), 5e-324, 0, partials{-1074 * math.Ln2, nan}},
	{"asinh 1e-20", unary(opAsinh), 1e-20, 0, curve(1e-20, 1, -1e-20)},
	{"asinh 1e200", unary(opAsinh), 1e200, 0, curve(math.Ln2+200*math.Ln10, 1e-200, 0)},
	{"acosh 1e200", unary(opAcosh), 1e200, 0, curve(math.Ln2+200*math.Ln10, 1e-200, 0)},
	{"atan 1e200", unary(opAtan), 1e200, 0, curve(math.Pi/2, 0, 0)},
	{"atan2 of large numbers", binary(opAtan2), 1e200, 1e200, partials{math.Pi / 4, 5e-201, -5e-201}},
	{"atan2 of small numbers", binary(opAtan2), 3e-100, 4e-100, partials{0.6435011087932844, 0.16e100, -0.12e100, -0.0384e200, -0.0112e200, 0.0384e200}},
	{"tanh 30", unary(opTanh), 30, 0, curve(1, 4*math.Exp(-60), -8*math.Exp(-60))},
	{"tanh 800", unary(opTanh), 800, 0, curve(1, 0, 0)},
	{"logistic -400", unary(opLogistic), -400, 0, curve(math.Exp(-400), math.Exp(-400), math.Exp(-400))},
	{"logistic 40", unary(opLogistic), 40, 0, curve(1, math.Exp(-40), -math.Exp(-40))},
	{"logistic -800", unary(opLogistic), -800, 0, partials{}},
	{"a power that underflows before its slope", withRight(opPow, 2.25), 0x1p-600, 0, curve(0, 2.25*0x1p-750, 2.25*1.25*0x1p-150)},
	{"a product overflows", binary(opMul), 1e200, 1e200, undefined},
	{"(a - 1e8)^2", func(a, _ *expr) *expr { return pow(sub(a, num(1e8)), 2) }, 1e8 + 0x1p-20, 0, curve(0x1p-40, 0x1p-19, 2)},
	{"3(a - 1e8)", func(a, _ *expr) *expr { return scale(3, sub(a, num(1e8))) }, 1e8 + 0x1p-26, 0, curve(3*0x1p-26, 3, 0)},
	{"(a - b)/3", func(a, b *expr) *expr { return div(sub(a, b), num(3)) }, 1e8 + 0x1p-26, 1e8, partials{0x1p-26 / 3, 1.0 / 3, -1.0 / 3}},
}

// truth has the edge in every lane.
func (e *edge) truth(lanes int) *truth {
	tr := &truth{x: append(slices.Repeat([]float64{e.a}, lanes), slices.Repeat([]float64{e.b}, lanes)...), objective: constantJet(approx{})}
	p := [6]approx(tabulate(6, func(i int) approx { return rounded(e.want[i]) }))
	for i := range lanes {
		tr.cons = append(tr.cons, chain(p, variableJet(i, e.a), variableJet(lanes+i, e.b)))
		tr.objective.addMultiple(1, tr.cons[i])
	}
	return tr
}

func TestOperatorsAtEdges(t *testing.T) {
	t.Parallel()
	for _, e := range slices.Concat(kinks, domainEdges, powers, extremes) {
		t.Run(e.name, func(t *testing.T) {
			onEachBackend(t, func(t *testing.T, options gocore.Options) {
				for _, lanes := range laneCounts {
					tr := e.truth(lanes)
					a := argumentsAt(tr.x, lanes, seeded(lanes))
					a.y[0] = 1
					if err := tr.check(load(t, inLanes(e.shape, lanes).nl(), options), a); err != nil {
						t.Fatalf("%d lanes: %v", lanes, err)
					}
				}
			})
		})
	}
}

// Exponents that differ from lane to lane are data, and get none of the special cases of a literal.
func TestPowersOfZeroInOneFamily(t *testing.T) {
	exponents := []float64{2.3, 65, 2.7, 100, 3.1}
	m := modelOf(len(exponents), nil, tabulate(len(exponents), func(i int) *expr { return pow(variable(i), exponents[i]) })...)
	tr := m.at([]float64{0, 0, 0.5, -1, 0})
	onEachBackend(t, func(t *testing.T, options gocore.Options) {
		must(t, tr.check(load(t, m.nl(), options), &arguments{x: tr.x, v: exponents, y: exponents}))
	})
}

// Multiplying out a mean would turn ten ones into 0.9999999999999999, and so take the wrong step.
func TestStepsSeeScaledSumsAsWritten(t *testing.T) {
	onEachBackend(t, func(t *testing.T, options gocore.Options) {
		for count := 2; count < 50; count++ {
			total, n := sum(tabulate(count, variable)...), float64(count)
			m := modelOf(count, nil,
				apply(opFloor, div(total, num(n))),
				apply(opCeil, define(div(total, num(n)))),
				ifElse(apply(opEQ, sub(div(total, num(n)), variable(0)), num(0)), num(1), num(7)),
				apply(opEQ, scale(0.1, total), num(0.1*n)),
				ifElse(sub(div(total, num(n)), variable(0)), num(7), num(1)))
			got, err := callCons.result(load(t, m.nl(), options), &arguments{x: slices.Repeat([]float64{1}, count)})
			if must(t, err); slices.Min(got) != 1 || slices.Max(got) != 1 {
				t.Errorf("with %d terms: got %v, want ones", count, got)
			}
		}
	})
}

func TestRowsAreNotRegroupedWhereThatLosesAllDigits(t *testing.T) {
	a, b := variable(0), variable(1)
	m := modelOf(3, nil,
		sum(sub(a, num(1e8)), b),
		scale(3, sum(sub(a, num(1e8)), sin(b))),
		scale(1e-200, scale(1e-200, scale(1e300, scale(1e91, variable(2))))))
	onEachBackend(t, func(t *testing.T, options gocore.Options) {
		got, err := callCons.result(load(t, m.nl(), options), &arguments{x: []float64{1e8, 1e-9, 1e-200}})
		must(t, err)
		for i, want := range []float64{1e-9, 3e-9, 1e-209} {
			if math.Abs(got[i]/want-1) > 1e-15 {
				t.Errorf("row %d is %v, want %v", i, got[i], want)
			}
		}
	})
}

// The slope of x/0 is known at load, and must still be switched off with the rows that do not count.
func TestAConstantSlopeThatFailsCountsOnlyWhereItIsUsed(t *testing.T) {
	a, b := variable(0), variable(1)
	failing := define(div(a, num(0)))
	guarded := []*expr{ifElse(above(b, 0), sin(failing), mul(a, b)), ifElse(above(b, 1), mul(failing, b), sin(a))}
	m := modelOf(2, guarded[0], guarded[1])
	tr := m.at([]float64{0.5, -1})
	onEachBackend(t, func(t *testing.T, options gocore.Options) {
		must(t, tr.check(load(t, m.nl(), options), &arguments{x: tr.x, v: tr.x, y: []float64{2}, objWeight: 1}))
	})
}

// The defined variables' rare shapes are bundled with the rows' in the Jacobian, but not in the values.
func TestValueAndSlopeTakeTheSameBranchAtATie(t *testing.T) {
	var rare []*expr
	for chain, i := variable(3), 0; i < 14; i++ {
		chain = sin(chain)
		rare = append(rare, define(mul(chain, variable(3))))
	}
	m := modelOf(4, nil,
		ifElse(apply(opGE, pow(variable(0), 1.7), variable(1)), variable(2), scale(-1, variable(2))),
		pow(variable(0), 1.7), sum(rare...), scale(2, sum(rare...)), scale(3, sum(rare...)), scale(4, sum(rare...)), scale(5, sum(rare...)))
	onEachBackend(t, func(t *testing.T, options gocore.Options) {
		p, random := load(t, m.nl(), options), seeded(1)
		pattern, err := p.JacPattern()
		must(t, err)
		for range 5000 {
			a := &arguments{x: []float64{0.5 + 9*random.Float64(), 0, 1, 1}}
			a.x[1] = outcomeOf(callCons, p, a).out[1]
			if value, slope := outcomeOf(callCons, p, a).out[0], outcomeOf(callJac, p, a).out[pattern.Start[1]-1]; value != slope {
				t.Fatalf("at %v the row is %v z, but its slope in z is %v", a.x, value, slope)
			}
		}
	})
}
