package plan

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"amplnl/gocore/internal/compile/sweep"
	"amplnl/gocore/internal/graph/model"
	"amplnl/gocore/internal/graph/modeltest"
)

var sum, lines = modeltest.Sum, modeltest.Lines

type planning func(*Planner) (*Stage, error)

func hessian(p *Planner) (*Stage, error) {
	adjoints, _ := p.Adjoints()
	return p.Hessian(adjoints)
}

func product(p *Planner) (*Stage, error) {
	adjoints, _ := p.Adjoints()
	_, apply, err := p.HessianProduct(adjoints)
	return apply, err
}

func planned(t *testing.T, plan planning, vars int, model ...string) *Stage {
	c := modeltest.Parse(t, vars, model...)
	stage, err := plan(New(c.Structure, c.Model.Declared, Options{MaxHessianEntries: 1e7}))
	if err != nil {
		t.Fatal(err)
	}
	return stage
}

func TestPrograms(t *testing.T) {
	twoSums := func(first, second string) string {
		return "d: " + sum(8, "pow("+first+", 2)") + "\ne: " + sum(8, "pow("+second+", 3)") + "\nrow: d * e\nrow: d / e"
	}
	for name, c := range map[string]struct {
		planning
		vars        int
		model, want string
	}{
		"a constant slope is filled in once, and a lone writer needs no reset": {(*Planner).Jacobian, 2, "row: 2*x[0] + sin(x[1])", `
			once: w[16:19] = 1 2 0
			task 0: sweep of 1 lane
			  in0: w[1]
			  out0: sets w[18]
			  t0 = cos(in0)
			  out0 = t0`},
		"a gradient comes with its value": {(*Planner).Gradient, 1, "min: sin(x[0])", "t0 = sin(in0)\nt1 = cos(in0)"},
		"funnels make runs, which are summed together": {
			(*Planner).Jacobian, 8, twoSums("x[#]", "x[#]"), "w[45:53] += w[25] * w[29:37] + w[26] * w[37:45]",
		},
		"a run may go to scattered cells": {
			(*Planner).Jacobian, 16, twoSums("x[2*#]", "x[2*#+1]"), "w[53 55 57 59 61 63 65 67] += w[33] * w[37:45]",
		},
		"products that add to one cell are staggered": {
			(*Planner).Jacobian, 2, "d: x[0] * x[1]\ne: x[0] / x[1]\nrow: d * e\nrow: d * e", "out0: adds to w[25 26 27 28 25 26 27 28]",
		},
		"a gradient that needs no arithmetic is not copied": {hessian, 8, "min: sin(" + sum(8, "x[#]") + ")", "task 1: combination\nw[58:66] += w[49] * w[50:58]"},
		"hvp keeps a small Hessian": {product, 2, "min: sin(x[0] * x[1]) * exp(x[0] / x[1])", `
			t0 = in3 * in6
			t1 = in4 * in7
			t2 = t0 + t1
			t3 = in3 * in7
			t4 = in4 * in8
			t5 = t3 + t4
			out0 = t2`},
		"or the slopes inside the gradient": {product, 4, "min: sin(x[0]*2 + x[1]*3 + x[2]*4 + x[3]*5)", "t6 = t4 + t5\nt7 = in10 * t6\nt8 = in4 * t7"},
		"but no multiple of a weight":       {product, 1, "min: 3 * pow(x[0], 2)", "t0 = in1 * 6\nt1 = in2 * t0\nout0 = t1"},
		"values keep their library calls":   {(*Planner).Constraints, 4, lines(4, "row: exp(x[#])"), "t0 = exp(in0)\nout0 = t0\nout1 = t0"},
		"and derivatives recall them":       {(*Planner).Jacobian, 4, lines(4, "row: 3 * exp(x[#])"), "t0 = guard(in1, in1)\nt1 = t0 * 3\nout0 = t1"},
		"a logarithm that is only added is not kept": {
			(*Planner).Constraints, 4, lines(4, "row: 3 * log(1 + exp(x[#]))"), "t3 = t2 * 3\nout0 = t3\nout1 = t0\n",
		},
		"rare shapes share their library calls": {
			(*Planner).Constraints, 1, lines(12, "row: sin(pow(x[0], #+2))"), "sweep of 9 lanes",
		},
		"a long sum's tasks have cells of their own, and so run side by side": {
			(*Planner).Objective, 5000, "min: " + sum(5000, "sin(x[#])"), "task 1, in wave 0: lanes",
		},
	} {
		t.Run(name, func(t *testing.T) { modeltest.Expect(t, planned(t, c.planning, c.vars, c.model).Program, c.want) })
	}
}

