package enginetest

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"amplnl/gocore"
)

var (
	exportSeeds = flag.Int("export-seeds", 3, "the number of random models to export")
	exportEvery = flag.Int("export-every", 60, "export one file in so many of the public corpus")
	exportFiles = flag.String("export-files", "../python/amplnl/_models/*.nl", "a pattern for files to export")
)

var portable = gocore.Options{Engine: gocore.Portable}

// requestsNear returns points about a centre, with a third of the weights 0.
func requestsNear(p *gocore.Problem, centre []float64, spreads ...float64) []request {
	random := seeded(len(centre))
	return tabulate(len(spreads), func(i int) request {
		x, weights := uniform(random, len(centre), -spreads[i], spreads[i]), uniform(random, p.NumCons()+1, -1, 1)
		for j := range x {
			x[j] += centre[j]
		}
		for j := range weights {
			if i > 0 && random.IntN(3) == 0 {
				weights[j] = 0
			}
		}
		return request{x, weights[1:], weights[0]}
	})
}

func checkExportOfFile(t *testing.T, path, optimisation string) {
	t.Run(filepath.Base(path), func(t *testing.T) {
		t.Parallel()
		p, err := gocore.Load(t.Context(), path, portable)
		must(t, err)
		defer p.Close()
		inEachLanguage(t, p, optimisation, func(t *testing.T, e *exported) {
			if e.compare(t, requestsNear(p, p.X0(), 0, 1e-3, 1e-3, 0.5, 0.5)) == 0 {
				t.Skip("the Hessian exists at none of the points")
			}
		})
	})
}

func TestExportOfBundledModels(t *testing.T) {
	paths, err := filepath.Glob(*exportFiles)
	if err != nil || len(paths) == 0 {
		t.Fatalf("no files: %v", err)
	}
	for _, path := range paths {
		checkExportOfFile(t, path, "-O2")
	}
}

func TestExportOfPublicCorpus(t *testing.T) {
	const folder = "../shared/corpus/agreed"
	if _, err := os.Stat("../" + folder); err != nil {
		t.Skipf("the public corpus is not at %s, from the root of the repository", folder)
	}
	paths, err := filepath.Glob("../" + folder + "/*/*.nl")
	if err != nil || len(paths) == 0 {
		t.Fatalf("no files: %v", err)
	}
	for i := 0; i < len(paths); i += *exportEvery {
		checkExportOfFile(t, paths[i], "-O0")
	}
}

// checkExportOfModel compares at points of which some must have a Hessian, and returns the sources.
func checkExportOfModel(t *testing.T, m *model) (sources [][]byte) {
	p := load(t, m.nl(), portable)
	requests := requestsNear(p, make([]float64, m.vars), 2, 2, 2, 2, 2, 2, 2, 2)
	inEachLanguage(t, p, "-O0", func(t *testing.T, e *exported) {
		if sources = append(sources, e.source); e.compare(t, requests) == 0 {
			t.Error("the Hessian exists at none of the points")
		}
	})
	return sources
}

func TestExportOfRandomModels(t *testing.T) {
	for seed := *firstSeed; seed < *firstSeed+*exportSeeds; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			checkExportOfModel(t, randomModel(seed))
		})
	}
}

func TestExportOfModelsWithPartsMissing(t *testing.T) {
	t.Parallel()
	checkExportOfModel(t, modelOf(0, num(3)))
	checkExportOfModel(t, &model{vars: 2, cons: []row{{linear: []term{{1, 2}}}}})
}

// The shared values have no value, or no derivative, wherever nothing that counts reaches them.
func TestExportLeavesOutWhatDoesNotCount(t *testing.T) {
	t.Parallel()
	a, b := variable(0), variable(1)
	root, logarithm := define(mul(sqrt(a), b)), define(mul(log(b), a))
	guarded := func(e *expr) *expr { return ifElse(above(a, 0), mul(root, e), pow(e, 3)) }
	p := load(t, modelOf(2, guarded(b), guarded(sin(b)), mul(logarithm, a), sin(logarithm), sqrt(mul(b, b))).nl(), portable)
	var requests []request
	for _, x := range [][]float64{{-1, 2}, {0, 2}, {1, 2}, {-1, -2}, {1, 0}} {
		requests = append(requests, request{x, []float64{2, 0, 0, 0}, 3}, request{x, []float64{0, 1, 0, 0}, 0}, request{x, []float64{0, 0, 0, 1}, 1})
	}
	inEachLanguage(t, p, "-O2", func(t *testing.T, e *exported) {
		if got := e.compare(t, requests); got != len(requests)-3 {
			t.Errorf("%d Hessians exist", got)
		}
	})
}

