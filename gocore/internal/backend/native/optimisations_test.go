package native

// Each test here fails if an optimisation stops working, which no test of results would notice.

import (
	"slices"
	"strings"
	"testing"

	"amplnl/gocore/internal/backend/native/kernel"
	"amplnl/gocore/internal/backend/native/vec"
	"amplnl/gocore/internal/compile/oplist"
	"amplnl/gocore/internal/compile/sweep"
	"amplnl/gocore/internal/graph/expr"
)

func wantText(t *testing.T, got, want string) {
	t.Helper()
	if !slices.Equal(strings.Fields(got), strings.Fields(want)) {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

// lowered returns the text of the vector code for some functions of three inputs.
func lowered(outputs func(b *oplist.Builder, x, y, z oplist.ID) []oplist.ID) string {
	var b oplist.Builder
	list := b.Extract(outputs(&b, b.Input(0), b.Input(1), b.Input(2))...)
	return vec.Text(new(lowering).lower(&sweep.Sweep{Code: list, Writes: make([]sweep.Port, len(list.Outputs))}, slices.Repeat([]int32{-1}, len(list.Outputs))))
}

func TestKnownPowersAreMultipliedOut(t *testing.T) {
	wantText(t, lowered(func(b *oplist.Builder, x, _, _ oplist.ID) []oplist.ID {
		return []oplist.ID{b.Apply(expr.Pow, x, b.Const(3), 0)}
	}), `
		v0 = read 0
		v1 = mul v0 v0
		v2 = mul v1 v0
		write 0 = v2`)
}

func TestRelatedFunctionsShareInstructions(t *testing.T) {
	length := func(ops ...expr.Op) int {
		return strings.Count(lowered(func(b *oplist.Builder, x, _, _ oplist.ID) (outputs []oplist.ID) {
			for _, op := range ops {
				outputs = append(outputs, b.Apply(op, x, 0, 0))
			}
			return outputs
		}), "\n")
	}
	if together, apart := length(expr.Sinh, expr.Cosh), length(expr.Sinh)+length(expr.Cosh); 4*together > 3*apart {
		t.Errorf("sinh and cosh take %d instructions together, and %d apart", together, apart)
	}
}

func indexOf(lanes int, cell func(lane int32) int32) []int32 {
	index := make([]int32, lanes)
	for lane := range index {
		index[lane] = cell(int32(lane))
	}
	return index
}

func consecutive(lane int32) int32 { return lane }
func scattered(lane int32) int32   { return lane * lane }

func product(lanes int) *sweep.Sweep {
	return sweep.Products(0, indexOf(lanes, func(int32) int32 { return 7 }), indexOf(lanes, consecutive), indexOf(lanes, scattered))
}

func TestPortsAreClassified(t *testing.T) {
	const lanes = 256
	run := indexOf(lanes, consecutive)
	for name, c := range map[string]struct {
		sweep *sweep.Sweep
		want  string
	}{
		"kinds": {product(lanes), `width 4
			read 0: column 0, consecutive throughout
			read 1: column 1, indexed
			write 0: column 2, equal throughout, added`},
		"too short for a kernel of its own": {product(lanes - 4), `width 4
			read 0: column 0, consecutive
			read 1: column 1, indexed
			write 0: column 2, one sum in each task, added`},
		"several sums": {sweep.Products(0, indexOf(lanes, func(lane int32) int32 { return lane / 32 }), run, run), `width 4
			read 0: column 0, consecutive throughout
			read 1: column 0, consecutive throughout
			write 0: column 1, equal or summed in a register, added`},
		"mixed, and a column for two ports": {
			sweep.Products(0, run[:8], []int32{0, 1, 2, 3, 9, 5, 7, 6}, run[:8]), `width 4
			read 0: column 0, consecutive or scattered
			read 1: column 1, consecutive
			write 0: column 1, consecutive, added`},
		"shifted columns": {
			sweep.Products(0, run, indexOf(lanes, scattered), indexOf(lanes, func(lane int32) int32 { return scattered(lane) + 1 })), `width 4
			read 0: column 0, indexed, paired with 1
			read 1: column 0, indexed, paired with 0
			write 0: column 1, consecutive throughout, added`},
	} {
		t.Run(name, func(t *testing.T) {
			var tables kernel.Tables
			tables.LayOut(c.sweep, 4, new(kernel.PackedParams))
			wantText(t, tables.String(), c.want)
		})
	}
}

func TestOverlappingRunsAreAddedByLanesOrInPairs(t *testing.T) {
	var b oplist.Builder
	var tables kernel.Tables
	run := indexOf(8, consecutive)
	tables.LayOut(&sweep.Sweep{
		Code: b.Extract(b.Const(1), b.Const(2), b.Const(3), b.Const(4), b.Const(5), b.Const(6)), Lanes: len(run), Weight: 1,
		Writes: []sweep.Port{{Index: run}, {Base: 2, Index: run}, {Base: 99, Index: run}, {Base: 50, Index: run}, {Base: 51, Index: run}, {Base: 1, Index: run}},
	}, 4, new(kernel.PackedParams))
	wantText(t, tables.String(), `width 4
		write 0: column 0, consecutive, added lane by lane
		write 1: column 0, consecutive, added lane by lane
		write 2: column 0, consecutive, added
		write 3: column 0, consecutive, added, paired with 4
		write 4: column 0, consecutive, added, paired with 3
		write 5: column 0, consecutive, added lane by lane`)
}

func TestNeighbouringCellsAreWrittenInPairs(t *testing.T) {
	var b oplist.Builder
	var tables kernel.Tables
	s := &sweep.Sweep{Code: b.Extract(b.Const(1), b.Const(2), b.Const(3), b.Const(4)), Lanes: 8, Weight: 1}
	for _, shift := range []int32{1, 3, 0, 2} {
		s.Writes = append(s.Writes, sweep.Port{Index: indexOf(8, func(lane int32) int32 { return 4*lane + shift }), Store: shift < 3})
	}
	tables.LayOut(s, 4, new(kernel.PackedParams))
	wantText(t, tables.String()+vec.Text(new(lowering).lower(s, tables.WritePartners)), `width 4
		write 0: column 0, indexed, stored, paired with 2
		write 1: column 0, indexed, added
		write 2: column 0, indexed, stored, paired with 0
		write 3: column 0, indexed, stored
		write 1 = 2
		write 0 = 1
		write 2 = 3
		write 3 = 4`)
}

// spy notes what a machine is asked to do.
type spy struct {
	kernel.Machine
	widths, visits []int
	copies         int
}

func (s *spy) Generate(to []byte, code []vec.Instr, t *kernel.Tables) ([]byte, int, int) {
	s.widths = append(s.widths, t.Lanes)
	return s.Machine.Generate(to, code, t)
}

func (s *spy) Run(calls []kernel.Call, work, scratch *float64) {
	s.visits = append(s.visits, len(calls))
	s.Machine.Run(calls, work, scratch)
}

func (s *spy) CopyFinite(dst, src []float64) bool {
	s.copies++
	return s.Machine.CopyFinite(dst, src)
}

func programOf(sweeps ...*sweep.Sweep) *sweep.Program {
	program := &sweep.Program{}
	for _, s := range sweeps {
		program.Tasks = append(program.Tasks, sweep.Task{Sweep: s, To: s.Lanes, Cost: 1})
	}
	return program
}

func TestSmallTasksAreOneVisitToNarrowSharedKernels(t *testing.T) {
	onEachISA(t, func(t *testing.T, b *Backend) {
		m := &spy{Machine: b.machine}
		b.machine = m
		program := programOf(product(1), product(2), product(2), product(3), product(9))
		program.Tasks = append(program.Tasks, sweep.Task{Combination: sweep.Combination{0, 1, 1, 2, 3}})
		executables, err := b.Compile(t.Context(), program)
		if err != nil {
			t.Fatal(err)
		}
		work := sweep.Aligned(99)
		executables[0].Run(work, sweep.Aligned(executables[0].ScratchLen()), 0, len(program.Tasks))
		if want := []int{1, 2, min(4, m.MaxLanes()), m.MaxLanes()}; !slices.Equal(m.widths, want) {
			t.Errorf("the kernels have widths %v, want %v", m.widths, want)
		}
		if !slices.Equal(m.visits, []int{len(program.Tasks)}) {
			t.Errorf("the visits to machine code made %v calls", m.visits)
		}
		if b.CopyFinite(work[:20], work[20:40]); m.copies != 1 {
			t.Error("the machine did not copy")
		}
	})
}

func TestCompilingReusesItsBuffers(t *testing.T) {
	var code oplist.Builder
	s, _ := columnSweep(code.Extract(code.Apply(expr.Pow, code.Input(0), code.Input(1), 0)), 2, 8)
	program := programOf(s)
	onEachISA(t, func(t *testing.T, b *Backend) {
		least := 1e9 // of several tries, since a pool may drop what it holds
		for range 30 {
			least = min(least, testing.AllocsPerRun(1, func() { _, _ = b.Compile(t.Context(), program) }))
		}
		if least > 20 {
			t.Errorf("%v allocations", least)
		}
	})
}

func TestDump(t *testing.T) {
	onEachISA(t, func(t *testing.T, b *Backend) {
		var text strings.Builder
		b.Dump = &text
		if _, err := b.Compile(t.Context(), programOf(product(2), product(2)), programOf(product(2))); err != nil {
			t.Fatal(err)
		}
		wantText(t, text.String(), `loop for tasks 0-1 of program 0 and task 0 of program 1, width 2
			read 0: column 0, consecutive
			read 1: column 1, consecutive
			write 0: column 2, equal, added
			v0 = read 0
			v1 = read 1
			v2 = mul v0 v1
			write 0 = v2`)
	})
}

func TestSweepsOfOneFamilyShareTheirParameters(t *testing.T) {
	const lanes = 1 << 12
	var packed kernel.PackedParams
	table := func(first, second, vectorLanes int, params ...[]float64) *float64 {
		var b oplist.Builder
		var tables kernel.Tables
		s := product(lanes)
		s.Code, s.Params = b.Extract(b.Mul(b.Mul(b.Input(0), b.Param(first)), b.Param(second))), params
		tables.LayOut(s, vectorLanes, &packed)
		return tables.Call(0, 0, lanes).Params
	}
	p, q, r := make([]float64, lanes), make([]float64, lanes), make([]float64, lanes)
	first := table(0, 1, 4, p, q)
	if table(1, 0, 4, p, q, r) != first {
		t.Error("the same columns are packed twice")
	}
	if table(0, 2, 4, p, q, r) == first || table(0, 1, 4, q, p) == first || table(0, 1, 2, p, q) == first {
		t.Error("different tables are taken for one")
	}
}
