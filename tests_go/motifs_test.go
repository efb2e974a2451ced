package enginetest

import "slices"

// A motif makes some expressions with a structure that the engine treats in a way of its own.
var motifs = []func(g *generator) []*expr{
	unrelated, irregular, families, families, sharedDefinitions, guardedDefinitions, recurrence, deepNest,
	functionsOfSums, denseLayers, longProduct, linearForms, pairPotentials,
}

func randomModel(seed int) *model {
	g := newGenerator(seed, 1)
	g.vars = pick(g, 1, 3, 8, 20, 20, 45, 45, 400)
	m := &model{vars: g.vars, maximize: g.oneIn(4), objective: row{linear: g.linear(pick(g, 0, 0, 2, 30))}}
	var objective []*expr
	for range 1 + g.IntN(3) {
		toObjective, toRows, shared, withLinear := g.oneIn(2), !g.oneIn(3), g.oneIn(2), pick(g, 0, 0, 1, 3, 20)
		for _, e := range pick(g, motifs...)(g) {
			if shared {
				e = define(e)
			}
			if toObjective || !toRows {
				objective = append(objective, pick(g, e, e, scale(g.constant(), e), apply(opNeg, e)))
			}
			if toRows {
				m.cons = append(m.cons, row{e, g.linear(withLinear)})
			}
		}
	}
	if len(objective) > 0 {
		m.objective.body = pick(g, sum(objective...), nested(opAdd, objective), div(sum(objective...), num(3)))
	}
	if g.oneIn(4) { // a row that fails at about every other point
		failing := g.partial(g.leaf())
		m.cons = slices.Insert(m.cons, g.IntN(len(m.cons)+1), row{body: mul(pick(g, failing, define(failing)), g.leaf())})
	}
	return m
}

// nested joins operands two at a time, from the left.
func nested(op opcode, operands []*expr) *expr {
	joined := operands[0]
	for _, operand := range operands[1:] {
		joined = apply(op, joined, operand)
	}
	return joined
}

func unrelated(g *generator) []*expr {
	return tabulate(1+g.IntN(5), func(int) *expr { return g.expression(g.IntN(6)) })
}

// irregular has many shapes that occur once, and some without a variable.
func irregular(g *generator) []*expr {
	constants := func() *expr { return sum(num(g.constant()), sin(num(g.constant())), num(1)) }
	return append(tabulate(25, func(int) *expr { return g.expression(2) }), constants(), mul(constants(), g.leaf()))
}

func families(g *generator) []*expr {
	depth := 1 + g.IntN(3)
	return g.family(pick(g, 1+g.IntN(20), 1+g.IntN(20), 60+g.IntN(20)), func(g *generator) *expr { return g.expression(depth) })
}

func sharedDefinitions(g *generator) []*expr {
	for range 1 + g.IntN(3) {
		for _, e := range pick(g, unrelated, families)(g) {
			g.definitions = append(g.definitions, define(apply(opAtan, e), g.linear(pick(g, 0, 0, 2))...))
		}
	}
	return pick(g, unrelated, families)(g)
}

// guardedDefinitions shares values that do not exist at every point, and others that depend on them.
func guardedDefinitions(g *generator) (rows []*expr) {
	for range pick(g, 1, 2, 9) {
		argument := define(g.expression(g.IntN(2)), g.linear(pick(g, 0, 1, 12))...)
		inner := define(g.partial(argument))
		outer := define(mul(sin(inner), g.leaf()), g.linear(pick(g, 0, 9))...)
		for range 2 + g.IntN(3) {
			rows = append(rows, g.guard(argument, pick(g, inner, outer, mul(inner, outer)), g.leaf()))
		}
	}
	return rows
}

