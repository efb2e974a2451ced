package structure_test

import (
	"testing"

	"amplnl/gocore/internal/graph/modeltest"
)

var sum, lines = modeltest.Sum, modeltest.Lines

func TestHowModelsAreCutUp(t *testing.T) {
	for name, c := range map[string]struct {
		vars        int
		model, want string
	}{
		"rows with many like them stay whole": {9, lines(8, "row: sin(x[#]) - exp(x[#+1])"), `
			structure: 9 variables, 8 constraints, 0 inner slots
			family 0: constraints, top level, 8 lanes
			  in0: x0 x1 x2 x3 x4 x5 x6 x7
			  in1: x1 x2 x3 x4 x5 x6 x7 x8
			  out0: adds to c0 c1 c2 c3 c4 c5 c6 c7
			  t0 = sin(in0)
			  t1 = exp(in1)
			  t2 = t0 - t1
			  out0 = t2`},
		"rarer rows are split":        {8, lines(7, "row: sin(x[#]) - exp(x[#+1])"), "family 1: constraints, top level, 7 lanes"},
		"terms of one sign are split": {40, "min: " + sum(20, "exp(x[#]) + pow(x[#+20], 2)"), "family 1: objective, top level, 20 lanes"},
		"terms that share an input are not": {20, "min: " + sum(20, "exp(x[#]) + pow(x[#], 2)"), `
			t0 = exp(in0)
			t1 = in0 ^ 2
			t2 = t0 + t1`},
		"nor is a difference, and equal constants go into the code": {20, "min: " + sum(20, "0.1 * (exp(x[#]) - 1)"), `
			t0 = exp(in0)
			t1 = t0 - 1
			t2 = t1 * 0.1`},
		"equal parts of neighbouring terms merge": {21, "min: " + sum(20, "cos(x[#]) + cos(x[#+1])"), `
			family 0: objective, top level, 21 lanes
			  in0: x0 x1 x2 x3 x4 x5 x6 x7 ...
			  p0: 1 2 2 2 2 2 2 2 ...`},
		"the search for equal terms stops if it finds none": {
			5000, "min: " + sum(5000, "sin(x[#])") + " + sin(x[0])", "family 0: objective, top level, 5001 lanes",
		},
		"a linear form with two users is copied": {3, "d: x[0] - x[1]\nrow: sin(d) * x[2]\nrow: cos(d) * x[2]", "0 inner slots"},
		"one with three is a slot":               {2, "d: x[0] - x[1]\nrow: sin(d)\nrow: cos(d)\nrow: exp(d)", "1 inner slot"},
		"terms in one shared value fuse": {
			21, lines(20, "r[#]: pow(x[#] - x[#+1], 2)") + "\nmin: " + sum(20, "1 / pow(r[#], 6), -2 / pow(r[#], 3)"),
			"0 inner slots\nfamily 0: objective, top level, 20 lanes",
		},
		"a long sum in a function is a slot":    {8, "min: sin(" + sum(8, "x[#]") + ")", "1 inner slot"},
		"whole exponents get code of their own": {20, "min: " + sum(20, "pow(x[#], 2 + #/10)"), "t0 = in0 ^ 3\nout0 = t0"},
		"linear rows of a common length are one lane each": {9, lines(8, "row: x[#] - 2*x[#+1]"), `
			family 0: constraints, top level, 8 lanes
			  in0: x0 x1 x2 x3 x4 x5 x6 x7
			  in1: x1 x2 x3 x4 x5 x6 x7 x8`},
		"slots of one shape are neighbours": {
			4, lines(4, "a[#]: sin(x[#])\nb[#]: exp(x[#])\nrow: a[#] * b[#]\nrow: a[#] / b[#]"), "out0: adds to s4 s5 s6 s7",
		},
		"lanes that share inputs are dealt out": {
			200, lines(400, "row: x[#/4] * x[#/4 + 100]"), "out0: adds to c0 c8 c16 c24 c32 c40 c48 c56 ...",
		},
		"unless as many columns are regular": {
			500, lines(400, "row: x[#/4] * x[#+100]"), "out0: adds to c0 c1 c2 c3 c4 c5 c6 c7 ...",
		},
		"stencils that alternate are sorted apart": {
			80, "min: " + sum(60, "pow(x[#] - x[#+1], 2), pow(x[#] - x[#+10], 2)"),
			"in0: x0 x1 x2 x3 x4 x5 x6 x7 ...\nin1: x1 x2 x3 x4 x5 x6 x7 x8 ...",
		},
		"unless that scatters their rows for nothing": {
			4000, lines(60, "row: x[3*#] * x[#*# + 200]"), "out0: adds to c0 c1 c2 c3 c4 c5 c6 c7 ...",
		},
		"a few rare shapes stay whole":        {9, modeltest.RareRows(40, "x[8]"), "0 inner slots"},
		"many are cut into pieces that recur": {9, modeltest.RareRows(256, "x[8]"), "3840 inner slots\nfamily 0: constraints, level 1, 256 lanes"},
		"also if a variable occurs twice":     {9, modeltest.RareRows(256, "x[0]"), "3840 inner slots"},
		"which a sum reads from a copy":       {9, modeltest.RareRows(256, "(exp(x[8]) - x[8])"), "4608 inner slots"},
		"a rare linear row fills a block":     {3, "row: sum(x[0], 2*x[1], 3*x[2])", "p0: 0 0 0 0 0 1 2 3"},
	} {
		t.Run(name, func(t *testing.T) { modeltest.Expect(t, modeltest.Parse(t, c.vars, c.model).Structure, c.want) })
	}
}