func TestExportedCodeDoesNotGrowWithTheModel(t *testing.T) {
	t.Parallel()
	const steps, lanes = 1500, 9000
	states := []*expr{variable(0), variable(1)}
	for i := range steps {
		u, v := states[len(states)-2], states[len(states)-1]
		step := []*expr{sin(add(u, scale(0.3, v))), mul(apply(opTanh, v), apply(opCos, u)), apply(opAtan, sub(u, v))}[i*i%7%3]
		states = append(states, define(add(step, variable(i%8))))
	}
	family := tabulate(lanes, func(i int) *expr { return mul(sin(variable(i)), pow(variable(i+1), 2)) })
	dense := tabulate(3, func(k int) *expr {
		return sin(sum(tabulate(20, func(j int) *expr { return pow(variable(j*(k+1)), 2) })...))
	})
	for name, c := range map[string]struct {
		*model
		maxBytes int
		mentions []string
	}{
		"chain":  {modelOf(8, pow(states[steps], 2), states[steps+1]), 2_000_000, []string{"case "}},
		"family": {modelOf(lanes+1, sum(family...), family...), 90_000, nil},
		"dense":  {modelOf(60, sum(dense...), dense...), 40_000, []string{"add_runs", "scatter_runs"}},
	} {
		t.Run(name, func(t *testing.T) {
			for _, source := range checkExportOfModel(t, c.model) {
				if loops := bytes.Count(source, []byte(" loop")); loops > 500 || len(source) > c.maxBytes {
					t.Errorf("%d bytes, and %d mentions of loops", len(source), loops)
				}
				for _, word := range c.mentions {
					if !bytes.Contains(source, []byte(word)) {
						t.Errorf("the model does not exercise %q", word)
					}
				}
			}
		})
	}
}

// everyOperator returns a row for each way to use an operator on two variables.
func everyOperator() (rows []*expr) {
	a, b := variable(0), variable(1)
	for _, op := range []opcode{
		opNeg, opAbs, opFloor, opCeil, opExp, opSin, opCos, opTan, opAtan, opSinh, opCosh, opTanh, opAsinh, opLogistic,
		opSqrt, opLog, opLog10, opAcosh, opAsin, opAcos, opAtanh, opNot,
	} {
		rows = append(rows, apply(op, a))
	}
	for _, op := range append(slices.Sorted(maps.Keys(comparisons)),
		opAdd, opSub, opMul, opDiv, opRem, opIntDiv, opLess, opMin, opMax, opAtan2, opPow, opSignPow,
		opPrecision, opRound, opTrunc, opOr, opAnd, opIff, opAllDiff,
	) {
		rows = append(rows, apply(op, a, b))
	}
	for _, k := range []float64{-2, 0, 2, 3, 4, 5, 2.5, 5e-324, math.Inf(-1)} {
		rows = append(rows, pow(a, k), div(a, num(k)), apply(opPow, num(k), b))
	}
	word := apply(opIfSym, a, str("yes"), str("no"))
	return append(rows, ifElse(a, log(b), pow(b, 3)), piecewise(a, 1, -2, 3, 0.5, -1),
		apply(opNotAllDiff, a, b, num(1)), apply(opNumberOfSym, word, str("yes"), str("no"), str("no")))
}

// isExtreme reports numbers at which a derivative may need extended range, which exported code lacks.
func isExtreme(values ...float64) bool {
	return slices.ContainsFunc(values, func(v float64) bool { return v != 0 && math.Abs(math.Log2(math.Abs(v))) > 400 })
}

func allFinite(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return !exact(v).isFinite() })
}

