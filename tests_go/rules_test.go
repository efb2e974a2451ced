package enginetest

import (
	"math"
	"strconv"
)

// rule gives an operator's partials away from the edges of its domain.
type rule func(a, b float64) partials

func curve(value, slope, curvature float64) partials {
	return partials{f: value, fa: slope, faa: curvature}
}

var smoothRules = map[opcode]rule{
	opMul: func(a, b float64) partials { return partials{a * b, b, a, 0, 1, 0} },
	opDiv: func(a, b float64) partials {
		return partials{a / b, 1 / b, -a / b / b, 0, -1 / b / b, 2 * a / b / b / b}
	},
	opPow:   power,
	opSqrt:  func(a, _ float64) partials { return power(a, 0.5) },
	opExp:   func(a, _ float64) partials { return curve(math.Exp(a), math.Exp(a), math.Exp(a)) },
	opLog:   func(a, _ float64) partials { return curve(math.Log(a), 1/a, -1/a/a) },
	opLog10: func(a, _ float64) partials { return curve(math.Log(a)/math.Ln10, 1/a/math.Ln10, -1/a/a/math.Ln10) },
	opSin:   func(a, _ float64) partials { return curve(math.Sin(a), math.Cos(a), -math.Sin(a)) },
	opCos:   func(a, _ float64) partials { return curve(math.Cos(a), -math.Sin(a), -math.Cos(a)) },
	opSinh:  func(a, _ float64) partials { return curve(math.Sinh(a), math.Cosh(a), math.Sinh(a)) },
	opCosh:  func(a, _ float64) partials { return curve(math.Cosh(a), math.Sinh(a), math.Cosh(a)) },
	opTan: func(a, _ float64) partials {
		s, c := math.Sincos(a)
		return curve(s/c, 1/c/c, 2*s/c/c/c)
	},
	opTanh: func(a, _ float64) partials {
		t, c := math.Tanh(a), math.Cosh(a)
		return curve(t, 1/c/c, -2*t/c/c)
	},
	opAsin:  func(a, _ float64) partials { return inverse(math.Asin(a), 1-a*a, -2*a, -0.5, 1) },
	opAcos:  func(a, _ float64) partials { return inverse(math.Acos(a), 1-a*a, -2*a, -0.5, -1) },
	opAtan:  func(a, _ float64) partials { return inverse(math.Atan(a), 1+a*a, 2*a, -1, 1) },
	opAsinh: func(a, _ float64) partials { return inverse(math.Asinh(a), 1+a*a, 2*a, -0.5, 1) },
	opAcosh: func(a, _ float64) partials { return inverse(math.Acosh(a), a*a-1, 2*a, -0.5, 1) },
	opAtanh: func(a, _ float64) partials { return inverse(math.Atanh(a), 1-a*a, -2*a, -1, 1) },
	opAtan2: func(a, b float64) partials {
		r := a*a + b*b
		return partials{math.Atan2(a, b), b / r, -a / r, -2 * a * b / r / r, (a*a - b*b) / r / r, 2 * a * b / r / r}
	},
	opLogistic: func(a, _ float64) partials {
		up, down := 1/(1+math.Exp(-a)), 1/(1+math.Exp(a))
		return curve(up, up*down, -up*down*math.Tanh(a/2))
	},
}

// inverse returns the partials of a function whose slope is sign * q^p.
func inverse(value, q, qSlope, p, sign float64) partials {
	return curve(value, sign*math.Pow(q, p), sign*p*math.Pow(q, p-1)*qSlope)
}

func power(a, b float64) partials {
	value, lower, ln := math.Pow(a, b), math.Pow(a, b-1), math.Log(a)
	p := partials{value, b * lower, value * ln, b * (b - 1) * math.Pow(a, b-2), lower * (1 + b*ln), value * ln * ln}
	if b == 0 || b == 1 {
		p[fa], p[faa] = b, 0
	}
	return p
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func printed(a float64, format byte, digits float64) float64 {
	value, _ := strconv.ParseFloat(strconv.FormatFloat(a, format, int(digits), 64), 64)
	return value
}

// stepRules has the operators that are constant between jumps.
var stepRules = map[opcode]func(a, b float64) float64{
	opFloor:     func(a, _ float64) float64 { return math.Floor(a) },
	opCeil:      func(a, _ float64) float64 { return math.Ceil(a) },
	opIntDiv:    func(a, b float64) float64 { return math.Trunc(a / b) },
	opPrecision: func(a, b float64) float64 { return printed(a, 'e', b-1) },
	opRound:     func(a, b float64) float64 { return printed(a, 'f', b) },
	opTrunc:     func(a, b float64) float64 { return math.Trunc(a*math.Pow10(int(b))) / math.Pow10(int(b)) },
	opNot:       func(a, _ float64) float64 { return indicator(a == 0) },
	opIff:       func(a, b float64) float64 { return indicator((a == 0) == (b == 0)) },
}

// comparisons says whether each holds where a is less than, equal to and greater than b.
var comparisons = map[opcode][3]bool{
	opLT: {true, false, false}, opLE: {true, true, false}, opEQ: {false, true, false},
	opGE: {false, true, true}, opGT: {false, false, true}, opNE: {true, false, true},
	opAtLeast: {true, true, false}, opAtMost: {false, true, true}, opExactly: {false, true, false},
	opNotAtLeast: {false, false, true}, opNotAtMost: {true, false, false}, opNotExactly: {true, false, true},
}