func TestOnlyConstantMatricesAreSteady(t *testing.T) {
	long := "(" + sum(20, "x[#]") + ")"
	for model, want := range map[string]bool{
		"min: x[0] * x[1]\nrow: pow(x[2], 2)":   true,
		"min: pow(" + long + ", 2)":             true,
		"min: pow(" + long + ", 3)":             false,
		"min: pow(1e-170 * sin" + long + ", 2)": false,
		lines(4, "row: exp(x[#])"):              false, // which reads only what its values have kept
	} {
		if stage := planned(t, hessian, 20, model); stage.IsSteady != want {
			t.Errorf("%s: IsSteady is %v", model, !want)
		}
	}
}

func TestLinearSlotsNeedNoAdjoints(t *testing.T) {
	for term, want := range map[string]int{"x[#]": 0, "sin(x[#])": 1} {
		if stage := planned(t, (*Planner).Adjoints, 20, "min: sin("+sum(20, term)+")"); len(stage.Tasks) != want {
			t.Errorf("under a sum of %s:\n%s", term, stage.Program)
		}
	}
}

func costOf(s *Stage) (cost int) {
	for _, task := range s.Tasks {
		cost += task.Cost
	}
	return cost
}

// chain defines the states s[0] to s[n], each of which is shared.
func chain(n int, step string) string {
	model := "s[0]: sin(x[0])\n"
	for i := range n {
		model += fmt.Sprintf("s[%d]: %s\n", i+1, strings.ReplaceAll(step, "#", fmt.Sprint(i)))
	}
	return model
}

// Four times the length may cost a little more than 4 to some power.
func TestCostOfChains(t *testing.T) {
	for name, c := range map[string]struct {
		planning
		model  func(n int) string
		growth int
	}{
		"the Jacobian of many rows above few variables is funnelled": {(*Planner).Jacobian, func(n int) string {
			return chain(n, "sin(s[#] + x[1])") + lines(n, "row: exp(s[#])")
		}, 4},
		"that of one row above many is reversed": {(*Planner).Jacobian, func(n int) string {
			return chain(n, "sin(s[#] + x[#+1])") + "row: " + sum(n, "exp(s[#])")
		}, 4},
		"a dense Hessian's curvature is passed down": {hessian, func(n int) string {
			return chain(n, "sin(s[#] + x[#+1])") + "min: " + sum(n, "exp(s[#])")
		}, 16},
		"a sparse one needs no gradients of the chain": {hessian, func(n int) string {
			return chain(n, "s[#] + x[#+1]") + "min: x[0] * " + sum(n, "s[#]")
		}, 4},
	} {
		t.Run(name, func(t *testing.T) {
			const n = 200
			short, long := costOf(planned(t, c.planning, n+1, c.model(n))), costOf(planned(t, c.planning, 4*n+1, c.model(4*n)))
			if long > short*c.growth*5/4 {
				t.Errorf("the cost goes from %d to %d", short, long)
			}
		})
	}
}

