package enginetest

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"amplnl/gocore"
)

// statesOf returns a chain's state after each step. Step i reads variable first + i%vars.
func statesOf(steps, first, vars int, step func(state, x *expr) *expr) []*expr {
	state := variable(first)
	return tabulate(steps, func(i int) *expr {
		state = define(step(state, variable(first+i%vars)))
		return state
	})
}

func discounted(state, x *expr) *expr { return add(scale(0.99, state), x) }
func bent(state, x *expr) *expr       { return add(sin(state), x) }

func each(states []*expr, f func(i int, state *expr) *expr) []*expr {
	return tabulate(len(states), func(i int) *expr { return f(i, states[i]) })
}

// sparseOverChains has models whose size and whose matrices grow as n, though the gradients of their
// slots add up to n² or to n√n. The last ten variables are prices.
var sparseOverChains = map[string]func(n int) *model{
	"a price times a total": func(n int) *model {
		return modelOf(n+10, mul(variable(n), sum(statesOf(n, 0, n, add)...)))
	},
	"a price that is numbered first": func(n int) *model {
		return modelOf(n+10, mul(variable(0), sum(statesOf(n, 10, n, discounted)...)))
	},
	"a shared function of prices times a total": func(n int) *model {
		price := define(sin(mul(variable(n), variable(n+1))))
		return modelOf(n+10, mul(price, sum(statesOf(n, 0, n, add)...)), price, sin(price))
	},
	"prices in turn on every state": func(n int) *model {
		return modelOf(n+10, sum(each(statesOf(n, 0, n, discounted), func(i int, s *expr) *expr { return mul(variable(n+i%10), s) })...))
	},
	"a rate of discount that varies": func(n int) *model {
		return modelOf(n+10, sum(statesOf(n, 0, n, func(s, x *expr) *expr { return add(mul(sin(variable(n)), s), sin(x)) })...))
	},
	"a chain of discounts times a chain": func(n int) *model {
		discounts := statesOf(n, n, 1, func(d, rate *expr) *expr { return mul(d, apply(opCos, scale(0.01, rate))) })
		return modelOf(n+10, sum(each(statesOf(n, 0, n, add), func(i int, s *expr) *expr { return mul(discounts[i], s) })...))
	},
	"two states, in constraints": func(n int) *model {
		position, speed, positions := variable(0), variable(1), []*expr{}
		for j := range n {
			position, speed = define(add(position, scale(0.1, speed))), define(add(sub(speed, scale(0.001, position)), sin(variable(j))))
			positions = append(positions, position)
		}
		return modelOf(n+10, nil, mul(variable(n), position), div(speed, positive(variable(n+1))), mul(variable(n+2), sum(positions...)))
	},
	"curvature at the top": func(n int) *model {
		return modelOf(n+10, sin(scale(1e-3, sum(statesOf(n, 0, side(n), discounted)...))))
	},
	"curvature at the bottom, and a price": func(n int) *model {
		start := define(sin(sum(tabulate(side(n), variable)...)))
		return modelOf(n+10, mul(variable(n), sum(statesOf(n, 0, n, func(s, x *expr) *expr {
			if s.op == variableNode {
				s = start
			}
			return add(s, x)
		})...)))
	},
	"a product of two totals": func(n int) *model {
		return modelOf(n+10, mul(sum(statesOf(n, 0, side(n), add)...), sum(statesOf(n, n/2, side(n), discounted)...)))
	},
	"many prices of one total": func(n int) *model {
		total := define(sum(statesOf(n, 0, side(n), discounted)...))
		return modelOf(n+10, sum(tabulate(side(n), func(j int) *expr { return sub(mul(variable(n-j), total), sin(variable(j))) })...))
	},
	"a price for each state of a narrow chain": func(n int) *model {
		return modelOf(n+10, sum(each(statesOf(n, n, 10, discounted), func(i int, s *expr) *expr { return mul(variable(i), s) })...))
	},
	"a long sum times each state of a narrow chain": func(n int) *model {
		total := define(sum(tabulate(n, variable)...))
		return modelOf(n+10, nil, sum(each(statesOf(n, n, 2, bent), func(_ int, s *expr) *expr { return mul(total, s) })...), total)
	},
}

