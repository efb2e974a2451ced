package gocore_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"strings"

	"amplnl/gocore"
)

// This .nl file, with a slash for each line's end, minimises x0 x1² subject to log(x0) >= 0.
const model = "g3 1 1 0/2 1 1 0 0/1 1/0 0/1 2 1/0 0 0 1/0 0 0 0 0/1 2/0 0/0 0 0 0 0/" +
	"C0/o43/v0/O0 0/o2/o5/v1/n2/v0/x2/0 2/1 3/r/2 0/b/3/3/k1/1/J0 1/0 0/G0 2/0 0/1 0/"

func Example() {
	source := gocore.Source{NL: []byte(strings.ReplaceAll(model, "/", "\n"))}
	p, err := gocore.Parse(context.Background(), source, gocore.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer p.Close()

	x, gradient := p.X0(), make([]float64, p.NumVars())
	objective, err := p.ObjGrad(x, gradient)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("at", x, "the objective is", objective, "with gradient", gradient)

	pattern, err := p.HessPattern()
	if err != nil {
		log.Fatal(err)
	}
	hessian := make([]float64, len(pattern.Columns))
	if err := p.HessValues(x, []float64{1}, 1, hessian); err != nil {
		log.Fatal(err)
	}
	for i := range p.NumVars() {
		fmt.Println("Hessian row", i, "has", hessian[pattern.Start[i]:pattern.Start[i+1]], "in columns", pattern.Row(i))
	}

	var failure *gocore.EvaluationError
	if _, err := p.Con(0, []float64{-0.5, 3}); errors.As(err, &failure) {
		fmt.Println(failure)
	}

	// Output:
	// at [2 3] the objective is 18 with gradient [9 12]
	// Hessian row 0 has [-0.25] in columns [0]
	// Hessian row 1 has [6 4] in columns [0 1]
	// cannot evaluate log(-0.5) in constraint 0
}