// Each bound lies between the costs with and without the saving.
func TestCostOfHessians(t *testing.T) {
	const n = 400
	for name, c := range map[string]struct {
		model string
		most  int
	}{
		"a wide slot carries its entries with narrow ones": {
			"d: " + sum(n, "sin(x[#])") + "\n" + lines(n, "e[#]: sin(x[#] * x[#+1])\nrow: d * e[#]\nrow: exp(e[#])"), 1_100_000,
		},
		"curvatures stop at the diagonal": {chain(n, "s[#] + x[#+1]") + "min: " + sum(n, "exp(s[#])"), 1_950_000},
	} {
		t.Run(name, func(t *testing.T) {
			if cost := costOf(planned(t, hessian, 2*n+1, c.model)); cost > c.most {
				t.Errorf("the cost is %d", cost)
			}
		})
	}
}

func TestADenseSetInsideAnotherIsNotLookedAt(t *testing.T) {
	u := newUnion(8)
	u.reset()
	u.addSorted([]int32{1, 2, 3, 4})
	u.position = nil // which a look would index
	if u.addSorted([]int32{2, 3}); len(u.members) != 4 {
		t.Errorf("the members are %v", u.members)
	}
}

func TestRootsAboveOneChainPassTheirCurvatureDown(t *testing.T) {
	const n = 400
	cost := func(roots int) int {
		model := "s[0]: sin(x[0])\n"
		for i := range n {
			model += fmt.Sprintf("s[%d]: s[%d] + x[%d]\nrow: s[%[1]d]\n", i+1, i, i+1)
		}
		model += lines(roots, fmt.Sprintf("r[#]: s[%d] + x[#] * x[#]\nrow: r[#]\nrow: r[#]", n))
		return costOf(planned(t, hessian, n+1, model, "min: "+sum(roots, "sin(r[#])")))
	}
	// Each root's own product would cost as much as the whole triangle.
	if one, many := cost(1), cost(16); many > 4*one {
		t.Errorf("the cost goes from %d to %d", one, many)
	}
}

func TestASumWithTheIndexOfOneTermSharesIt(t *testing.T) {
	a := New(modeltest.Parse(t, 4, "min: x[0]").Structure, model.Pattern{}, Options{}).newAssembler(sweep.MaxCells)
	wide, narrow := vector{[]int32{0, 1, 3}, a.allocate(3)}, vector{[]int32{1}, a.allocate(1)}
	if sum := a.combine(&phase{}, row{}, []term{{a.one, narrow}, {a.one, wide}}); &sum.index[0] != &wide.index[0] {
		t.Errorf("the index %v is a copy", sum.index)
	}
}

func TestAJacobianSharesThePatternThatWasDeclared(t *testing.T) {
	c := modeltest.Parse(t, 3, "row: x[0] * x[1]", "row: x[1] * x[2]")
	for _, last := range []int32{2, 1} {
		declared := model.Pattern{Start: []int32{0, 2, 2 + last}, Columns: []int32{0, 1, 1, 2}[:2+last]}
		stage, err := New(c.Structure, declared, Options{}).Jacobian()
		if err != nil || fmt.Sprint(stage.Pattern) != "{[0 2 4] [0 1 1 2]}" {
			t.Fatal(stage, err)
		}
		if isShared := &stage.Pattern.Columns[0] == &declared.Columns[0]; isShared != (last == 2) {
			t.Errorf("with %d entries declared in the last row, shared is %v", last, isShared)
		}
	}
}

// Single calls, batches and exports each have a planner, and may be on different threads.
func TestPlanningLeavesTheStructureAsItWas(t *testing.T) {
	const vars, rows = 20, 200
	var model []string
	for row := range rows {
		model = append(model, "row: "+sum(vars, fmt.Sprintf("%d.# * x[#]", row+2)))
	}
	c, untouched := modeltest.Parse(t, vars, model...), modeltest.Parse(t, vars, model...)
	p := New(c.Structure, c.Model.Declared, Options{})
	if _, err := p.Vjp(); err != nil {
		t.Fatal(err)
	}
	if f := c.Structure.Families[0]; f.ForReverse() == f {
		t.Fatal("the linear forms are not transposed")
	}
	if !reflect.DeepEqual(c.Structure, untouched.Structure) {
		t.Error("the structure has changed")
	}
}
