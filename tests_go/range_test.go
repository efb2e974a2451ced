package enginetest

import (
	"fmt"
	"math"
	"testing"

	"amplnl/gocore"
)

// layer is a function of one positive number, with its two derivatives in vast numbers.
type layer struct {
	name  string
	apply func(*expr) *expr
	value func(float64) float64
	rule  vastRule
}

func powerLayer(b float64) layer {
	value := func(u float64) float64 {
		power, _ := vastPower(vastOf(u), b).Float64() // math.Pow loses digits at these sizes
		return power
	}
	return layer{fmt.Sprint("^", b), func(u *expr) *expr { return pow(u, b) }, value, vastPow(b, 0)}
}

func scaleLayer(k float64) layer {
	return layer{
		fmt.Sprint(k, "*"), func(u *expr) *expr { return scale(k, u) }, func(u float64) float64 { return k * u },
		func(_, _ float64) []vast { return vastCurve(vastOf(k), vastOf(0)) },
	}
}

func operatorLayer(name string, op opcode, value func(float64) float64, rule vastRule) layer {
	return layer{name, func(u *expr) *expr { return apply(op, u) }, value, rule}
}

func vastLog(factor float64) vastRule {
	return func(u, _ float64) []vast {
		return vastCurve(product(factor, vastPower(vastOf(u), -1)), product(-factor, vastPower(vastOf(u), -2)))
	}
}

var (
	identityLayer = scaleLayer(1)
	logLayer      = operatorLayer("log", opLog, math.Log, vastLog(1))
	inverseLayer  = layer{"1/", func(u *expr) *expr { return div(num(1), u) }, func(u float64) float64 { return 1 / u }, vastPow(-1, 0)}
	layers        = []layer{
		identityLayer, logLayer, inverseLayer, scaleLayer(1e-25), scaleLayer(1e-170), scaleLayer(1e170),
		powerLayer(-4), powerLayer(-0.5), powerLayer(0.25), powerLayer(1.5), powerLayer(2),
		operatorLayer("log10", opLog10, math.Log10, vastLog(math.Log10E)),
		operatorLayer("sqrt", opSqrt, math.Sqrt, vastPow(0.5, 0)),
		operatorLayer("atan", opAtan, math.Atan, vastInverse(1, 1, 1, -1)),
		operatorLayer("asinh", opAsinh, math.Asinh, vastInverse(1, 1, 1, -0.5)),
		{"atan2", func(u *expr) *expr { return apply(opAtan2, num(1), u) }, func(u float64) float64 { return math.Atan2(1, u) }, vastInverse(-1, 1, 1, -1)},
	}
)

// layered is outer(inner(u)) for u = offset + exp(x[0]) + ..., which is a slot if the sum is long.
type layered struct {
	outer, inner layer
	offset       float64
	vars         int
}

func (l layered) String() string {
	return fmt.Sprintf("%s %s of %v and %d terms", l.outer.name, l.inner.name, l.offset, l.vars)
}

func (l layered) model() *model {
	u := sum(append(tabulate(l.vars, func(j int) *expr { return apply(opExp, variable(j)) }), num(l.offset))...)
	body := l.outer.apply(l.inner.apply(u))
	return modelOf(l.vars, body, body)
}

// sumOf rounds a sum of vast terms, with the error that their sizes and underflow may cause.
func sumOf(terms ...vast) approx {
	total, size := vastOf(0), vastOf(0)
	for _, term := range terms {
		total, size = total.plus(term), size.plus(product(float64(term.Sign()), term))
	}
	value, _ := total.Float64()
	bound, _ := product(4*roundoff, size).Float64()
	return approx{value, bound + 1e-200}
}