// recurrence is a chain of defined variables, with a row on its last link or on every one.
func recurrence(g *generator) []*expr {
	links := []*expr{g.leaf(), g.leaf()}
	form, first := g.IntN(4), g.IntN(g.vars)
	for i := range pick(g, 3, 12, 40) {
		last, before, x := links[i+1], links[i], variable((first+i)%g.vars)
		links = append(links, define([]*expr{
			add(scale(0.5, last), x),
			add(small(last), mul(x, apply(opTanh, last))),
			sub(mul(small(last), x), scale(0.3, before)),
			ifElse(above(x, 0), small(last), apply(opAtan, add(last, x))),
		}[form]))
	}
	rows := pick(g, links, links[len(links)-1:], links[len(links)/2:])
	squared := g.oneIn(2)
	return tabulate(len(rows), func(i int) *expr {
		if squared {
			return pow(rows[i], 2)
		}
		return rows[i]
	})
}

// deepNest is one expression, too large for one element.
func deepNest(g *generator) []*expr {
	leaves := tabulate(pick(g, 2, 30), func(int) *expr { return variable(g.IntN(g.vars)) })
	e := g.leaf()
	for range pick(g, 20, 150) {
		e = apply(pick(g, opAdd, opSub, opMul), apply(pick(g, opSin, opAtan, opTanh), e), pick(g, leaves...))
	}
	return []*expr{e}
}

func (g *generator) longSum() *expr {
	depth := g.IntN(3)
	terms := g.family(pick(g, 2, 5, 8, 13, 17, 30), func(g *generator) *expr { return scale(g.constant(), g.expression(depth)) })
	terms = append(terms, tabulate(g.IntN(3), func(int) *expr { return pick(g, g.expression(1), num(g.constant())) })...)
	return pick(g, sum(terms...), nested(pick(g, opAdd, opSub), terms), define(terms[0], g.linear(len(terms))...))
}

func functionsOfSums(g *generator) []*expr {
	return tabulate(pick(g, 1, 2, 9), func(int) *expr {
		s := g.longSum()
		s = pick(g, s, s, scale(g.constant(), s), div(s, num(7)))
		return pick(g, pow(s, 2), sin(s), mul(s, g.leaf()), mul(s, g.longSum()), sqrt(positive(s)), g.guard(s, log(s), g.leaf()))
	})
}

// denseLayers is a small neural network.
func denseLayers(g *generator) []*expr {
	first := g.IntN(g.vars)
	layer := tabulate(pick(g, 3, 9, 19), func(i int) *expr { return variable((first + i) % g.vars) })
	for range 1 + g.IntN(3) {
		inputs, trained := layer, g.oneIn(4) && g.vars < 50
		layer = tabulate(pick(g, 2, 6, 9), func(int) *expr {
			return define(apply(opTanh, sum(tabulate(len(inputs), func(i int) *expr {
				if trained {
					return mul(variable(g.IntN(g.vars)), inputs[i])
				}
				return scale(g.Float64()-0.5, inputs[i])
			})...)))
		})
	}
	return layer
}

// pairPotentials has a few terms of one sum for each shared distance.
func pairPotentials(g *generator) []*expr {
	var terms []*expr
	count, curved := 2+g.IntN(4), g.oneIn(2)
	for _, gap := range g.family(pick(g, 1, 3, 11), func(g *generator) *expr { return sub(g.leaf(), g.leaf()) }) {
		if curved {
			gap = positive(gap)
		}
		distance := define(gap)
		forms := []*expr{sin(distance), div(num(2), positive(distance)), distance, mul(distance, distance), mul(distance, g.leaf())}
		g.Shuffle(pick(g, 1, 1, len(forms)), func(i, j int) { forms[i], forms[j] = forms[j], forms[i] })
		for _, e := range forms[:count] {
			terms = append(terms, pick(g, e, scale(g.constant(), e)))
		}
	}
	return pick(g, terms, []*expr{sum(terms...)}, []*expr{sin(nested(opSub, terms))})
}

func longProduct(g *generator) []*expr {
	return []*expr{nested(opMul, tabulate(pick(g, 4, 12, 35), func(int) *expr { return g.leaf() }))}
}

func linearForms(g *generator) []*expr {
	length := pick(g, 0, 1, 2, 5, 16, 17, 40)
	return tabulate(pick(g, 1, 7, 8, 21), func(int) *expr { return define(num(g.constant()), g.linear(length)...) })
}
