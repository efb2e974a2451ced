package engine

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"amplnl/gocore/internal/compile/plan"
	"amplnl/gocore/internal/compile/sweep"
	"amplnl/gocore/internal/graph/modeltest"
)

// historyVars makes the objectives too long to be one element.
const historyVars = 24

func engineFor(c modeltest.Case, backend sweep.Backend) *Engine {
	return New(Config{Model: c.Model, Reduced: c.Reduced, Structure: c.Structure, Backend: backend, Plan: plan.Options{MaxHessianEntries: 1000}})
}

// outcome makes a call, and describes its result to the bit, or its error.
func outcome(t *testing.T, e *Engine, c Call) string {
	length, err := historyVars, error(nil)
	switch c.Result {
	case Cons, Jvp:
		length = len(e.Model.Constraints)
	case Jac, Hess:
		length, err = e.Entries(t.Context(), c.Result)
	}
	if c.Out = make([]float64, length); err != nil {
		t.Fatal(err)
	}
	if err := e.Evaluate(t.Context(), &c); err != nil {
		return err.Error()
	}
	if c.Result <= ObjGrad {
		c.Out = append(c.Out, c.Objective)
	}
	return fmt.Sprint(c.Out)
}

// A workspace holds steady matrices and kept library calls from call to call. Neither may show in a result.
func TestACallDoesNotDependOnEarlierCalls(t *testing.T) {
	const lanes = historyVars - 1
	sum, lines := modeltest.Sum, modeltest.Lines
	for name, model := range map[string]string{
		"steady":                 "min: " + sum(lanes, "x[#] * x[#+1]") + "\n" + lines(lanes, "row: 2*x[#] - x[#+1]"),
		"steady but for weights": "min: pow(" + sum(lanes, "x[#]") + ", 2)\n" + lines(lanes, "row: pow(x[#] - x[#+1], 2)"),
		"kept":                   "min: " + sum(lanes, "exp(x[#] - x[#+1])") + "\n" + lines(lanes, "row: pow(x[#], 2.7) * sin(x[#+1])"),
		// With weights of 0, a stale sine would show in the sign of a zero.
		"kept by the objective alone": "min: " + sum(lanes, "sin(x[#])") + "\n" + lines(lanes, "row: x[#]"),
		"kept by the rows alone":      "min: x[0]\n" + lines(lanes, "row: sin(x[#])"),
		"kept below both":             lines(lanes, "s[#]: exp(x[#] * x[#+1])\nrow: cos(s[#]) + log(x[#]) * s[#]") + "\nmin: " + sum(lanes, "tanh(s[#])"),
	} {
		c := modeltest.Parse(t, historyVars, model)
		for isa, backend := range backends() {
			random := rand.New(rand.NewPCG(1, 2))
			pick := func(values ...float64) float64 { return values[random.IntN(len(values))] }
			used := engineFor(c, backend())
			call := Call{X: slices.Repeat([]float64{0.5}, historyVars), Weights: make([]float64, lanes), Direction: slices.Repeat([]float64{1}, historyVars)}
			for step := range 400 {
				switch random.IntN(6) {
				case 0, 1:
					call.X[random.IntN(historyVars)] = random.Float64()
				case 2: // a zero, a domain error, an overflow or no number at all, or back from there
					call.X[0] = pick(0, -1, 800, math.NaN(), 0.1, 0.2, 0.3, 0.4)
				case 3:
					call.Weights = slices.Repeat([]float64{pick(0, 1, -2)}, lanes)
					if call.Weights[0] *= pick(0, 1); random.IntN(4) == 0 {
						call.Weights = nil
					}
				case 4:
					call.ObjWeight = pick(0, 1, 3)
				}
				call.Result = []Result{Obj, ObjGrad, Cons, Jac, Jvp, Hess, Hess, Hvp}[random.IntN(8)]
				fresh := engineFor(c, backend())
				if got, want := outcome(t, used, call), outcome(t, fresh, call); got != want {
					t.Fatalf("%s, %s, step %d: %+v gives\n%s\nand at first\n%s", name, isa, step, call, got, want)
				}
				fresh.Close()
			}
			used.Close()
		}
	}
}

func TestASteadyMatrixIsComputedOnceForItsWeights(t *testing.T) {
	backend := &counting{}
	e := engineFor(modeltest.Parse(t, historyVars, "min: x[0] * x[1]", "row: x[2] * x[3]"), backend)
	call := Call{Result: Hess, X: make([]float64, historyVars), Weights: []float64{2}, ObjWeight: 1, Out: make([]float64, 2)}
	runs := func() int {
		backend.runs = 0
		call.X[0], call.X[2] = call.X[0]+1, call.X[2]+1
		if err := e.Evaluate(t.Context(), &call); err != nil || !slices.Equal(call.Out, []float64{1, call.Weights[0]}) {
			t.Fatalf("got %v, with the error %v", call.Out, err)
		}
		return backend.runs
	}
	first, again := runs(), runs()
	call.Weights[0]++
	if reweighted := runs(); again >= first || reweighted != first {
		t.Errorf("%d programs ran at first, %d at a new point, and %d with new weights", first, again, reweighted)
	}
}
