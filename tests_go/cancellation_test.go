package enginetest

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"amplnl/gocore"
)

// A cancelling model is one sum whose terms are tiny differences of large numbers. They use only
// correctly rounded operations, so each has one right value, and the sum may err by the rounding of
// those values alone. Variable 0 is a factor that the terms may share.
type cancelling struct {
	*generator
	x []float64
	// rows holds the sum, as a model may use it. Each must come to value, and its slope in variable 0
	// to slope.
	rows         []row
	value, slope approx
}

// written is an expression, with its value if it is evaluated as it stands.
type written struct {
	*expr
	value float64
}

func (c *cancelling) fresh(value float64) *expr {
	c.x = append(c.x, value)
	return variable(len(c.x) - 1)
}

// minus subtracts in one of the ways that writers have.
func (c *cancelling) minus(style int, a written, b float64) written {
	return written{[]func() *expr{
		func() *expr { return sub(a.expr, c.fresh(b)) },
		func() *expr { return sub(a.expr, num(b)) },
		func() *expr { return add(num(-b), a.expr) },
		func() *expr { return add(a.expr, c.fresh(-b)) },
		func() *expr { return add(apply(opNeg, c.fresh(b)), a.expr) },
		func() *expr { return add(a.expr, scale(-1, c.fresh(b))) },
		func() *expr { return sub(a.expr, define(sqrt(c.fresh(b*b)))) },
	}[style](), a.value - b}
}

const minusStyles, minuendKinds = 7, 7

// minuend returns an expression whose value is close to a whole number, which it also returns.
func (c *cancelling) minuend(kind int) (written, float64) {
	whole := float64(50_000_000 + c.IntN(1000))
	near := whole + 1e-6*c.Float64()
	switch kind {
	case 0:
		return written{c.fresh(near), near}, whole
	case 1:
		x := 1e-6 * c.Float64()
		return written{sqrt(add(num(1), pow(c.fresh(x), 2))), math.Sqrt(1 + float64(x*x))}, 1
	case 2:
		return written{div(c.fresh(3*near), num(3)), float64(3*near) / 3}, whole
	case 3: // too large for one element
		e := c.fresh(near)
		for range 40 {
			e = apply(opAbs, mul(div(apply(opAbs, e), c.fresh(2)), c.fresh(2)))
		}
		return written{e, near}, whole
	case 4:
		shared := define(apply(opAbs, c.fresh(near)))
		return written{apply(opMax, shared, shared), near}, whole
	}
	// These sums are exact in any order, and too long to lie inside an element.
	part := float64(c.IntN(2)) / 1024
	parts := tabulate(24, func(i int) *expr { return c.fresh(1e6 + part*indicator(i == 0)) })
	if kind == 5 {
		parts = tabulate(len(parts), func(i int) *expr { return apply(opAbs, parts[i]) })
	}
	return written{sum(parts...), 24e6 + part}, 24e6
}

func chainOf(terms []*expr, join func(total, next *expr) *expr) *expr {
	total := terms[0]
	for _, next := range terms[1:] {
		total = join(total, next)
	}
	return total
}

func halves(terms []*expr) *expr {
	if middle := len(terms) / 2; middle > 0 {
		return add(halves(terms[:middle]), halves(terms[middle:]))
	}
	return terms[0]
}

func newCancelling(seed int) *cancelling {
	c := &cancelling{generator: newGenerator(seed, 0)}
	g, p := c.generator, c.fresh(1.5)
	style, kind, weighing := c.IntN(minusStyles), c.IntN(minuendKinds), c.IntN(5)
	isLong, count := kind >= 5, pick(g, 1, 2, 3, 7, 20, 300)
	var sizes, slopeSizes float64
	terms := tabulate(count, func(int) *expr {
		a, b := c.minuend(kind)
		t, slope, w := c.minus(style, a, b), 0.0, 0.1+c.Float64()
		switch {
		case weighing == 1:
			t = written{div(t.expr, num(w)), t.value / w}
		case weighing == 2:
			t, slope = written{scale(w, mul(p, t.expr)), w * 1.5 * t.value}, w*t.value
		case weighing == 3 && kind == 0:
			slope = float64(1+c.IntN(9)) / 1024
			t = written{sub(scale(b+slope, p), scale(b, p)), 1.5 * slope}
		case weighing == 3 || isLong: // without a factor, a + s - b is a sum of three terms
			t = written{scale(w, t.expr), w * t.value}
		}
		c.value.value, sizes = c.value.value+t.value, sizes+math.Abs(t.value)
		c.slope.value, slopeSizes = c.slope.value+slope, slopeSizes+math.Abs(slope)
		return t.expr
	})
	total := pick(g, sum(terms...), chainOf(terms, add), chainOf(terms, func(a, b *expr) *expr { return add(b, a) }), halves(terms))
	factor := pick(g, 1, 0.3, 1/float64(count))
	if weighing == 3 && kind == 0 {
		factor = 0.25 // reverse accumulation multiplies the two slopes by it, as rounding does the values
	}
	if factor != 1 {
		total = pick(g, scale(factor, total), div(total, num(1/factor)))
	}
	rounding := float64(count+8) * 0x1p-52 * factor
	c.value = approx{factor * c.value.value, rounding * sizes}
	c.slope = approx{factor * c.slope.value, rounding * slopeSizes}

	c.fresh(1e12)
	c.fresh(1e12)
	nothing := []term{{len(c.x) - 2, 1}, {len(c.x) - 1, -1}}
	c.rows = []row{{body: total}, {total, nothing}, {body: define(total, nothing...)}, {body: mul(total, c.fresh(1))}}
	return c
}

