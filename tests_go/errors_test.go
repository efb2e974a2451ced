package enginetest

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"amplnl/gocore"
)

func wantFailure(t *testing.T, err error, constraint, order int, message string) {
	t.Helper()
	var failed *gocore.EvaluationError
	if !errors.As(err, &failed) {
		t.Fatalf("got error %v, want %q", err, message)
	}
	if failed.Constraint != constraint || failed.Order != order || !strings.Contains(err.Error(), message) {
		t.Errorf("got %q (row %d, order %d), want %q (row %d, order %d)", err, failed.Constraint, failed.Order, message, constraint, order)
	}
}

func TestErrorNamesTheRowTheOperationAndTheOperand(t *testing.T) {
	a, b, c := variable(0), variable(1), variable(2)
	inner := define(log(a))
	outer := define(sin(inner), term{1, 2})
	m := modelOf(3, add(pow(c, 1.5), div(a, sub(b, num(7)))), mul(a, b), mul(outer, c), sqrt(b), add(outer, inner))
	onEachBackend(t, func(t *testing.T, options gocore.Options) {
		load(t, m.nl(), options)
		p, err := gocore.Parse(t.Context(), gocore.Source{NL: m.nl(), Row: []byte("area\nbalance[3]\nroot\nlast\ncost\n"), Col: []byte("a\nb\nc\n")}, options)
		must(t, err)
		defer p.Close()
		for _, test := range []struct {
			x                 []float64
			calls             []*call
			constraint, order int
			message           string
		}{
			{[]float64{-0.5, 1, 1}, []*call{callCons, callJac, callJvp, callVjp, callHess, callHvp, callCon, callConGrad}, 1, 0, "cannot evaluate log(-0.5) in constraint 1 (balance[3])"},
			{[]float64{1, 0, 1}, []*call{callJac, callJvp, callVjp, callHess, callHvp}, 2, 1, "the first derivative of sqrt(0) in constraint 2 (root)"},
			{[]float64{1, 1, 0}, []*call{callHess, callHvp}, -1, 2, "the second derivative of 0 ^ 1.5 in the objective (cost)"},
			{[]float64{3, 7, 1}, []*call{callObj, callObjGrad, callHess, callHvp}, -1, 0, "cannot evaluate 3 / 0 in the objective (cost)"},
			{[]float64{1, nan, 1}, []*call{callObj, callObjGrad}, -1, 0, "x[1] (b) is NaN"},
			{[]float64{1, 1, math.Inf(1)}, []*call{callCons, callJac, callCon}, 1, 0, "x[2] (c) is"},
		} {
			for _, c := range test.calls {
				args := &arguments{x: test.x, v: []float64{1, 1, 1}, y: []float64{1, 1, 1, 1}, objWeight: 1, row: 1}
				_, err := c.result(p, args)
				wantFailure(t, err, test.constraint, test.order, test.message)
				args.x = []float64{1.5, 2, 3}
				must(t, m.at(args.x).check(p, args))
			}
		}
	})
}

func TestOverflowIsExplained(t *testing.T) {
	a, b := variable(0), variable(1)
	args := &arguments{x: []float64{1e308, 1e308}, y: []float64{1e308, 1e308}}
	onEachBackend(t, func(t *testing.T, options gocore.Options) {
		wantFailure(t, outcomeOf(callCons, load(t, modelOf(2, nil, a, sum(a, b, a)).nl(), options), args).err, 1, 0, "a sum that overflows")
		wantFailure(t, outcomeOf(callVjp, load(t, modelOf(2, nil, a, a).nl(), options), args).err, -1, 1, "the model: it overflows")
	})
}

func TestNaNDoesNotVanish(t *testing.T) {
	t.Parallel()
	forms := []form{
		func(a, b *expr) *expr { return apply(opMin, b, a) },
		func(a, b *expr) *expr { return apply(opMax, b, b, a, num(9)) },
		func(a, b *expr) *expr { return apply(opLess, b, a) },
		func(a, b *expr) *expr { return ifElse(a, b, b) },
		func(a, b *expr) *expr { return ifElse(above(a, 0), num(0), b) },
		func(a, b *expr) *expr { return apply(opNumberOf, b, a) },
		func(a, b *expr) *expr { return apply(opImplies, a, b, b) },
		unary(opNot), unary(opFloor), unary(opAbs), steps(0, 1, 0), withRight(opPow, 0), withLeft(opPow, 1), withLeft(opRound, 1.5),
	}
	for _, op := range []opcode{
		opMin, opMax, opLess, opOr, opAnd, opIff, opLT, opEQ, opNE, opCount, opAllDiff, opNotAllDiff, opPrecision, opTrunc, opIntDiv, opSignPow, opAtan2,
	} {
		forms = append(forms, binary(op))
	}
	onEachBackend(t, func(t *testing.T, options gocore.Options) {
		for _, shape := range forms {
			for _, lanes := range []int{1, 9} {
				p, x := load(t, inLanes(shape, lanes).nl(), options), slices.Repeat([]float64{1}, 2*lanes)
				x[lanes-1] = nan
				for _, c := range []*call{callCons, callJac, callCon} {
					_, err := c.result(p, &arguments{x: x, row: lanes - 1})
					wantFailure(t, err, lanes-1, 0, "] is NaN")
				}
			}
		}
	})
}

