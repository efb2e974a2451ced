package enginetest

import "math/rand/v2"

// generator makes random expressions that are defined everywhere, and of moderate size for
// variables between -2 and 2.
type generator struct {
	*rand.Rand
	vars        int
	definitions []*expr
	// leaf and constant are replaced while a family is made.
	leaf     func() *expr
	constant func() float64
}

func newGenerator(seed, vars int) *generator {
	g := &generator{Rand: seeded(seed), vars: vars}
	g.leaf = func() *expr {
		if len(g.definitions) > 0 && g.oneIn(4) {
			return pick(g, g.definitions...)
		}
		return variable(g.IntN(g.vars))
	}
	g.constant = func() float64 { return pick(g, 1, -1, 2, 0.5, 0.1+g.Float64(), -0.1-g.Float64()) }
	return g
}

func (g *generator) oneIn(n int) bool { return g.IntN(n) == 0 }

func pick[T any](g *generator, choices ...T) T { return choices[g.IntN(len(choices))] }

func positive(e *expr) *expr { return add(pow(e, 2), num(0.5)) }
func small(e *expr) *expr    { return scale(0.9, sin(e)) }

func (g *generator) expression(depth int) *expr {
	if depth == 0 {
		return g.leaf()
	}
	next := func() *expr { return g.expression(pick(g, depth-1, g.IntN(depth))) }
	a := next()
	switch g.IntN(24) {
	case 0, 1, 2:
		return apply(pick(g, opAdd, opSub), a, next())
	case 3, 4, 5:
		return mul(a, next())
	case 6:
		return apply(pick(g, opAdd, opSub, opMul, opDiv), a, num(g.constant()))
	case 7:
		return apply(pick(g, opAdd, opSub, opMul), num(g.constant()), a)
	case 8:
		return div(pick(g, a, num(g.constant())), positive(next()))
	case 9:
		return pow(a, pick(g, 0.0, 1, 2, 2, 2, 3))
	case 10:
		return pow(add(small(a), num(1.25)), pick(g, -2, -1, -0.5, 0.5, 1.5, 2.5, 4, 5, 9, 1.7*g.constant()))
	case 11:
		return apply(opPow, pick(g, positive(a), num(2.5)), small(next()))
	case 12, 13:
		return apply(pick(g, opSin, opCos, opTanh, opAtan, opAsinh, opLogistic, opNeg, opAbs), a)
	case 14:
		return apply(pick(g, opExp, opSinh, opCosh, opTan, opAsin, opAcos, opAtanh), small(a))
	case 15:
		return apply(pick(g, opLog, opLog10, opSqrt, opAcosh), add(positive(a), num(1)))
	case 16:
		return apply(pick(g, opAtan2, opAtan2, opRem, opIntDiv), a, positive(next()))
	case 17:
		return apply(pick(g, opMin, opMax), append(tabulate(g.IntN(4), func(int) *expr { return next() }), a)...)
	case 18:
		return sum(append(tabulate(g.IntN(6), func(int) *expr { return next() }), a)...)
	case 19:
		return ifElse(g.condition(next), a, pick(g, next(), num(0), num(g.constant())))
	case 20:
		return g.guard(a, g.partial(a), next())
	case 21:
		return apply(pick(g, opMul, opAdd, opSub, opMax), a, pick(g, a, sin(a)))
	case 22:
		return pick(g, apply(opLess, a, next()), piecewise(a, -1, -0.7, 0.5, 0.3, 2), apply(opSignPow, small(a), num(3)))
	}
	return mul(apply(pick(g, opFloor, opCeil), add(a, num(0.37))), next())
}

func (g *generator) condition(operand func() *expr) *expr {
	compare := func() *expr { return apply(pick(g, opLT, opLE, opGE, opGT), operand(), num(0.31*g.constant())) }
	switch g.IntN(8) {
	case 0:
		return apply(pick(g, opAnd, opOr, opIff), compare(), compare())
	case 1:
		return apply(opNot, compare())
	}
	return compare()
}

// partial returns a function that fails where its argument is negative.
func (g *generator) partial(a *expr) *expr {
	return pick(g, log(a), sqrt(a), pow(a, 1.5), pow(a, -0.3))
}

// guard uses a partial function of a only where that is safe.
func (g *generator) guard(a, partial, otherwise *expr) *expr {
	if g.oneIn(2) {
		return ifElse(above(a, 0.21), partial, otherwise)
	}
	return ifElse(apply(opLE, a, num(0.21)), otherwise, mul(partial, otherwise))
}

func (g *generator) linear(terms int) []term {
	coefs := map[int]float64{}
	first, consecutive := g.IntN(g.vars), g.oneIn(2)
	for i := range terms {
		if !consecutive {
			first = g.IntN(g.vars)
		}
		coefs[(first+i)%g.vars] = g.constant()
	}
	return termsOf(coefs)
}

// family returns copies of one shape. From lane to lane each of its leaves stays, steps or jumps
// about, and each of its constants stays or varies.
func (g *generator) family(lanes int, shape func(g *generator) *expr) []*expr {
	seed, jumps := g.Int(), seeded(g.Int())
	return tabulate(lanes, func(lane int) *expr {
		copier := &generator{Rand: seeded(seed), vars: g.vars}
		copier.leaf = func() *expr {
			jump := jumps.IntN(1 << 20)
			at := copier.IntN(g.vars) + pick(copier, 0, lane, lane, lane, 2*lane, lane/20, jump, lane+jump*(lane/16%2), lane*(lane/16%2))
			if len(g.definitions) > 0 && copier.oneIn(4) {
				return g.definitions[at%len(g.definitions)]
			}
			return variable(at % g.vars)
		}
		copier.constant = func() float64 { return pick(copier, -1.5, 0.75, 0.2+jumps.Float64()) }
		return shape(copier)
	})
}
