package enginetest

import (
	"math"
	"math/rand/v2"
	"slices"

	"amplnl/gocore"
)

// arguments is what any call may take.
type arguments struct {
	x, v, y   []float64
	objWeight float64
	row       int // for Con and ConGrad
}

// argumentsAt picks the other arguments, with some weights 0.
func argumentsAt(x []float64, cons int, random *rand.Rand) *arguments {
	weights := tabulate(cons+1, func(int) float64 { return indicator(random.IntN(4) > 0) * (4*random.Float64() - 2) })
	return &arguments{x, uniform(random, len(x), -1, 1), weights[:cons], weights[cons], random.IntN(max(1, cons))}
}

// call gives every method one signature, with all its results in out.
type call struct {
	name  string
	order int
	size  func(p *gocore.Problem) int
	run   func(p *gocore.Problem, a *arguments, out []float64) error
}

var (
	callObj = &call{"Obj", 0, one, func(p *gocore.Problem, a *arguments, out []float64) (err error) {
		out[0], err = p.Obj(a.x)
		return err
	}}
	callObjGrad = &call{"ObjGrad", 1, oneAndVars, func(p *gocore.Problem, a *arguments, out []float64) (err error) {
		out[0], err = p.ObjGrad(a.x, out[1:])
		return err
	}}
	callCons = &call{"Cons", 0, (*gocore.Problem).NumCons, func(p *gocore.Problem, a *arguments, out []float64) error {
		return p.Cons(a.x, out)
	}}
	callJac = &call{"JacValues", 1, jacobianSize, func(p *gocore.Problem, a *arguments, out []float64) error {
		return p.JacValues(a.x, out)
	}}
	callJvp = &call{"Jvp", 1, (*gocore.Problem).NumCons, func(p *gocore.Problem, a *arguments, out []float64) error {
		return p.Jvp(a.x, a.v, out)
	}}
	callVjp = &call{"Vjp", 1, (*gocore.Problem).NumVars, func(p *gocore.Problem, a *arguments, out []float64) error {
		return p.Vjp(a.x, a.y, out)
	}}
	callHess = &call{"HessValues", 2, hessianSize, func(p *gocore.Problem, a *arguments, out []float64) error {
		return p.HessValues(a.x, a.y, a.objWeight, out)
	}}
	callHvp = &call{"Hvp", 2, (*gocore.Problem).NumVars, func(p *gocore.Problem, a *arguments, out []float64) error {
		return p.Hvp(a.x, a.v, a.y, a.objWeight, out)
	}}
	callCon = &call{"Con", 0, one, func(p *gocore.Problem, a *arguments, out []float64) (err error) {
		out[0], err = p.Con(a.row, a.x)
		return err
	}}
	callConGrad = &call{"ConGrad", 1, (*gocore.Problem).NumVars, func(p *gocore.Problem, a *arguments, out []float64) error {
		return p.ConGrad(a.row, a.x, out)
	}}
)

// callsOf returns the calls that apply to a problem.
func callsOf(p *gocore.Problem) []*call {
	calls := []*call{callObj, callObjGrad, callCons, callJac, callJvp, callVjp, callHess, callHvp}
	if p.NumCons() > 0 {
		calls = append(calls, callCon, callConGrad)
	}
	return calls
}

func one(*gocore.Problem) int          { return 1 }
func oneAndVars(p *gocore.Problem) int { return 1 + p.NumVars() }

// A pattern that is refused is empty, and the call then reports the refusal.
func jacobianSize(p *gocore.Problem) int {
	pattern, _ := p.JacPattern()
	return len(pattern.Columns)
}

func hessianSize(p *gocore.Problem) int {
	pattern, _ := p.HessPattern()
	return len(pattern.Columns)
}

// result makes the call, on an output in which an entry left unwritten will show.
func (c *call) result(p *gocore.Problem, a *arguments) ([]float64, error) {
	out := slices.Repeat([]float64{-7e77}, c.size(p))
	return out, c.run(p, a, out)
}

func sameBits(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(u, v float64) bool { return math.Float64bits(u) == math.Float64bits(v) })
}
