package gocore_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"strings"
	"sync"
	"testing"

	"amplnl/gocore"
)

// inSquare returns a model that minimises an expression, given in prefix form, over [-1, 2]².
func inSquare(objective string) *gocore.Problem {
	text := "g3 1 1 0\n2 0 1 0 0\n0 1\n0 0\n0 2 0\n0 0 0 1\n0 0 0 0 0\n0 2\n0 0\n0 0 0 0 0\nO0 0\n" +
		strings.ReplaceAll(objective, " ", "\n") + "\nb\n0 -1 2\n0 -1 2\nG0 2\n0 0\n1 0\n"
	p, err := gocore.Parse(context.Background(), gocore.Source{Name: "square", NL: []byte(text)}, gocore.Options{})
	if err != nil {
		log.Fatal(err)
	}
	return p
}

func ExampleProblem_Quadratic() {
	p := inSquare("o0 o5 o0 v0 n1 n2 o2 n3 o2 v0 v1") // (x + 1)² + 3xy
	defer p.Close()
	q, err := p.Quadratic(context.Background(), gocore.ObjectiveRow)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(q.Pattern, q.Values, q.Linear, q.Constant)
	// Output: {[0 1 2] [0 0]} [2 3] {[0] [2]} 1
}

func TestAnalysisFromManyGoroutines(t *testing.T) {
	p := inSquare("o41 o2 v0 v1")
	defer p.Close()
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() {
			curvature, err1 := p.Curvature(t.Context(), gocore.ObjectiveRow)
			lower, upper, err2 := p.Bounds(gocore.ObjectiveRow)
			groups, err3 := p.Elements(t.Context(), gocore.ObjectiveRow, []float64{0, 0})
			summary, err4 := p.Summary(t.Context())
			if err := errors.Join(err1, err2, err3, err4); err != nil {
				t.Error(err)
			} else if curvature != gocore.Neither || lower != -1 || upper != 1 || summary.Class != "NLP" ||
				fmt.Sprint(groups[0].Elements[0].Hessian) != "[0 1 1 0]" {
				t.Error("got", curvature, lower, upper, groups, summary)
			}
		})
	}
	group.Wait()
}

func TestAnalysisStopsWhenCancelled(t *testing.T) {
	p := inSquare("o2 v0 v1")
	defer p.Close()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var errs [5]error
	_, errs[0] = p.Expression(ctx, gocore.ObjectiveRow)
	_, errs[1] = p.Quadratic(ctx, gocore.ObjectiveRow)
	_, errs[2] = p.Elements(ctx, gocore.ObjectiveRow, nil)
	_, errs[3] = p.Curvature(ctx, gocore.ObjectiveRow)
	_, errs[4] = p.Summary(ctx)
	for i, err := range errs {
		if !errors.Is(err, context.Canceled) {
			t.Errorf("call %d gave %v", i, err)
		}
	}
}

func TestAnalysisChecksItsArguments(t *testing.T) {
	p := inSquare("v0")
	defer p.Close()
	_, _, noRow := p.Bounds(0)
	_, shortX := p.Elements(t.Context(), gocore.ObjectiveRow, []float64{1})
	for _, err := range []error{noRow, shortX} {
		if _, ok := errors.AsType[*gocore.ArgumentError](err); !ok {
			t.Errorf("got %v, want an ArgumentError", err)
		}
	}
}
