package service

import (
	"context"
	"fmt"

	"amplnl/gocore"
	"amplnl/internal/bridge"
)

// metadata returns in one reply the data that every solve needs.
func metadata(_ context.Context, r *Request) (any, error) {
	p := r.Problem
	head := []float64{
		flag(p.Engine() == gocore.Native), flag(p.Maximize()), flag(hasRestrictedDomain(p)), flag(hasSuffix(p, "sos") || hasSuffix(p, "sosno")),
		float64(p.Objective()), float64(count(p.Integer())), float64(len(p.Complementarity())), float64(p.NumLogical()),
	}
	return numbers{head, p.X0(), p.Lower(), p.Upper(), p.ConLower(), p.ConUpper()}, nil
}

var (
	hasRestrictedDomain = bridge.HasRestrictedDomain.(func(*gocore.Problem) bool)
	hasSuffix           = bridge.HasSuffix.(func(*gocore.Problem, string) bool)
	nonlinearVariables  = bridge.NonlinearVariables.(func(*gocore.Problem) []bool)
	findDomainBounds    = bridge.DomainBounds.(func(*gocore.Problem, []float64, []float64) ([]int32, []int32, error))
)

// domainBounds returns the variables whose lower bounds are the edges of domains, and then those whose upper
// bounds are, counted on from n. The inputs are lb and ub.
func domainBounds(_ context.Context, r *Request) (any, error) {
	lower, upper, err := findDomainBounds(r.Problem, floats(r.Inputs[0]), floats(r.Inputs[1]))
	var found []float64
	for side, variables := range [...][]int32{lower, upper} {
		for _, j := range variables {
			found = append(found, float64(side*r.Problem.NumVars()+int(j)))
		}
	}
	return numbers{found}, err
}

func count(truths []bool) (n int) {
	for _, holds := range truths {
		if holds {
			n++
		}
	}
	return n
}

// selection is the argument of a method that returns one of several things.
type selection struct {
	Which string `json:"which"`
}

func vector(_ context.Context, r *Request) (any, error) {
	var arguments selection
	if err := r.decode(&arguments); err != nil {
		return nil, err
	}
	switch p := r.Problem; arguments.Which {
	case "y0":
		return array(r, p.Y0()), nil
	case "parameters":
		return array(r, p.Parameters()), nil
	case "integrality":
		return array(r, p.Integer()), nil
	case "var_nonlinear":
		return array(r, nonlinearVariables(p)), nil
	}
	return nil, fmt.Errorf("there is no vector %q", arguments.Which)
}

// linearRows returns 1 for each constraint that is linear, and 0 for the others.
func linearRows(_ context.Context, r *Request) (any, error) {
	linear := r.Problem.ConLinear()
	flags := make([]float64, len(linear))
	for i, isLinear := range linear {
		flags[i] = flag(isLinear)
	}
	return numbers{flags}, nil
}

func names(_ context.Context, r *Request) (any, error) {
	var arguments selection
	if err := r.decode(&arguments); err != nil {
		return nil, err
	}
	switch p := r.Problem; arguments.Which {
	case "var":
		return p.VarNames(), nil
	case "par":
		return p.ParNames(), nil
	case "con":
		return p.ConNames(), nil
	case "logical":
		return p.LogicalNames(), nil
	case "obj":
		return p.ObjNames(), nil
	}
	return nil, fmt.Errorf("there are no names of %q", arguments.Which)
}

var suffixKinds = [...]string{
	gocore.VarSuffix:     "var",
	gocore.ConSuffix:     "con",
	gocore.ObjSuffix:     "obj",
	gocore.ProblemSuffix: "problem",
}

func suffixes(_ context.Context, r *Request) (any, error) {
	all, err := r.Problem.Suffixes()
	if err != nil {
		return nil, err
	}
	return suffixesByKind(r, all), nil
}

func suffixesByKind(r *Request, all []gocore.Suffix) map[string]map[string]arrayReference {
	byKind := map[string]map[string]arrayReference{}
	for _, kind := range suffixKinds {
		byKind[kind] = map[string]arrayReference{}
	}
	for _, suffix := range all {
		byName := byKind[suffixKinds[suffix.Kind]]
		if !suffix.Integer {
			byName[suffix.Name] = array(r, suffix.Values)
			continue
		}
		whole := make([]int64, len(suffix.Values))
		for i, value := range suffix.Values {
			whole[i] = int64(value)
		}
		byName[suffix.Name] = array(r, whole)
	}
	return byKind
}

func complementarity(_ context.Context, r *Request) (any, error) {
	pairs := [][2]int{}
	for _, pair := range r.Problem.Complementarity() {
		pairs = append(pairs, [2]int{pair.Row, pair.Var})
	}
	return pairs, nil
}

func jacPattern(ctx context.Context, r *Request) (any, error) {
	return sendPattern(ctx, r, r.Problem.JacPatternContext)
}

func hessPattern(ctx context.Context, r *Request) (any, error) {
	return sendPattern(ctx, r, r.Problem.HessPatternContext)
}

func sendPattern(ctx context.Context, r *Request, build func(context.Context) (gocore.Pattern, error)) (any, error) {
	pattern, err := build(ctx)
	if err != nil {
		return nil, err
	}
	return []arrayReference{array(r, pattern.Start), array(r, pattern.Columns)}, nil
}