// at returns the truth near x = center, or nil if a value on the way leaves the range, or is too
// close to 1 for its logarithm.
func (l layered) at(center float64) *truth {
	x := tabulate(l.vars, func(j int) float64 { return center - 0.1*float64(j) })
	u := l.offset
	for _, value := range x {
		u += math.Exp(value)
	}
	isUsable := func(size float64) bool { return 0x1p-1000 < size && size < 0x1p1020 && math.Abs(size-1) > 0.1 }
	v := l.inner.value(u)
	if !isUsable(u) || !isUsable(v) || !isUsable(math.Abs(l.outer.value(v))) {
		return nil
	}
	value := l.outer.value(v)
	g, h, of := l.inner.rule(u, 0), l.outer.rule(v, 0), constantJet(approx{value, 4 * roundoff * math.Abs(value)})
	for i := range x {
		e := vastOf(math.Exp(x[i]))
		slope := product(1, h[0], g[0], e)
		of.grad[i] = sumOf(slope)
		for j := range i + 1 {
			both := product(math.Exp(x[j]), e)
			of.hess[pair{i, j}] = sumOf(product(1, h[2], g[0], g[0], both), product(1, h[0], g[2], both), product(indicator(i == j), slope))
		}
	}
	return &truth{x: x, objective: of, cons: []*jet{of}}
}

var centers = []float64{-690, -380, -170, 3, 100, 170, 270, 330, 380, 560, 700}

// The factors of the chain rule may leave the range of float64 where its result does not.
func TestHugeAndTinyIntermediateValues(t *testing.T) {
	t.Parallel()
	checked := 0
	for k := 0; k < 2*len(layers)*len(layers); k += effort(1, 13) {
		l := layered{layers[k/2%len(layers)], layers[k/2/len(layers)], float64(k / 2 % 3 % 2), 1 + k%2*19}
		if l.outer.name == "1e-170*" && l.inner.name == "1e-170*" {
			continue // constant factors that follow each other are multiplied once, in float64
		}
		nl := l.model().nl()
		var truths []*truth
		for _, center := range centers {
			if tr := l.at(center); tr != nil {
				truths = append(truths, tr)
			}
		}
		onEachBackend(t, func(t *testing.T, options gocore.Options) {
			p := load(t, nl, options)
			for _, tr := range truths {
				if err := tr.check(p, argumentsAt(tr.x, 1, seeded(k))); err != nil {
					t.Errorf("%v at %v: %v", l, tr.x[0], err)
				}
				checked++
			}
		})
	}
	if checked < effort(2000, 150) {
		t.Errorf("only %d points were in range", checked)
	}
}

// Exported code has only float64, so it may fail instead, though not on these losses of one variable.
func TestExportAtHugeIntermediateValues(t *testing.T) {
	t.Parallel()
	for _, l := range []layered{
		{identityLayer, logLayer, 1, 1}, {logLayer, inverseLayer, 1, 1},
		{identityLayer, logLayer, 0, 20}, {logLayer, powerLayer(-4), 1, 1}, {powerLayer(2), scaleLayer(1e-170), 0, 20},
	} {
		mayFail := l.offset == 0 || l.inner.name[0] == '^'
		inEachLanguage(t, load(t, l.model().nl(), portable), "-O0", func(t *testing.T, e *exported) {
			for _, center := range centers[3:] {
				tr := l.at(center)
				if tr == nil {
					continue
				}
				a := &arguments{x: tr.x, y: []float64{0}, objWeight: 1}
				got := e.run(t, []request{{a.x, a.y, 1}})[0]
				got.consJac.values = got.consJac.values[1:]
				for c, answer := range map[*call]answer{callObjGrad: got.objGrad, callJac: got.consJac, callHess: got.hess} {
					if answer.failed && (!mayFail || center < 100) {
						t.Errorf("%v at %v: %s fails", l, center, c.name)
					} else if err := tr.compare(c, e.problem, a, answer.values); err != nil && !answer.failed {
						t.Errorf("%v at %v: %s: %v", l, center, c.name, err)
					}
				}
			}
		})
	}
}

// The value is right although exp overflows, and so is the derivative.
func TestASigmoidBeyondOverflow(t *testing.T) {
	m := layered{identityLayer, inverseLayer, 1, 1}.model()
	onEachBackend(t, func(t *testing.T, options gocore.Options) {
		p := load(t, m.nl(), options)
		for _, x := range []float64{720, 800, 1e6} {
			for c, want := range map[*call]float64{callJac: -math.Exp(-x), callHess: math.Exp(-x)} {
				got, err := c.result(p, &arguments{x: []float64{x}, y: []float64{0}, objWeight: 1})
				if err != nil || math.Abs(got[0]-want) > 1e-322 {
					t.Errorf("%s at %v: got %v, %v, want %v", c.name, x, got, err, want)
				}
			}
		}
	})
}
