package enginetest

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"
	"testing"

	"amplnl/gocore"
)

// vast is a number whose exponent cannot overflow or underflow.
type vast struct{ *big.Float }

func vastOf(value float64) vast { return vast{big.NewFloat(value).SetPrec(128)} }

func (v vast) plus(w vast) vast { return vast{new(big.Float).Add(v.Float, w.Float)} }
func (v vast) over(w vast) vast { return vast{new(big.Float).Quo(v.Float, w.Float)} }
func (v vast) root() vast       { return vast{new(big.Float).Sqrt(v.Float)} }

func product(coef float64, factors ...vast) vast {
	total := vastOf(coef)
	for _, factor := range factors {
		total.Mul(total.Float, factor.Float)
	}
	return total
}

// vastPower needs a > 0, and an exponent that is a multiple of ¼.
func vastPower(a vast, exponent float64) vast {
	power := product(1, slices.Repeat([]vast{a.root().root()}, int(4*math.Abs(exponent)))...)
	if exponent < 0 {
		return vastOf(1).over(power)
	}
	return power
}

// vastRule gives the partials from fa on, or nil outside the domain.
type vastRule func(a, b float64) []vast

func vastCurve(slope, curvature vast) []vast {
	return []vast{slope, vastOf(0), curvature, vastOf(0), vastOf(0)}
}

// vastInverse is the rule of a function whose slope is sign * (k + l a²)^p.
func vastInverse(sign, k, l, p float64) vastRule {
	return func(x, _ float64) []vast {
		a := vastOf(x)
		q := vastOf(k).plus(product(l, a, a))
		if q.Sign() <= 0 || k < 0 && x < 0 {
			return nil
		}
		return vastCurve(product(sign, vastPower(q, p)), product(2*sign*p*l, a, vastPower(q, p-1)))
	}
}

func vastAtan2(x, y float64) []vast {
	a, b := vastOf(x), vastOf(y)
	q := product(1, a, a).plus(product(1, b, b))
	difference, qq := product(1, a, a).plus(product(-1, b, b)), product(1, q, q)
	return []vast{b.over(q), product(-1, a).over(q), product(-2, a, b).over(qq), difference.over(qq), product(2, a, b).over(qq)}
}

func vastQuotient(x, y float64) []vast {
	a, b, one := vastOf(x), vastOf(y), vastOf(1)
	square := product(1, b, b)
	return []vast{one.over(b), product(-1, a).over(square), vastOf(0), vastOf(-1).over(square), product(2, a).over(product(1, square, b))}
}

// vastPow is the rule of a^b for an exponent of that value, which is a variable if varies is 1.
func vastPow(b, varies float64) vastRule {
	return func(x, _ float64) []vast {
		if x < 0 {
			return nil
		}
		a, ln := vastOf(x), math.Log(x)
		value, lower := vastPower(a, b), vastPower(a, b-1)
		return []vast{
			product(b, lower), product(varies*ln, value),
			product(b*(b-1), vastPower(a, b-2)), product(varies*(1+b*ln), lower), product(varies*ln*ln, value),
		}
	}
}

// checkMagnitudes compares derivatives with a rule, relative to the largest of their order. A call
// may fail only if its function or its result overflows.
func checkMagnitudes(t *testing.T, shape form, rule vastRule, second func(a float64) []float64) {
	var points [][]float64
	for exponent := -1020; exponent <= 1020; exponent += effort(5, 85) {
		for _, a := range []float64{math.Ldexp(1.3, exponent), math.Ldexp(-0.7, exponent)} {
			for _, b := range second(a) {
				points = append(points, []float64{a, b})
			}
		}
	}
	wants := tabulate(len(points), func(i int) []vast { return rule(points[i][0], points[i][1]) })
	onEachBackend(t, func(t *testing.T, options gocore.Options) {
		p := load(t, modelOf(2, shape(variable(0), variable(1))).nl(), options)
		for i, x := range points {
			if wants[i] == nil {
				continue
			}
			compare := func(c *call, v []float64, at []int) {
				got, err := c.result(p, &arguments{x: x, v: v, objWeight: 1})
				want, largest := make([]float64, len(at)), 0.0
				for j, k := range at {
					want[j], _ = wants[i][k-fa].Float64()
					largest = max(largest, math.Abs(want[j]))
				}
				var failed *gocore.EvaluationError
				if errors.As(err, &failed) && (failed.Order == 0 || math.IsInf(largest, 0)) {
					return
				}
				must(t, err)
				for j, value := range got[len(got)-2:] {
					if math.IsInf(largest, 0) || !(approx{want[j], roundoff * largest}).admits(value) {
						t.Fatalf("%s at %v: got %v, want %v", c.name, x, got[len(got)-2:], want)
					}
				}
			}
			compare(callObjGrad, nil, []int{fa, fb})
			compare(callHvp, []float64{1, 0}, []int{faa, fab})
			compare(callHvp, []float64{0, 1}, []int{fab, fbb})
		}
	})
}

// A rule's intermediate results may underflow, overflow or cancel where the derivative does not.
func TestDerivativesAtEveryMagnitude(t *testing.T) {
	t.Parallel()
	test := func(name string, shape form, rule vastRule, second func(a float64) []float64) {
		t.Run(name, func(t *testing.T) { checkMagnitudes(t, shape, rule, second) })
	}
	fixed := func(b float64) func(float64) []float64 { return func(float64) []float64 { return []float64{b} } }
	for op, rule := range map[opcode]vastRule{
		opAsin: vastInverse(1, 1, -1, -0.5), opAcos: vastInverse(-1, 1, -1, -0.5), opAtanh: vastInverse(1, 1, -1, -1),
		opAsinh: vastInverse(1, 1, 1, -0.5), opAcosh: vastInverse(1, -1, 1, -0.5), opAtan: vastInverse(1, 1, 1, -1),
		opSqrt: vastPow(0.5, 0),
	} {
		test(fmt.Sprint("o", op), unary(op), rule, fixed(0))
	}
	test("atan2", binary(opAtan2), vastAtan2, func(a float64) []float64 { return []float64{0, 0.4 * a, -3 * a, 1e-9 * a, 1} })
	test("a/b", binary(opDiv), vastQuotient, func(a float64) []float64 { return []float64{3, a, math.Pow(math.Abs(a), 0.6)} })
	for _, b := range []float64{-2, -1, -0.5, 0, 0.25, 1, 1.5, 2, 2.25, 3, 9} {
		test(fmt.Sprint("a^", b), withRight(opPow, b), vastPow(b, 0), fixed(0))
		test(fmt.Sprint("a^b at ", b), binary(opPow), vastPow(b, 1), fixed(b))
		// With the exponent as the first input, mixed derivatives are taken in the other order.
		test(fmt.Sprint("a^b after b at ", b), func(a, b *expr) *expr { return ifElse(above(b, -9), apply(opPow, a, b), num(0)) }, vastPow(b, 1), fixed(b))
	}
}