func TestNaNInOtherArgumentsIsNamed(t *testing.T) {
	onEachBackend(t, func(t *testing.T, options gocore.Options) {
		p := load(t, inLanes(binary(opMul), 1).nl(), options)
		x, out := []float64{1, 2}, make([]float64, 2)
		wantFailure(t, p.Hvp(x, []float64{0, nan}, nil, 1, out), -1, 2, "entry 1 of the direction is NaN")
		wantFailure(t, p.Vjp(x, []float64{nan}, out), -1, 1, "entry 0 of the constraints' weights is NaN")
		wantFailure(t, p.Hvp(x, x, nil, nan, out), -1, 2, "the objective's weight is NaN")
	})
}

func TestAllowNonFiniteSpoilsOnlyWhatFails(t *testing.T) {
	a, b := variable(0), variable(1)
	m := modelOf(2, add(log(a), pow(b, 2)), pow(b, 3), log(a))
	args := &arguments{x: []float64{-1, 2}, v: []float64{1, 1}, y: []float64{1, 1}, objWeight: 1, row: 1}
	onEachBackend(t, func(t *testing.T, options gocore.Options) {
		options.AllowNonFinite = true
		p := load(t, m.nl(), options)
		for c, want := range map[*call][]float64{
			callObj: {nan}, callObjGrad: {nan, nan, 4}, callCons: {8, nan}, callJac: {12, nan}, callJvp: {12, nan},
			callVjp: {nan, 12}, callHess: {nan, 14}, callHvp: {nan, 14}, callCon: {nan}, callConGrad: {nan, 0},
		} {
			got, err := c.result(p, args)
			if err != nil || !slices.EqualFunc(got, want, func(u, v float64) bool { return u == v || math.IsNaN(u) && math.IsNaN(v) }) {
				t.Errorf("%s: got %v and error %v, want %v", c.name, got, err, want)
			}
		}
	})
}

func TestBadArguments(t *testing.T) {
	nl := inLanes(binary(opMul), 1).nl()
	p, ctx := load(t, nl, gocore.Options{}), t.Context()
	of := func(length int) []float64 { return make([]float64, length) }
	second := func(_ any, err error) error { return err }
	parse := func(options gocore.Options) error { return second(gocore.Parse(ctx, gocore.Source{NL: nl}, options)) }
	both := of(3)
	for _, test := range []struct {
		err  error
		want string
	}{
		{second(p.Obj(of(3))), "x has length 3, but must have 2"},
		{second(p.ObjGrad(of(2), nil)), "out has length 0"},
		{second(p.ObjGrad(both[:2], both[1:])), "overlaps"},
		{p.Cons(of(2), of(2)), "out has length 2"},
		{p.JacValues(of(2), of(1)), "out has length 1"},
		{p.HessValues(of(2), of(2), 1, of(1)), "y has length 2"},
		{p.Hvp(of(2), nil, nil, 1, of(2)), "v has length 0"},
		{p.Hvp(of(2), both[:2], nil, 1, both[1:]), "overlaps"},
		{p.Jvp(of(2), of(1), of(1)), "v has length 1"},
		{p.Vjp(of(2), nil, of(2)), "w has length 0"},
		{second(p.Con(1, of(2))), "no constraint 1"},
		{second(p.Con(0, nil)), "x has length 0"},
		{p.ConGrad(-1, of(2), of(2)), "no constraint -1"},
		{p.ConGrad(0, of(2), of(1)), "out has length 1"},
		{p.ConGrad(0, both[:2], both[:2]), "overlaps"},
		{p.Logical(of(2), make([]bool, 1)), "out has length 1"},
		{p.BatchObj(ctx, -1, nil, nil), "points is -1"},
		{p.BatchObj(ctx, 2, of(2), of(2)), "xs has length 2"},
		{p.BatchObj(ctx, 2, of(4), of(1)), "objs has length 1"},
		{p.BatchCons(ctx, 2, of(4), of(1)), "out has length 1"},
		{p.BatchObjGrad(ctx, 1, of(2), both[:1], both[:2]), "overlaps"},
		{parse(gocore.Options{Objective: 1}), "no objective 1"},
		{parse(gocore.Options{ObjectiveName: "profit"}), `"profit"`},
		{parse(gocore.Options{Threads: -2}), "threads is -2"},
		{parse(gocore.Options{Engine: 9}), "engine number 9"},
		{parse(gocore.Options{MaxISA: "sse"}), `"sse"`},
	} {
		var bad *gocore.ArgumentError
		if !errors.As(test.err, &bad) || !strings.Contains(bad.Error(), test.want) {
			t.Errorf("got error %v, want an ArgumentError with %q", test.err, test.want)
		}
	}
	if err := parse(gocore.Options{Engine: gocore.Native, MaxISA: "none"}); !errors.Is(err, gocore.ErrNoNative) {
		t.Errorf("native code without instructions: got error %v", err)
	}
	if engine := load(t, nl, gocore.Options{MaxISA: "none"}).Engine(); engine != gocore.Portable {
		t.Errorf("without instructions the engine is %v", engine)
	}
	cancelled, cancel := context.WithCancel(ctx)
	cancel()
	if err := p.BatchObj(cancelled, 1, of(2), of(1)); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled batch: got error %v", err)
	}
}
