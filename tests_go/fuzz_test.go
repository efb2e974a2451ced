package enginetest

import (
	"errors"
	"math"
	"slices"
	"testing"

	"amplnl/gocore"
)

// FuzzEvaluation takes any bytes through compilation and every call. A call must give finite
// numbers or a documented error, and the same again when repeated.
func FuzzEvaluation(f *testing.F) {
	for seed := range 150 {
		if nl := randomModel(seed).nl(); len(nl) < 1500 {
			f.Add(nl, 0.5)
		}
	}
	for _, e := range slices.Concat(kinks, domainEdges) {
		f.Add(inLanes(e.shape, 2).nl(), e.a)
	}
	f.Fuzz(func(t *testing.T, nl []byte, start float64) {
		var all [][]outcome
		var args *arguments
		for _, b := range backends {
			b.options.Limits = gocore.Limits{MaxDecompressedBytes: 1 << 20, MaxHessianEntries: 1 << 20}
			p, err := gocore.Parse(t.Context(), gocore.Source{NL: nl}, b.options)
			if err != nil {
				return
			}
			defer p.Close()
			args = argumentsAt(tabulate(p.NumVars(), func(j int) float64 { return start * float64(1-j%3) }), p.NumCons(), seeded(0))
			outcomes := outcomesOf(p, []*arguments{args})
			for _, o := range slices.Backward(outcomes) {
				wantFiniteOrExplained(t, o.name, o.out, o.err)
				must(t, o.repeat(p))
			}
			wantFiniteOrExplained(t, "Logical", nil, p.Logical(args.x, make([]bool, p.NumLogical())))
			all = append(all, outcomes)
			wantNoNewFailures(t, all[0], outcomes)
		}
	})
}

func wantFiniteOrExplained(t *testing.T, name string, out []float64, err error) {
	var failed *gocore.EvaluationError
	var limit *gocore.LimitError
	switch {
	case errors.As(err, &failed), errors.As(err, &limit):
	case err != nil:
		t.Fatalf("%s: %v", name, err)
	case slices.ContainsFunc(out, func(value float64) bool { return math.IsNaN(value) || math.IsInf(value, 0) }):
		t.Fatalf("%s gives %v without an error", name, out)
	}
}

// wantNoNewFailures compares what can be compared for any model, however ill-conditioned: machine
// code hands what it cannot do to the portable back end, so it fails only where that does.
func wantNoNewFailures(t *testing.T, portable, native []outcome) {
	for i, o := range native {
		if len(o.out) != len(portable[i].out) || o.err != nil && portable[i].err == nil {
			t.Fatalf("%s gives %v and error %v, but the portable back end gives %v", o.name, o.out, o.err, portable[i].out)
		}
	}
}
