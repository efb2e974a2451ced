package gocore_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"

	"amplnl/gocore"
)

// reducible minimises x0² + x1² + x2, where x0 - 2 x1 = 0, x2 = 3 and x0 ≥ 2.
func reducible(t *testing.T) *gocore.Problem {
	t.Helper()
	text := "g3 1 1 0,3 2 1 0 2,0 1,0 0,0 2 0,0 0 0 1,0 0 0 0 0,3 3,0 0,0 0 0 0 0,C0,n0,C1,n0,O0 0,o0,o5,v0,n2,o5,v1,n2," +
		"r,4 0,4 3,b,2 2,3,3,k2,1,2,J0 2,0 1,1 -2,J1 1,2 1,G0 3,0 0,1 0,2 1,"
	p, err := gocore.Parse(t.Context(), gocore.Source{Name: "reducible", NL: []byte(strings.ReplaceAll(text, ",", "\n"))}, gocore.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { p.Close() })
	return p
}

func presolved(t *testing.T, p *gocore.Problem, options gocore.PresolveOptions) *gocore.Reduction {
	t.Helper()
	smaller, err := p.Presolve(t.Context(), options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { smaller.Close() })
	return smaller.Reduction()
}

func TestPresolveLeadsBackFromSeveralGoroutines(t *testing.T) {
	p := reducible(t)
	r := presolved(t, p, gocore.PresolveOptions{})
	if p.Reduction() != nil || len(r.Variables) != 1 || !slices.Equal(r.RowFates, []gocore.Fate{gocore.Paired, gocore.BoundRow}) {
		t.Fatalf("the reduction is %+v", r)
	}
	// Either of the pair may remain, at its lower bound.
	kept, multiplier := []float64{2, 1}[r.Variables[0]], []float64{-5, -10}[r.Variables[0]]
	var group sync.WaitGroup
	defer group.Wait()
	for range 4 {
		group.Add(1)
		go func() {
			defer group.Done()
			x := make([]float64, 3)
			if err := r.RestorePoint([]float64{kept}, x); err != nil || !slices.Equal(x, []float64{2, 1, 3}) {
				t.Errorf("x is %v, with the error %v", x, err)
			}
			y, z, err := r.RestoreMultipliers(p, x, nil, []float64{multiplier})
			if err != nil || !slices.Equal(y, []float64{1, -1}) || !slices.Equal(z, []float64{-5, 0, 0}) {
				t.Errorf("y is %v and z is %v, with the error %v", y, z, err)
			}
		}()
	}
}

func TestPresolveTakesOtherBoundsAndATolerance(t *testing.T) {
	p, options := reducible(t), gocore.PresolveOptions{Upper: []float64{9, 0.999, 9}}
	conflict := presolved(t, p, options).Conflict
	if conflict == nil || !slices.Equal(conflict.Rows, []int32{0}) || !slices.Equal(conflict.Variables, []int32{0, 1}) {
		t.Errorf("the conflict is %v", conflict)
	}
	options.Tolerance = 1e-2
	for _, options := range []gocore.PresolveOptions{options, {}} {
		if conflict := presolved(t, p, options).Conflict; conflict != nil {
			t.Errorf("with %+v the conflict is %v", options, conflict)
		}
	}
}

func TestPresolveRefusesBadArguments(t *testing.T) {
	p := reducible(t)
	r, x, one := presolved(t, p, gocore.PresolveOptions{}), make([]float64, 3), make([]float64, 1)
	presolve := func(options gocore.PresolveOptions) error {
		_, err := p.Presolve(t.Context(), options)
		return err
	}
	restore := func(x, y, z []float64) error {
		_, _, err := r.RestoreMultipliers(p, x, y, z)
		return err
	}
	for name, err := range map[string]error{
		"short bounds":       presolve(gocore.PresolveOptions{ConLower: one}),
		"NaN bound":          presolve(gocore.PresolveOptions{Lower: []float64{0, math.NaN(), 0}}),
		"negative tolerance": presolve(gocore.PresolveOptions{Tolerance: -1}),
		"NaN tolerance":      presolve(gocore.PresolveOptions{Tolerance: math.NaN()}),
		"long point":         r.RestorePoint(make([]float64, 3), x),
		"short output":       r.RestorePoint(one, x[:2]),
		"overlap":            r.RestorePoint(x[:1], x),
		"short x":            restore(one, nil, one),
		"long y":             restore(x, one, one),
		"short z":            restore(x, nil, nil),
	} {
		if argument := new(*gocore.ArgumentError); !errors.As(err, argument) {
			t.Errorf("%s: the error is %v", name, err)
		}
	}
}

func TestPresolveIsCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := reducible(t).Presolve(ctx, gocore.PresolveOptions{}); !errors.Is(err, context.Canceled) {
		t.Errorf("the error is %v", err)
	}
}