// side returns a number of variables whose dense Hessian has about 8n entries.
func side(n int) int { return min(n/2, int(4*math.Sqrt(float64(n)))) }

// checkAgainstProducts compares the matrices with Jvp and Hvp, which have no part in their assembly.
// The reference's error bounds would be useless here, as they double at each step of a chain.
func checkAgainstProducts(t *testing.T, m *model, seed int) {
	random := seeded(seed)
	nl, a := m.nl(), argumentsAt(uniform(random, m.vars, -2, 2), len(m.cons), random)
	a.objWeight = 0.7
	onEachBackend(t, func(t *testing.T, options gocore.Options) {
		p := load(t, nl, options)
		for matrix, product := range map[*call]*call{callJac: callJvp, callHess: callHvp} {
			entries, err := matrix.result(p, a)
			must(t, err)
			want, err := product.result(p, a)
			must(t, err)
			pattern, _ := p.JacPattern()
			if matrix == callHess {
				pattern, _ = p.HessPattern()
			}
			got, sizes := make([]float64, len(want)), make([]float64, len(want))
			addTo := func(i int, term float64) { got[i], sizes[i] = got[i]+term, sizes[i]+math.Abs(term) }
			for i := range got {
				for k, j := range pattern.Row(i) {
					entry := entries[int(pattern.Start[i])+k]
					if addTo(i, entry*a.v[j]); matrix == callHess && int(j) != i {
						addTo(int(j), entry*a.v[i])
					}
				}
			}
			for i := range got {
				if !(math.Abs(got[i]-want[i]) <= 1e-9*sizes[i]) {
					t.Fatalf("row %d of %s times v is %v, but %s gives %v", i, matrix.name, got[i], product.name, want[i])
				}
			}
		}
	})
}

func TestMatricesOverChainsAreRight(t *testing.T) {
	t.Parallel()
	for name, build := range sparseOverChains {
		t.Run(name, func(t *testing.T) { checkAgainstProducts(t, build(effort(1000, 200)), 1) })
	}
}

// tangledChains puts functions of one and two states on chains that start from one another.
func tangledChains(seed int) *model {
	g := newGenerator(seed, 200)
	var tops, rows []*expr
	anyVariable := func() *expr { return variable(g.IntN(g.vars)) }
	for range 1 + g.IntN(3) {
		vars, start := pick(g, 2, 12, 120, 120), pick(g, append(slices.Clone(tops), anyVariable())...)
		first, price := g.IntN(g.vars-vars), apply(opCos, scale(0.1, anyVariable()))
		step := pick(g, add, discounted, discounted, func(s, x *expr) *expr { return add(mul(price, s), sin(x)) })
		states := statesOf(pick(g, 30, 400, 400), first, vars, func(s, x *expr) *expr {
			if s.op == variableNode {
				s = start
			}
			return step(s, x)
		})
		tops = append(tops, states[len(states)-1], pick(g, states...), define(scale(0.01, sum(states...))))
		switch g.IntN(5) {
		case 0:
			rows = append(rows, sum(each(states, func(i int, s *expr) *expr { return mul(variable(i%3), s) })...))
		case 1:
			rows = append(rows, sum(each(states[len(states)-12:], func(_ int, s *expr) *expr { return sin(s) })...))
		}
	}
	for range 1 + g.IntN(4) {
		a, b := pick(g, tops...), pick(g, tops...)
		rows = append(rows, pick(g, sin(a), mul(a, b), mul(a, anyVariable()), mul(a, sum(tabulate(20, func(int) *expr { return anyVariable() })...)), g.guard(a, log(a), b)))
	}
	return modelOf(g.vars, rows[0], rows[1:]...)
}

func TestRandomChains(t *testing.T) {
	t.Parallel()
	for seed := *firstSeed; seed < *firstSeed+*seeds/4; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			m := tangledChains(seed)
			checkAgainstProducts(t, m, seed)
			checkHessianLimit(t, m.nl())
		})
	}
}

