package enginetest

import (
	"bytes"
	"context"
	encoding "encoding/binary"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"amplnl/gocore"
)

// language says how to make a program of exported code and testdata/export/driver.c.
type language struct {
	compiler, file string
	format         func(*gocore.Problem, context.Context, gocore.ExportOptions) ([]byte, error)
	flags          string
	appended       string // a file that joins the exported one
	firstIndex     int
}

var languages = []language{
	{"gcc", "model.c", (*gocore.Problem).FormatC,
		"-std=c99 -pedantic -Wall -Wextra -Wshadow -Wconversion -Wfloat-equal -Wmissing-prototypes -Werror -lm", "", 0},
	{"gfortran", "model.f90", (*gocore.Problem).FormatFortran,
		"-std=f2008 -pedantic -Wall -Wextra -Werror -fcheck=bounds", "testdata/export/bridge.f90", 1},
}

// exported is a compiled export of a problem.
type exported struct {
	language
	problem *gocore.Problem
	source  []byte
	program string
}

// inEachLanguage compiles a problem, which should give errors and not NaN, with each compiler.
func inEachLanguage(t *testing.T, p *gocore.Problem, optimisation string, test func(t *testing.T, e *exported)) {
	for _, l := range languages {
		t.Run(l.compiler, func(t *testing.T) {
			if _, err := exec.LookPath(l.compiler); err != nil && os.Getenv("CI") == "" {
				t.Skip(err)
			}
			source, err := l.format(p, t.Context(), gocore.ExportOptions{})
			must(t, err)
			var appended []byte
			if l.appended != "" {
				appended, err = os.ReadFile(l.appended)
				must(t, err)
			}
			folder := t.TempDir()
			must(t, os.WriteFile(filepath.Join(folder, l.file), slices.Concat(source, appended), 0o600))
			driver, err := filepath.Abs("testdata/export/driver.c")
			must(t, err)
			flags := strings.Fields(l.flags)
			if runtime.GOOS == "windows" && l.compiler == "gcc" {
				flags = append(flags, "-Wno-float-conversion") // MinGW's own isnan sets it off
			}
			for _, words := range [][]string{
				{"gcc", "-c", driver},
				append([]string{l.compiler, optimisation, "-o", "driver.exe", l.file, "driver.o"}, flags...),
			} {
				command := exec.CommandContext(t.Context(), words[0], words[1:]...)
				command.Dir = folder
				if output, err := command.CombinedOutput(); err != nil {
					t.Fatalf("%v: %v\n%.3000s", words, err, output)
				}
			}
			test(t, &exported{l, p, source, filepath.Join(folder, "driver.exe")})
		})
	}
}

// request is a point and the weights for the Hessian there.
type request struct {
	x, y      []float64
	objWeight float64
}

// answer is what one routine gave: its status, and its results end to end.
type answer struct {
	failed bool
	values []float64
}

type answers struct{ obj, objGrad, cons, consJac, hess answer }

// run checks the exported data against the problem's, and returns the answers to some requests.
func (e *exported) run(t *testing.T, requests []request) []answers {
	t.Helper()
	var input, complaints bytes.Buffer
	for _, r := range requests {
		must(t, encoding.Write(&input, encoding.NativeEndian, slices.Concat(r.x, r.y, []float64{r.objWeight})))
	}
	command := exec.CommandContext(t.Context(), e.program)
	command.Stdin, command.Stderr = &input, &complaints
	output, err := command.Output()
	if err != nil {
		t.Fatalf("%v\n%s", err, &complaints)
	}
	numbers := make([]float64, len(output)/8)
	must(t, encoding.Read(bytes.NewReader(output), encoding.NativeEndian, numbers))
	take := func(count int) (taken []float64) {
		taken, numbers = numbers[:count], numbers[count:]
		return taken
	}

	p := e.problem
	jacobian, hessian := e.coordinates(t, p.JacPattern), e.coordinates(t, p.HessPattern)
	n, m, jacNNZ, hessNNZ := p.NumVars(), p.NumCons(), len(jacobian)/2, len(hessian)/2
	sizes := []float64{float64(n), float64(m), float64(jacNNZ), float64(hessNNZ)}
	for i, want := range [][]float64{sizes, p.X0(), p.Y0(), p.Lower(), p.Upper(), p.ConLower(), p.ConUpper(), jacobian, hessian} {
		if err := agree(take(len(want)), want, 0, 0); err != nil {
			t.Fatalf("%s: %v", strings.Fields("sizes x0 y0 lb ub cl cu jac_structure hess_structure")[i], err)
		}
	}
	next := func(count int) answer { return answer{take(1)[0] != 0, take(count)} }
	return tabulate(len(requests), func(int) answers { return answers{next(1), next(1 + n), next(m), next(m + jacNNZ), next(hessNNZ)} })
}

