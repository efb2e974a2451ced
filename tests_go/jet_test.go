package enginetest

import "math"

// roundoff is the relative error allowed for one operation, by the engine and the reference together.
const roundoff = 0x1p-47

// approx is a number with a bound on its error. The bound follows the arithmetic, so a comparison
// is as tight as cancellation allows and no test needs a tolerance of its own.
type approx struct{ value, err float64 }

func exact(value float64) approx   { return approx{value, 0} }
func rounded(value float64) approx { return approx{value, roundoff * math.Abs(value)} }

func (a approx) plus(b approx) approx {
	// Terms that come later may be added first, so each brings its own share of rounding error.
	return approx{a.value + b.value, a.err + b.err + roundoff*math.Abs(b.value)}
}

func (a approx) times(b approx) approx {
	product := rounded(a.value * b.value)
	product.err += math.Abs(a.value)*b.err + math.Abs(b.value)*a.err + a.err*b.err
	return product
}

func (a approx) isFinite() bool { return math.Abs(a.value) <= math.MaxFloat64 }

func (a approx) admits(value float64) bool { return math.Abs(value-a.value) <= a.err+0x1p-1000 }

// pair is a row and a column, which is no greater.
type pair [2]int

// jet is a value with its sparse gradient and the lower triangle of its Hessian.
type jet struct {
	approx
	grad map[int]approx
	hess map[pair]approx
}

func constantJet(value approx) *jet { return &jet{value, map[int]approx{}, map[pair]approx{}} }

func variableJet(j int, value float64) *jet {
	return &jet{approx: exact(value), grad: map[int]approx{j: exact(1)}}
}

// addSlope adds a multiple of another jet's derivatives.
func (j *jet) addSlope(slope approx, of *jet) {
	for i, entry := range of.grad {
		j.grad[i] = j.grad[i].plus(slope.times(entry))
	}
	for at, entry := range of.hess {
		j.hess[at] = j.hess[at].plus(slope.times(entry))
	}
}

// addMultiple adds a multiple of another jet.
func (j *jet) addMultiple(weight float64, of *jet) {
	j.approx = j.plus(exact(weight).times(of.approx))
	j.addSlope(exact(weight), of)
}

// addCurvature adds a multiple of the outer product of two gradients.
func (j *jet) addCurvature(curvature approx, u, v *jet) {
	if curvature == (approx{}) {
		return
	}
	for row, left := range u.grad {
		for col, right := range v.grad {
			if at := (pair{row, col}); col <= row {
				j.hess[at] = j.hess[at].plus(curvature.times(left).times(right))
			}
		}
	}
}

const neverFails = 3

// failingOrder returns the lowest order of derivative that is not finite.
func (j *jet) failingOrder() int {
	if !j.isFinite() {
		return 0
	}
	for _, entry := range j.grad {
		if !entry.isFinite() {
			return 1
		}
	}
	for _, entry := range j.hess {
		if !entry.isFinite() {
			return 2
		}
	}
	return neverFails
}

// partials is a function of a and b with its derivatives.
type partials [6]float64

// The entries of partials.
const f, fa, fb, faa, fab, fbb = 0, 1, 2, 3, 4, 5

// chain applies the chain rule.
func chain(p [6]approx, a, b *jet) *jet {
	result := constantJet(p[f])
	result.addSlope(p[fa], a)
	result.addSlope(p[fb], b)
	result.addCurvature(p[faa], a, a)
	result.addCurvature(p[fab], a, b)
	result.addCurvature(p[fab], b, a)
	result.addCurvature(p[fbb], b, b)
	return result
}
