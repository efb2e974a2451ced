package analysis

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"amplnl/gocore/internal/graph/expr"
	"amplnl/gocore/internal/graph/model"
	"amplnl/gocore/internal/graph/modeltest"
	"amplnl/gocore/internal/numeric/interval"
)

// analyse returns an analyzer of a model whose n variables lie between lower and upper, and the
// model's objective.
func analyse(t *testing.T, n int, lower, upper float64, lines ...string) (*Analyzer, Function) {
	t.Helper()
	c := modeltest.Parse(t, n, lines...)
	c.Model.Lower, c.Model.Upper = slices.Repeat([]float64{lower}, n), slices.Repeat([]float64{upper}, n)
	return New(c.Reduced, c.Model, 1000), Function{c.Reduced.Objectives[0], 1}
}

func TestCurvature(t *testing.T) {
	negated := map[Curvature]Curvature{Constant: Constant, Linear: Linear, Convex: Concave, Concave: Convex, Neither: Neither}
	for _, c := range []struct {
		formula      string
		lower, upper float64
		want         Curvature
	}{
		{"sin(x[0]*x[1])", 2, 2, Constant},
		{"2*x[0] - x[1]/3", -5, 5, Linear},
		{"abs(x[0])", 1, 5, Linear},
		{"abs(x[0] - x[1])", -5, 5, Convex},
		{"pow(x[0], 3)", 0, 5, Convex},
		{"pow(x[0], 3)", -5, 0, Concave},
		{"pow(x[0], 3)", -5, 5, Neither},
		{"sin(x[0])", 0.1, 3, Concave},
		{"log(exp(x[0]) + exp(x[1]))", -5, 5, Convex},
		{"sqrt(x[0]*x[0] + x[1]*x[1])", -5, 5, Convex},
		{"x[0]*log(x[0])", 0.1, 5, Convex},
		{"x[0]*x[0]/x[1]", 0.1, 5, Convex},
		{"min(log(x[0]), x[1])", 0.1, 5, Concave},
		// The composition rules fail on these, and the Hessian decides.
		{"x[0]*x[0] + 3*x[0]*x[1] + 3*x[1]*x[1] + exp(x[0])", -5, 5, Convex},
		{"x[0]*x[0] + 4*x[0]*x[1] + 4*x[1]*x[1]", -5, 5, Convex},
		{"x[0]*x[0] + 4.000000001*x[0]*x[1] + 4*x[1]*x[1]", -5, 5, Neither},
	} {
		a, f := analyse(t, 2, c.lower, c.upper, "min: "+c.formula)
		for sign, want := range map[float64]Curvature{1: c.want, -1: negated[c.want]} {
			if got, err := a.Curvature(t.Context(), Function{f.Root, sign}); got != want || err != nil {
				t.Errorf("%g × (%s) on [%g, %g] is %v (%v), want %v", sign, c.formula, c.lower, c.upper, got, err, want)
			}
		}
	}
}

func TestARowIsConvexOnlyOnTheRightSideOfItsBound(t *testing.T) {
	a, _ := analyse(t, 2, 1, 5, "min: x[0]", "row: exp(x[0])", "row: log(x[1])")
	inf := math.Inf(1)
	for want, bounds := range map[int][2][]float64{
		-1: {{-inf, 1}, {9, inf}},
		0:  {{3, 1}, {9, inf}},
		1:  {{-inf, -inf}, {9, 1}},
	} {
		a.source.ConLower, a.source.ConUpper = bounds[0], bounds[1]
		if got := a.FirstNonconvexRow(t.Context()); got != want {
			t.Errorf("with the bounds %v the first nonconvex row is %d, want %d", bounds, got, want)
		}
	}
}

func TestBoundsEncloseTheRangeTightly(t *testing.T) {
	for formula, want := range map[string]interval.Interval{
		"x[0]*x[1]":        {Lo: -6, Hi: 9},
		"pow(x[0], 2)":     {Lo: 0, Hi: 9},
		"max(x[0], 1)":     {Lo: 1, Hi: 3},
		"sqrt(x[0] + 1)":   {Lo: 0, Hi: 2},
		"exp(x[0] - x[1])": {Lo: math.Exp(-5), Hi: math.Exp(5)},
	} {
		a, f := analyse(t, 2, -2, 3, "min: "+formula)
		got := a.Bounds(f)
		if got.Hull(want) != got || (got.Hi-got.Lo) > (want.Hi-want.Lo)*(1+1e-12) {
			t.Errorf("%s has the range %v, want %v", formula, got, want)
		}
	}
}