// coordinates returns the rows of a pattern's entries, and then their columns.
func (e *exported) coordinates(t *testing.T, get func() (gocore.Pattern, error)) []float64 {
	pattern, err := get()
	must(t, err)
	var rows, columns []float64
	for i := range len(pattern.Start) - 1 {
		for _, j := range pattern.Row(i) {
			rows, columns = append(rows, float64(i+e.firstIndex)), append(columns, float64(int(j)+e.firstIndex))
		}
	}
	return append(rows, columns...)
}

// agree allows each entry an error relative to itself, and one relative to the largest.
func agree(got, want []float64, relative, ofLargest float64) error {
	largest := 10.0 // at least, since at a stationary point a whole gradient is rounding error
	for _, value := range want {
		if size := math.Abs(value); size > largest && !math.IsInf(size, 0) {
			largest = size
		}
	}
	for i, w := range want {
		near := math.Abs(got[i]-w) <= relative*(math.Abs(w)+0x1p-1022)+ofLargest*largest && !math.IsInf(w, 0)
		if !near && got[i] != w && (!math.IsNaN(got[i]) || !math.IsNaN(w)) {
			return fmt.Errorf("entry %d is %v, want %v", i, got[i], w)
		}
	}
	return nil
}

// engineAnswers returns what a problem answers. Its patterns have been made.
func engineAnswers(p *gocore.Problem, r request) answers {
	jacobian, _ := p.JacPattern()
	hessian, _ := p.HessPattern()
	g, c := make([]float64, 1+p.NumVars()), make([]float64, p.NumCons()+len(jacobian.Columns))
	h := make([]float64, len(hessian.Columns))
	f, objErr := p.Obj(r.x)
	_, gradErr := p.ObjGrad(r.x, g[1:])
	g[0] = f
	consErr := p.Cons(r.x, c[:p.NumCons()])
	return answers{
		answer{objErr != nil, g[:1]}, answer{gradErr != nil, g}, answer{consErr != nil, c[:p.NumCons()]},
		answer{p.JacValues(r.x, c[p.NumCons():]) != nil, c}, answer{p.HessValues(r.x, r.y, r.objWeight, h) != nil, h},
	}
}

// compare requires the engine's statuses and, where those are good, its numbers. It returns how many
// of the Hessians exist.
func (e *exported) compare(t *testing.T, requests []request) (hessians int) {
	t.Helper()
	for i, got := range e.run(t, requests) {
		want := engineAnswers(e.problem, requests[i])
		for name, both := range map[string][2]answer{
			"obj": {got.obj, want.obj}, "obj_grad": {got.objGrad, want.objGrad}, "cons": {got.cons, want.cons},
			"cons_jac": {got.consJac, want.consJac}, "hess": {got.hess, want.hess},
		} {
			err := agree(both[0].values, both[1].values, 1e-9, 1e-12)
			if both[0].failed != both[1].failed {
				t.Fatalf("%s at %.200s: failure is %v, want %v", name, fmt.Sprint(requests[i]), both[0].failed, both[1].failed)
			} else if err != nil && !both[1].failed {
				t.Fatalf("%s at %.200s: %v", name, fmt.Sprint(requests[i]), err)
			}
		}
		if !want.hess.failed {
			hessians++
		}
	}
	return hessians
}
