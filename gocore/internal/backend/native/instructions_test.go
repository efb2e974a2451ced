package native

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/arch/arm64/arm64asm"
	"golang.org/x/arch/x86/x86asm"

	"amplnl/gocore/internal/backend/native/amd64"
	"amplnl/gocore/internal/backend/native/arm64"
	"amplnl/gocore/internal/backend/native/kernel"
	"amplnl/gocore/internal/backend/native/vec"
	"amplnl/gocore/internal/compile/plan"
	"amplnl/gocore/internal/compile/sweep"
	"amplnl/gocore/internal/graph/modeltest"
)

// instructionSet lets a test read the kernels of a processor that it does not run on.
type instructionSet struct {
	generate func(to []byte, code []vec.Instr, t *kernel.Tables) (extended []byte, entry, scratchLen int)
	// decode returns an instruction's length and, for a jump, its target from the instruction's start.
	decode func(code []byte) (length, target int, err error)
}

var (
	onAVX2 = instructionSet{amd64.Generate, func(code []byte) (length, target int, err error) {
		in, err := x86asm.Decode(code, 64)
		if distance, jumps := in.Args[0].(x86asm.Rel); jumps {
			target = in.Len + int(distance)
		}
		return in.Len, target, err
	}}
	onNEON = instructionSet{arm64.Generate, func(code []byte) (length, target int, err error) {
		in, err := arm64asm.Decode(code)
		for _, arg := range in.Args {
			if distance, jumps := arg.(arm64asm.PCRel); jumps {
				target = int(distance)
			}
		}
		return 4, target, err
	}}
)

// perLane counts the instructions in the loop of a sweep's kernel, which are its usual path.
func (set instructionSet) perLane(t *testing.T, s *sweep.Sweep, lanes int) float64 {
	var tables kernel.Tables
	tables.LayOut(s, lanes, new(kernel.PackedParams))
	text, at, _ := set.generate(nil, new(lowering).lower(s, tables.WritePartners), &tables)
	for numbers := map[int]int{}; ; {
		length, target, err := set.decode(text[at:])
		if err != nil {
			t.Fatalf("at byte %d: %v", at, err)
		}
		if numbers[at] = len(numbers); target < 0 {
			return float64(len(numbers)-numbers[at+target]) / float64(lanes)
		}
		at += length
	}
}

// docs/reference/performance.md gives these figures.
func TestInstructionsPerLane(t *testing.T) {
	const lanes = 256
	hessian := func(p *plan.Planner) (*plan.Stage, error) {
		adjoints, _ := p.Adjoints()
		return p.Hessian(adjoints)
	}
	// The variables a to d are scattered, and # counts the lanes.
	scatter := strings.NewReplacer("[a]", "[#*#]", "[b]", "[70000+3*#]", "[c]", "[80000+5*#]", "[d]", "[90000+7*#]").Replace
	var table strings.Builder
	for _, c := range []struct {
		name, model string
		plan        func(*plan.Planner) (*plan.Stage, error)
	}{
		{"squares", "min: " + modeltest.Sum(lanes, "pow(x[#] - #.5, 2)"), (*plan.Planner).Gradient},
		{"softplus", "min: " + modeltest.Sum(lanes, "log(1 + exp(x[#]))"), (*plan.Planner).Gradient},
		{"flow", modeltest.Lines(lanes, scatter("row: #.5 * x[a] * x[b] * sin(x[c] - x[d])")), (*plan.Planner).Jacobian},
		{"distance", "min: " + modeltest.Sum(lanes, scatter("1 / sqrt(pow(x[a] - x[b], 2) + pow(x[c] - x[d], 2))")), hessian},
	} {
		m := modeltest.Parse(t, 100_000, c.model)
		stage, err := c.plan(plan.New(m.Structure, m.Model.Declared, plan.Options{MaxHessianEntries: 1e6}))
		if err != nil {
			t.Fatal(err)
		}
		s := stage.Tasks[0].Sweep
		if s.Lanes != lanes {
			t.Fatalf("%s: the first sweep has %d lanes", c.name, s.Lanes)
		}
		fmt.Fprintln(&table, c.name, onAVX2.perLane(t, s, 4), onNEON.perLane(t, s, 4), onNEON.perLane(t, s, 2))
	}
	// AVX2, NEON, and NEON without pairs of registers
	wantText(t, table.String(), `
		squares 2.5 5.5 9
		softplus 17.25 41.25 53
		flow 25.75 38.5 46
		distance 50.5 76.75 78`)
}