func (c *cancelling) model() *model {
	return &model{vars: len(c.x), objective: pick(c.generator, c.rows...), cons: c.rows}
}

func (c *cancelling) check(t *testing.T, what string, want approx, got ...float64) {
	t.Helper()
	if slices.ContainsFunc(got, func(value float64) bool { return !want.admits(value) }) {
		t.Errorf("%s: got %v, want %v ± %.1g", what, got, want.value, want.err)
	}
}

func TestTermsCancelWhereTheyAreWritten(t *testing.T) {
	t.Parallel()
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			c := newCancelling(seed)
			nl, a := c.model().nl(), &arguments{x: c.x, v: make([]float64, len(c.x))}
			a.v[0] = 1
			onEachBackend(t, func(t *testing.T, options gocore.Options) {
				p := load(t, nl, options)
				result := func(of *call) []float64 {
					got, err := of.result(p, a)
					must(t, err)
					return got
				}
				gradient := result(callObjGrad)
				c.check(t, "values", c.value, slices.Concat(result(callObj), gradient[:1], result(callCons))...)
				c.check(t, "slopes", c.slope, append(result(callJvp), gradient[1])...)
				pattern, _ := p.JacPattern()
				for i, jacobian := 0, result(callJac); i < len(c.rows); i++ {
					if pattern.Row(i)[0] == 0 {
						c.check(t, "Jacobian", c.slope, jacobian[pattern.Start[i]])
					}
				}
			})
		})
	}
}

func TestExportedTermsCancelWhereTheyAreWritten(t *testing.T) {
	t.Parallel()
	for seed := *firstSeed; seed < *firstSeed+*exportSeeds; seed++ {
		c := newCancelling(seed)
		inEachLanguage(t, load(t, c.model().nl(), portable), "-O1", func(t *testing.T, e *exported) {
			got := e.run(t, []request{{c.x, make([]float64, len(c.rows)), 1}})[0]
			c.check(t, "values", c.value, slices.Concat(got.obj.values, got.objGrad.values[:1], got.cons.values)...)
			c.check(t, "slope", c.slope, got.objGrad.values[1])
		})
	}
}

// Multiplied out, the mean of a hundred ones is not 1.
func TestAMeanInsideAFunctionIsNotMultipliedOut(t *testing.T) {
	onEachBackend(t, func(t *testing.T, options gocore.Options) {
		for _, count := range []int{30, 100, 333} {
			ones := sum(tabulate(count, func(j int) *expr { return apply(opCosh, variable(j)) })...)
			p := load(t, modelOf(count, sqrt(sub(div(ones, num(float64(count))), num(1)))).nl(), options)
			if got, err := p.Obj(make([]float64, count)); got != 0 || err != nil {
				t.Errorf("%d terms: got %v, %v", count, got, err)
			}
		}
	})
}

func TestSlopesCancelWhereTheyAreWritten(t *testing.T) {
	p, a, b, c := variable(0), variable(1), variable(2), variable(3)
	exp := func(e *expr) *expr { return apply(opExp, e) }
	flat, tiny := scale(1e9/3, sub(exp(p), p)), scale(1e-9, sin(p))
	twins := scale(1e9/3, sub(exp(add(a, p)), exp(add(b, p))))
	for i, body := range []*expr{
		add(flat, tiny), add(tiny, flat), sum(twins, tiny, flat), mul(c, add(tiny, twins)), sum(tiny, scale(0.3, sub(a, b))),
	} {
		onEachBackend(t, func(t *testing.T, options gocore.Options) {
			problem := load(t, modelOf(4, body, body).nl(), options)
			at := &arguments{x: []float64{0, 0.7, 0.7, 1}, v: []float64{1, 1.7e9, 1.7e9, 0}, y: []float64{1}}
			for of, entry := range map[*call]int{callObjGrad: 1, callJac: 0, callVjp: 0, callJvp: 0, callConGrad: 0} {
				if got, err := of.result(problem, at); err != nil || !rounded(1e-9).admits(got[entry]) {
					t.Errorf("row %d: %s gives %v, %v", i, of.name, got, err)
				}
			}
		})
	}
}