// allocated returns the bytes that some work allocates. A test that calls it must not be parallel.
func allocated(work func()) float64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return float64(after.TotalAlloc - before.TotalAlloc)
}

func TestMatricesOverChainsGrowWithTheJob(t *testing.T) {
	if raceDetector {
		t.Skip("the models are large, and one goroutine plans them")
	}
	const small, large = 500, 8000
	for name, build := range sparseOverChains {
		var perStep [2]float64
		for i, n := range []int{small, large} {
			p := load(t, build(n).nl(), gocore.Options{})
			perStep[i] = allocated(func() {
				if hessianSize(p)+jacobianSize(p) < n/2 {
					t.Errorf("%s: the matrices are missing", name)
				}
			}) / float64(n)
		}
		if perStep[1] > 1.4*perStep[0] {
			t.Errorf("%s: the bytes for each step grow from %.0f to %.0f", name, perStep[0], perStep[1])
		}
	}
}

// Every link of this chain has a shape of its own, and most need never be differentiated.
func TestIrregularHessianIsRefusedFromAPart(t *testing.T) {
	if raceDetector {
		t.Skip("the models are large, and one goroutine plans them")
	}
	var bytes [2]float64
	for i, n := range []int{10_000, 40_000} {
		g := newGenerator(0, n)
		operations := tabulate(n, func(int) string {
			return fmt.Sprintf("o%d\no%d\n", pick(g, opSin, opAtan, opTanh), pick(g, opAdd, opSub, opMul))
		})
		nl := withRow(n, []byte(strings.Join(operations, "")+"v0\n"), eachVariable(n, "v%d\n"))
		p := load(t, nl, gocore.Options{Limits: gocore.Limits{MaxHessianEntries: 1e6}})
		bytes[i] = allocated(func() { wantHessianRefused(t, p) })
	}
	if bytes[1] > 2*bytes[0] {
		t.Errorf("four times the model takes %.0f bytes in place of %.0f", bytes[1], bytes[0])
	}
}

// A refusal builds nothing, so it allocates less than the gradient's program does.
func TestRefusalsAreCheap(t *testing.T) {
	if raceDetector {
		t.Skip("the models are large, and one goroutine plans them")
	}
	const n = 15_000 // whose triangle is just beyond the default limit
	shuffled := seeded(0).Perm(n)
	shooting := statesOf(n, 0, n, bent)
	other := statesOf(n, 0, n, func(s, x *expr) *expr { return bent(s, variable(shuffled[x.variable])) })
	prices := tabulate(n/2, func(j int) *expr { return variable(n + j) })
	position, speed := variable(0), variable(1)
	swings := tabulate(n, func(j int) *expr {
		position, speed = define(add(position, scale(0.01, speed))), define(add(sub(speed, scale(0.01, sin(position))), variable(j%6000)))
		return position
	})
	for name, m := range map[string]*model{
		"shooting":                     modelOf(n, sum(shooting...)),
		"two orders":                   modelOf(n, add(sum(shooting[:n-1000]...), sum(other[:n-1000]...))),
		"a function of a total":        modelOf(n, sin(sum(statesOf(n, 0, n, add)...))),
		"prices of a total":            modelOf(2*n, mul(sum(prices...), sum(statesOf(n, 0, n, add)...))),
		"two states beyond their room": modelOf(n, sum(swings...)),
		"tables beyond their room":     modelOf(n, sum(statesOf(2*n, 0, n/2, bent)...)),
	} {
		p := load(t, m.nl(), gocore.Options{})
		refusal := allocated(func() { wantHessianRefused(t, p) })
		gradient := allocated(func() {
			_, err := p.ObjGrad(make([]float64, m.vars), make([]float64, m.vars))
			must(t, err)
		})
		if refusal > gradient {
			t.Errorf("%s: the refusal takes %.0f bytes, and the gradient %.0f", name, refusal, gradient)
		}
	}
}
