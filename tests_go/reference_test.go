package enginetest

import (
	"cmp"
	"hash/crc32"
	"math"
	"slices"
)

// truth is what a model's rows are at a point.
type truth struct {
	x         []float64
	objective *jet
	cons      []*jet
	// undecided says that a branch hung on rounding error, so the engine may rightly differ.
	undecided bool
}

// reference evaluates by recursion, in second-order forward mode.
type reference struct {
	truth
	known map[*expr]*jet
}

func (m *model) at(x []float64) *truth {
	r := reference{truth{x: x, objective: constantJet(approx{})}, map[*expr]*jet{}}
	r.objective.addMultiple(1-2*indicator(m.maximize), r.row(m.objective))
	r.cons = tabulate(len(m.cons), func(i int) *jet { return r.row(m.cons[i]) })
	return &r.truth
}

func (r *reference) row(of row) *jet {
	total := constantJet(approx{})
	if of.body != nil {
		total.addMultiple(1, r.eval(of.body))
	}
	for _, t := range of.linear {
		total.addMultiple(t.coef, variableJet(t.variable, r.x[t.variable]))
	}
	return total
}

func (r *reference) eval(e *expr) *jet {
	if r.known[e] == nil {
		r.known[e] = r.lazily(e)
	}
	return r.known[e]
}

func flat(value float64) *jet { return &jet{approx: exact(value)} }

var zero, failure = flat(0), flat(math.NaN())

// lazily handles the leaves and the operators that may leave an operand out.
func (r *reference) lazily(e *expr) *jet {
	switch e.op {
	case constantNode:
		return flat(e.constant)
	case stringNode:
		return flat(float64(crc32.ChecksumIEEE([]byte(e.text))))
	case variableNode:
		return variableJet(e.variable, r.x[e.variable])
	case definitionNode:
		return r.row(row{e.args[0], e.linear})
	case opIf, opIfSym, opImplies:
		condition := r.eval(e.args[0])
		if !condition.isFinite() {
			return failure
		}
		taken := r.eval(e.args[2-int(indicator(r.isTrue(condition)))])
		if e.op == opImplies && taken.isFinite() {
			return flat(indicator(r.isTrue(taken)))
		}
		return taken
	case opOr, opExists, opAnd, opForAll:
		decisive := e.op == opOr || e.op == opExists
		for _, arg := range e.args {
			if value := r.eval(arg); !value.isFinite() {
				return failure
			} else if r.isTrue(value) == decisive {
				return flat(indicator(decisive))
			}
		}
		return flat(indicator(!decisive))
	}
	args := tabulate(len(e.args), func(i int) *jet { return r.eval(e.args[i]) })
	if slices.ContainsFunc(args, func(arg *jet) bool { return !arg.isFinite() }) {
		return failure
	}
	return r.operate(e.op, args)
}

func (r *reference) compare(a, b *jet) int {
	if a == b {
		return 0
	}
	r.undecided = r.undecided || math.Abs(a.value-b.value) < a.err+b.err
	return cmp.Compare(a.value, b.value)
}

func (r *reference) isTrue(a *jet) bool { return r.compare(a, zero) != 0 }

func combination(weight float64, a *jet, otherWeight float64, others ...*jet) *jet {
	total := constantJet(approx{})
	total.addMultiple(weight, a)
	for _, other := range others {
		total.addMultiple(otherWeight, other)
	}
	return total
}

func (r *reference) operate(op opcode, args []*jet) *jet {
	a, b := args[0], zero
	if len(args) > 1 {
		b = args[1]
	}
	if holds, ok := comparisons[op]; ok {
		return flat(indicator(holds[r.compare(a, b)+1]))
	}
	switch op {
	case opAdd, opSum:
		return combination(1, a, 1, args[1:]...)
	case opSub:
		return combination(1, a, -1, b)
	case opNeg:
		return combination(-1, a, 0)
	case opRem:
		return combination(1, a, -r.step(opIntDiv, a, b).value, b)
	case opAbs:
		return combination(r.sign(a), a, 0)
	case opSignPow:
		return combination(r.sign(a), smooth(power, combination(r.sign(a), a, 0), b), 0)
	case opLess:
		if r.compare(a, b) < 0 {
			return zero
		}
		return combination(1, a, -1, b)
	case opMin:
		return slices.MinFunc(args, r.compare)
	case opMax:
		return slices.MaxFunc(args, r.compare)
	case opPiecewise:
		return r.integral(args[:len(args)-1], args[len(args)-1])
	case opCount:
		return flat(float64(len(args) - r.matches(zero, args)))
	case opNumberOf, opNumberOfSym:
		return flat(float64(r.matches(a, args[1:])))
	case opAllDiff, opNotAllDiff:
		repeats := slices.ContainsFunc(args, func(arg *jet) bool { return r.matches(arg, args) > 1 })
		return flat(indicator(repeats == (op == opNotAllDiff)))
	}
	if stepRules[op] != nil {
		return r.step(op, a, b)
	}
	return smooth(smoothRules[op], a, b)
}

func (r *reference) sign(a *jet) float64 { return 1 - 2*indicator(r.compare(a, zero) < 0) }

func (r *reference) matches(a *jet, among []*jet) (count int) {
	for _, other := range among {
		if r.compare(a, other) == 0 {
			count++
		}
	}
	return count
}

func (r *reference) step(op opcode, a, b *jet) *jet {
	value := stepRules[op](a.value, b.value)
	for _, corner := range [][2]float64{{-1, -1}, {-1, 1}, {1, -1}, {1, 1}} {
		r.undecided = r.undecided || stepRules[op](a.value+corner[0]*a.err, b.value+corner[1]*b.err) != value
	}
	if op == opNot || op == opIff {
		r.isTrue(a)
		r.isTrue(b)
	}
	return flat(value)
}

// smooth finds how far the operands' errors move the partials by moving the operands.
func smooth(rule rule, a, b *jet) *jet {
	middle, movedA, movedB := rule(a.value, b.value), rule(a.value+a.err, b.value), rule(a.value, b.value+b.err)
	var p [6]approx
	for i, value := range middle {
		p[i] = rounded(value)
		p[i].err += 2 * (math.Abs(movedA[i]-value) + math.Abs(movedB[i]-value))
	}
	if len(a.grad) > 0 && len(b.grad) > 0 {
		p[fab].err += roundoff * math.Abs(middle[faa]) // it is a difference, in atan2 and in powers
	}
	return chain(p, a, b)
}

// integral adds up the parts of the pieces that lie between 0 and x.
func (r *reference) integral(steps []*jet, x *jet) *jet {
	total := constantJet(approx{})
	for i := 0; i < len(steps); i += 2 {
		from, to := flat(math.Inf(-1)), flat(math.Inf(1))
		if i > 0 {
			from = steps[i-1]
		}
		if i+1 < len(steps) {
			to = steps[i+1]
		}
		clamp := func(a *jet) *jet {
			return slices.MinFunc([]*jet{slices.MaxFunc([]*jet{a, from}, r.compare), to}, r.compare)
		}
		total.addMultiple(steps[i].value, combination(1, clamp(x), -1, clamp(zero)))
	}
	return total
}