func TestDegrees(t *testing.T) {
	for formula, want := range map[string]Degree{
		"2*x[0] - x[1]/3 + -x[0]*4":    DegreeLinear,
		"pow(x[0] + x[1], 1)":          DegreeLinear,
		"pow(pow(x[0], 2), 1) + x[1]":  DegreeQuadratic,
		"(x[0] + 1) * pow(2*x[1], 1)":  DegreeQuadratic,
		"x[0] / x[1]":                  DegreeHigher,
		"x[0] / 0":                     DegreeHigher,
		"x[0] * x[0] * x[1]":           DegreeHigher,
		"pow(sin(x[0]), 1) + 2 * x[1]": DegreeHigher,
	} {
		if a, f := analyse(t, 2, -1, 1, "min: "+formula); a.Degree(f.Root) != want {
			t.Errorf("%s has the degree %d", formula, a.Degree(f.Root))
		}
	}
}

func TestQuadraticCoefficients(t *testing.T) {
	a, f := analyse(t, 3, 0, 1, "min: (x[0] + 1)*(2*x[2] - 3) + pow(x[1] - x[2], 2)", "row: x[0]*x[1]*x[2]")
	want := &Quadratic{
		Pattern: model.Pattern{Start: []int32{0, 0, 1, 4}, Columns: []int32{1, 0, 1, 2}}, Values: []float64{2, 2, -2, 2},
		Linear: Vector{[]int32{0, 2}, []float64{-3, 2}}, Constant: -3,
	}
	if got, err := a.Quadratic(t.Context(), f); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v (%v), want %+v", got, err, want)
	}
	if got, err := a.Quadratic(t.Context(), Function{a.Constraints[0], 1}); got != nil || err != nil {
		t.Errorf("a cubic gives %+v (%v)", got, err)
	}
}

// Only a large model gets a graphQuadratic by itself, so this makes both kinds for a small model.
func TestBothQuadraticPartsAgree(t *testing.T) {
	a, f := analyse(t, 3, 0, 1, "u: x[0] + 2*x[1] + 1", "v: 3*u - x[2]", "min: u*v + 2*pow(v, 2) - x[2]*u")
	q := a.newQuery(t.Context())
	atoms := q.expand(f.term()).atoms
	describe := func(part quadraticPart) (hessian [3][3]float64, gradient [3]float64, constant float64) {
		part.hessian(func(i, j expr.ID, value interval.Ball) { hessian[i][j] = value.Mid })
		var atZero affineForm
		part.addAffine(&atZero)
		for _, term := range atZero.terms {
			gradient[term.node] += term.weight.Mid
		}
		return hessian, gradient, atZero.constant.Mid
	}
	// The objective is 21u² - 14u x₂ + 2x₂².
	for _, part := range []quadraticPart{q.quadraticPart(atoms).(expandedQuadratic), q.newGraphQuadratic(atoms)} {
		hessian, gradient, constant := describe(part)
		if hessian != [3][3]float64{{42}, {84, 168}, {-14, -28, 4}} || gradient != [3]float64{42, 84, -14} || constant != 21 {
			t.Errorf("%T gives %v, %v and %g", part, hessian, gradient, constant)
		}
	}
}

func TestGroupsElementsAndInternalVariables(t *testing.T) {
	a, f := analyse(t, 3, 0, 1, "min: pow(x[0]*x[1] + x[2], 2) + (x[0] - x[1])*(3*x[1] - 3*x[0])*x[2]")
	groups, err := a.Elements(t.Context(), f, []float64{1, 2, 3})
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, g := range groups {
		got = append(got, fmt.Sprint("group ", g.Trivial, g.Value, g.Gradient, g.Hessian))
		for _, e := range g.Elements {
			got = append(got, fmt.Sprint(e.U, e.Value, e.Gradient, e.Hessian))
		}
	}
	want := []string{
		"group true -9 [1] [0]",
		"[{[2] [1]} {[0 1] [1 -1]}] -9 [-3 18] [0 6 6 -18]", // -3 u₀ u₁², since both differences are one internal variable
		"group false 25 [10] [2]",
		"[{[0] [1]} {[1] [1]}] 2 [2 1] [0 1 1 0]",
		"[{[2] [1]}] 3 [1] [0]",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAQueryStopsAtItsLimitAndWhenCancelled(t *testing.T) {
	a, f := analyse(t, 50, 0, 1, "min: pow("+modeltest.Sum(50, "x[#]")+", 2)")
	var limit *model.LimitError
	if _, err := a.Quadratic(t.Context(), f); !errors.As(err, &limit) {
		t.Errorf("1275 entries under a limit of 1000 give %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := a.Elements(ctx, f, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled query gives %v", err)
	}
}
