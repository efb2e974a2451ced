package enginetest

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"amplnl/gocore"
)

func hugeSize() int {
	if raceDetector || testing.Short() {
		return 5000
	}
	return 1_000_000
}

// withRow returns a file whose one constraint is given as text.
func withRow(vars int, expression ...[]byte) []byte {
	return slices.Concat(header{vars: vars, cons: 1}.text(), []byte("C0\n"), slices.Concat(expression...), []byte("O0 0\nn0\n"), freeBounds(vars, 1))
}

func repeated(count int, text string) []byte { return bytes.Repeat([]byte(text), count) }

func eachVariable(count int, format string) (text []byte) {
	for j := range count {
		text = fmt.Appendf(text, format, j)
	}
	return text
}

// checkHuge checks a model from withRow. A huge model takes the same path to either back end.
func checkHuge(t *testing.T, nl []byte, x []float64, want *jet) {
	tr := &truth{x: x, objective: zero, cons: []*jet{want}}
	must(t, tr.check(load(t, nl, gocore.Options{}), &arguments{x: x, v: x, y: []float64{1}}))
}

func TestVeryDeepExpression(t *testing.T) {
	t.Parallel()
	depth, want := hugeSize(), [3]float64{0.5, 1, 0}
	for range depth {
		s, c := math.Sincos(want[0])
		want = [3]float64{s, c * want[1], c*want[2] - s*want[1]*want[1]}
	}
	after := func(value float64) approx { return approx{value, float64(depth) * rounded(value).err} }
	checkHuge(t, withRow(1, repeated(depth, "o41\n"), []byte("v0\n")), []float64{0.5},
		&jet{after(want[0]), map[int]approx{0: after(want[1])}, map[pair]approx{{0, 0}: after(want[2])}})
}

func TestVeryWideExpressions(t *testing.T) {
	t.Parallel()
	const vars = 1000
	width, x := hugeSize(), tabulate(vars, func(j int) float64 { return float64(j % 7) })
	squares, copies := constantJet(approx{}), float64(width/vars)
	for j, value := range x {
		squares.value += copies * value * value
		squares.grad[j], squares.hess[pair{j, j}] = exact(2*copies*value), exact(2*copies)
	}
	terms := bytes.Repeat(eachVariable(vars, "o5\nv%d\nn2\n"), width/vars)
	checkHuge(t, withRow(vars, fmt.Appendf(nil, "o54\n%d\n", width), terms), x, squares)
	checkHuge(t, withRow(vars, repeated(width-1, "o0\n"), terms), x, squares)
	checkHuge(t, withRow(vars, fmt.Appendf(nil, "o12\n%d\n", width), bytes.Repeat(eachVariable(vars, "v%d\n"), width/vars)), x, variableJet(6, 6))
}

func wantHessianRefused(t *testing.T, p *gocore.Problem) {
	t.Helper()
	var limit *gocore.LimitError
	if _, err := p.HessPattern(); !errors.As(err, &limit) || !strings.Contains(limit.Advice, "hvp") {
		t.Fatalf("got error %v, want a LimitError that points to hvp", err)
	}
}

// The square of a sum has a dense Hessian of 2s, which here would take gigabytes.
func TestHugeHessianIsRefusedWhileProductsWork(t *testing.T) {
	t.Parallel()
	const vars = 30_000
	p := load(t, withRow(vars, fmt.Appendf(nil, "o5\no54\n%d\n", vars), eachVariable(vars, "v%d\n"), []byte("n2\n")), gocore.Options{})
	wantHessianRefused(t, p)
	ones, out := slices.Repeat([]float64{1}, vars), make([]float64, vars)
	must(t, p.Hvp(ones, ones, []float64{1}, 0, out))
	if slices.Min(out) != 2*vars || slices.Max(out) != 2*vars {
		t.Errorf("the product lies between %v and %v, want %v", slices.Min(out), slices.Max(out), 2*vars)
	}
}

// checkHessianLimit checks that a Hessian is given under a limit of its own size, and no less.
func checkHessianLimit(t *testing.T, nl []byte) {
	t.Helper()
	entries := int64(hessianSize(load(t, nl, gocore.Options{})))
	if entries < 2 {
		return
	}
	wantHessianRefused(t, load(t, nl, gocore.Options{Limits: gocore.Limits{MaxHessianEntries: entries - 1}}))
	if _, err := load(t, nl, gocore.Options{Limits: gocore.Limits{MaxHessianEntries: entries}}).HessPattern(); err != nil {
		t.Errorf("a Hessian of %d entries: %v", entries, err)
	}
}

func TestHessianLimitCountsEntries(t *testing.T) {
	t.Parallel()
	for seed := range *seeds / 2 {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { checkHessianLimit(t, randomModel(seed).nl()) })
	}
}

// Every row is a multiple of one long sum.
func TestHugeJacobianIsRefusedWhileProductsWork(t *testing.T) {
	t.Parallel()
	const size = 17_000
	total := define(sum(tabulate(size, variable)...))
	p := load(t, modelOf(size, nil, tabulate(size, func(int) *expr { return scale(2, total) })...).nl(), gocore.Options{})
	var limit *gocore.LimitError
	if _, err := p.JacPattern(); !errors.As(err, &limit) || !strings.Contains(limit.Advice, "jvp") {
		t.Fatalf("got error %v, want a LimitError that points to jvp", err)
	}
	ones, out := slices.Repeat([]float64{1}, size), make([]float64, size)
	must(t, p.Jvp(ones, ones, out))
	if slices.Min(out) != 2*size || slices.Max(out) != 2*size {
		t.Errorf("the product lies between %v and %v, want %v", slices.Min(out), slices.Max(out), 2*size)
	}
}
