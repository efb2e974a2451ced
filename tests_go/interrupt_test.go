package enginetest

import (
	"context"
	"errors"
	"slices"
	"testing"

	"amplnl/gocore"
)

// fuse is a context that ends once it has been looked at so many times.
type fuse struct {
	context.Context
	looks int
}

func (f *fuse) Err() error {
	if f.looks--; f.looks < 0 {
		return context.Canceled
	}
	return nil
}

// stopEverywhere makes a call with ever longer fuses until it gets through, and returns its error.
func stopEverywhere(t *testing.T, name string, call func(ctx context.Context) error) error {
	t.Helper()
	for looks := 0; ; looks += 1 + looks/4 {
		if err := call(&fuse{t.Context(), looks}); !errors.Is(err, context.Canceled) {
			if looks < 4 {
				t.Errorf("%s looked at its context only %d times", name, looks)
			}
			return err
		}
	}
}

// The first row fails where it is not taken, so that the second attempt's programs are built too.
func guardedRandomModel(seed int) *model {
	m := randomModel(seed)
	negative := define(sub(num(-1), pow(variable(0), 2)))
	root := define(sqrt(negative))
	m.cons = slices.Insert(m.cons, 0, row{body: ifElse(above(negative, 0), root, sin(negative))}, row{body: ifElse(above(negative, 1), sin(root), num(1))})
	return m
}

func TestFirstCallsStopAnywhereAndLeaveNoTrace(t *testing.T) {
	t.Parallel()
	onEachBackend(t, func(t *testing.T, options gocore.Options) {
		options.AllowNonFinite = true
		for seed := range *seeds / 20 {
			m, random := guardedRandomModel(seed), seeded(seed)
			nl, a := m.nl(), argumentsAt(uniform(random, m.vars, -2, 2), len(m.cons), random)
			calm := load(t, nl, options)
			for _, c := range []*call{callObj, callObjGrad, callCons, callJac, callJvp, callVjp, callHess, callHvp} {
				want, err := c.result(calm, a)
				must(t, err)
				p, got := load(t, nl, options), make([]float64, len(want))
				must(t, stopEverywhere(t, c.name, func(ctx context.Context) error { return c.run(p.WithContext(ctx), a, got) }))
				if !sameBits(got, want) {
					t.Errorf("seed %d: %s differs after being stopped", seed, c.name)
				}
				// With nothing left to build, an ended context is of no account.
				must(t, c.run(p.WithContext(&fuse{t.Context(), 0}), a, got))
			}
		}
	})
}

func TestFirstBatchesAndExportsStopAnywhere(t *testing.T) {
	t.Parallel()
	m := guardedRandomModel(1)
	options, x := gocore.Options{AllowNonFinite: true}, uniform(seeded(1), m.vars, -2, 2)
	calm, p := load(t, m.nl(), options), load(t, m.nl(), options)
	want, got := make([]float64, jacobianSize(calm)), make([]float64, jacobianSize(calm))
	must(t, calm.BatchJacValues(t.Context(), 1, x, want))
	must(t, stopEverywhere(t, "a batch", func(ctx context.Context) error { return p.BatchJacValues(ctx, 1, x, got) }))
	if !sameBits(got, want) {
		t.Error("a batch differs after being stopped")
	}

	wantText, err := calm.FormatC(t.Context(), gocore.ExportOptions{})
	must(t, err)
	var text []byte
	must(t, stopEverywhere(t, "an export", func(ctx context.Context) (err error) {
		text, err = p.FormatC(ctx, gocore.ExportOptions{})
		return err
	}))
	if !slices.Equal(text, wantText) {
		t.Error("an export differs after being stopped")
	}
}