func TestExportedOperators(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("MinGW's own pow and sin lose digits at these arguments")
	}
	t.Parallel()
	rows := everyOperator()
	nl := modelOf(2, nil, rows...).nl()
	strict, lenient := load(t, nl, portable), load(t, nl, gocore.Options{Engine: gocore.Portable, AllowNonFinite: true})
	inf, none := math.Inf(1), make([]float64, len(rows))
	var atEdges, byRow []request
	for _, a := range []float64{
		0, 1, -1, 0.3, 0.5, 2, 2.5, -3.5, -2.79, 2.675, 25, 1250, 999.96, -50, 360, 720, 0.1 + 0.2, 1e22, 1e-310, 5e-324,
		math.MaxFloat64, inf, -inf, math.NaN(),
	} {
		for _, b := range []float64{0, 1, -1, 2, -2, 0.5, 3.9, 16, 17, 310, -308, 1e10, inf, -inf, math.NaN()} {
			atEdges = append(atEdges, request{[]float64{a, b}, none, 0})
		}
	}
	for _, x := range [][]float64{{0.3, 1.7}, {1.6, -2}, {-2, 3}, {0, 0}, {0, 2}, {1, 0}, {-1, 0.5}, {320, 1}} {
		for i := range rows {
			y := slices.Clone(none)
			y[i] = 1.5
			byRow = append(byRow, request{x, y, 0})
		}
	}
	inEachLanguage(t, strict, "-O1", func(t *testing.T, e *exported) {
		if got := e.compare(t, byRow); got < len(byRow)/2 {
			t.Errorf("only %d Hessians exist", got)
		}
		pattern, err := strict.JacPattern()
		must(t, err)
		for k, got := range e.run(t, atEdges) {
			want := engineAnswers(lenient, atEdges[k]).consJac.values
			for i, r := range rows {
				err := agree(got.cons.values[i:], want[i:i+1], 1e-14, 0)
				if r.op == opPrecision || r.op == opRound || r.op == opTrunc {
					err = agree(got.cons.values[i:], want[i:i+1], 0, 0)
				}
				if from, to := len(rows)+int(pattern.Start[i]), len(rows)+int(pattern.Start[i+1]); err == nil && math.Abs(want[i]) < inf {
					slopes := got.consJac.values[from:to]
					if !isExtreme(append(slices.Clip(atEdges[k].x), want[i])...) || allFinite(slopes) {
						err = agree(slopes, want[from:to], 1e-13, 0)
					}
				}
				if err != nil {
					t.Errorf("row %d (o%d) at %v: %v", i, r.op, atEdges[k].x, err)
				}
			}
		}
	})
}

func TestExportedNamesStayInComments(t *testing.T) {
	t.Parallel()
	names := []string{
		"<script>alert(1)</script>", `"double" 'single'`, `ends in \`, "*/ int x; /*", "*/*/*/", "trigraph???/", "a\tb\f\v\x00",
		"naïve\u2028€\xff", "%s%d", "$omp &", strings.Repeat(`\`, 300),
	}
	rows := tabulate(len(names), func(j int) *expr { return sin(variable(j)) })
	file := []byte(strings.Join(names, "\n") + "\n")
	source := gocore.Source{NL: modelOf(len(names), rows[0], rows...).nl(), Col: file, Row: append(slices.Clip(file), "??/\n"...)}
	p, err := gocore.Parse(t.Context(), source, portable)
	must(t, err)
	defer p.Close()
	inEachLanguage(t, p, "-O0", func(t *testing.T, e *exported) {
		e.compare(t, requestsNear(p, p.X0(), 1))
		for line := range strings.Lines(string(e.source)) {
			line = strings.TrimSuffix(line, "\n")
			breaks := slices.ContainsFunc([]string{"*/", "/*", "??"}, func(s string) bool { return strings.Contains(line, s) })
			if breaks || len(line) > 132 || strings.HasSuffix(line, `\`) || strings.ContainsFunc(line, func(r rune) bool { return r < ' ' || r > '~' }) {
				t.Errorf("unsafe line %q", line)
			}
		}
		if !bytes.Contains(e.source, []byte(`"<script>alert(1)</script>"`)) {
			t.Error("the names are missing")
		}
	})
}

func TestExportOptions(t *testing.T) {
	everything := tabulate(40, variable)
	p := load(t, modelOf(40, sin(sum(everything...))).nl(), gocore.Options{Limits: gocore.Limits{MaxHessianEntries: 10}})
	for _, l := range languages {
		_, err := l.format(p, t.Context(), gocore.ExportOptions{})
		if _, ok := errors.AsType[*gocore.LimitError](err); !ok {
			t.Errorf("with a Hessian over the limit: %v", err)
		}
		source, err := l.format(p, t.Context(), gocore.ExportOptions{Prefix: "Beam_2", NoHessian: true})
		must(t, err)
		for word, want := range map[string]bool{"Beam_2_obj_grad(": true, "nl_": false, "_hess": false, "power": false} {
			if bytes.Contains(source, []byte(word)) != want {
				t.Errorf("%s: the presence of %q should be %v", l.file, word, want)
			}
		}
		for _, prefix := range []string{"2a", "_a", "a b", "a\n", "é", strings.Repeat("a", 33)} {
			_, err := l.format(p, t.Context(), gocore.ExportOptions{Prefix: prefix})
			if _, ok := errors.AsType[*gocore.ArgumentError](err); !ok {
				t.Errorf("with the prefix %q: %v", prefix, err)
			}
		}
	}
}
