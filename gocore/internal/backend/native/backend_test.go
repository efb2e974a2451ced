package native

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"amplnl/gocore/internal/backend/interp"
	"amplnl/gocore/internal/compile/oplist"
	"amplnl/gocore/internal/compile/sweep"
	"amplnl/gocore/internal/graph/expr"
	"amplnl/gocore/internal/numeric/elementary/precise"
)

func onEachISA(t *testing.T, test func(t *testing.T, b *Backend)) {
	if len(Available()) == 0 {
		t.Skip("this machine runs no generated code")
	}
	for _, isa := range Available() {
		t.Run(isa.String(), func(t *testing.T) {
			b := New(isa)
			defer b.Close()
			test(t, b)
		})
	}
}

func runSweep(t *testing.T, b sweep.Backend, s *sweep.Sweep, work []float64) {
	t.Helper()
	program := &sweep.Program{}
	for from := 0; from < s.Lanes; from += s.Chunk() {
		program.Tasks = append(program.Tasks, sweep.Task{Sweep: s, From: from, To: min(from+s.Chunk(), s.Lanes)})
	}
	executables, err := b.Compile(t.Context(), program)
	if err != nil {
		t.Fatal(err)
	}
	executables[0].Run(work, sweep.Aligned(executables[0].ScratchLen()), 0, len(program.Tasks))
}

// columnSweep reads and then stores consecutive columns of a work array, which it returns as zeros.
func columnSweep(code *oplist.List, inputs, lanes int) (*sweep.Sweep, []float64) {
	s, index := &sweep.Sweep{Code: code, Lanes: lanes, Weight: 1}, make([]int32, lanes)
	for lane := range index {
		index[lane] = int32(lane)
	}
	columns := inputs + len(code.Outputs)
	for column := range columns {
		if port := (sweep.Port{Base: int32(column * lanes), Index: index, Store: column >= inputs}); port.Store {
			s.Writes = append(s.Writes, port)
		} else {
			s.Reads = append(s.Reads, port)
		}
	}
	return s, sweep.Aligned(columns*lanes + sweep.Block)
}

func operatorNamed(name string) expr.Op {
	if op, ok := map[string]expr.Op{"Pow": expr.Pow, "TanhSlope": expr.TanhSlope}[name]; ok {
		return op
	}
	op := expr.Add
	for op.String() != strings.ToLower(name) {
		op++
	}
	return op
}

func TestElementaryFunctionsInMachineCode(t *testing.T) {
	for _, f := range precise.Functions {
		var code oplist.Builder
		args := [2]oplist.ID{code.Input(0)}
		if f.Arity == 2 {
			args[1] = code.Input(1)
		}
		list, cases := code.Extract(code.Apply(operatorNamed(f.Name), args[0], args[1], 0)), f.Cases(7, 12)
		t.Run(f.Name, func(t *testing.T) {
			onEachISA(t, func(t *testing.T, b *Backend) {
				s, work := columnSweep(list, 2, len(cases))
				for i, c := range cases {
					work[i], work[len(cases)+i] = c.X, c.Y
				}
				runSweep(t, b, s, work)
				for i, c := range cases {
					if err := c.CheckVector(work[2*len(cases)+i]); err != nil {
						t.Error(err)
					}
				}
			})
		})
	}
}

// randomIndex is made of stretches in which the cell stays, steps or jumps about.
func randomIndex(random *rand.Rand, lanes, cells int) (index []int32) {
	for len(index) < lanes {
		first, kind := random.IntN(cells), random.IntN(3)
		for i := range []int{3, 8, 24, lanes}[random.IntN(4)] {
			index = append(index, int32([]int{first, first + i, random.IntN(cells)}[kind]%cells))
		}
	}
	return index[:lanes]
}

// Whole numbers add up exactly in any order, so every cell must agree with the portable back end.
func TestPortsMoveWhatThePortableBackEndMoves(t *testing.T) {
	const cells, outputs = 200, 24
	var code oplist.Builder
	// The first output needs all the others, which so fill every register before they are written.
	results := []oplist.ID{code.Const(0)}
	for i := 1; i < outputs; i++ {
		results = append(results, code.Add(code.Mul(code.Input(i%3), code.Param(i%2)), code.Const(float64(i))))
		results[0] = code.Add(results[0], results[i])
	}
	list := code.Extract(results...)
	onEachISA(t, func(t *testing.T, b *Backend) {
		for seed := range uint64(150) {
			random := rand.New(rand.NewPCG(seed, 0))
			numbers := func(count int) []float64 {
				values := sweep.Aligned(count)
				for i := range values {
					values[i] = float64(random.IntN(99))
				}
				return values
			}
			lanes := 1 + random.IntN([]int{10, cells}[seed%2])
			s := &sweep.Sweep{Code: list, Lanes: lanes, Weight: sweep.MaxTaskCost, Params: [][]float64{numbers(lanes), numbers(lanes)}}
			for range 3 {
				s.Reads = append(s.Reads, sweep.Port{Index: randomIndex(random, lanes, cells)})
			}
			if seed%3 == 0 { // a pair, in either order
				s.Reads[2].Index, s.Reads[2*random.IntN(2)].Base = s.Reads[0].Index, 1
			}
			for i := range outputs {
				port := sweep.Port{Base: cells + 1 + random.Int32N(2), Index: randomIndex(random, lanes, cells)}
				if random.IntN(3) == 0 {
					port.Index = s.Reads[0].Index
				}
				if distinct := slices.Compact(slices.Sorted(slices.Values(port.Index))); len(distinct) == lanes && random.IntN(2) == 0 {
					port.Base, port.Store = int32(3+i)*cells, true
				}
				s.Writes = append(s.Writes, port)
			}
			if step := int32(seed % 5); step == 1 || step == 2 { // a stencil with a gap, or stores side by side
				index := indexOf(lanes, func(lane int32) int32 { return step*lane + lane/21 })
				for k, i := range random.Perm(outputs)[:2] {
					s.Writes[i] = sweep.Port{Base: int32((3+outputs)*cells + k), Index: index, Store: step == 2}
					if step == 1 && k == 0 && seed%3 > 0 { // below its neighbour, then above, then further
						s.Writes[i].Index = indexOf(lanes, func(lane int32) int32 { return index[lane] + min(lane/40*2, 3) })
					}
				}
			}
			got := numbers((6+outputs)*cells + sweep.Block)
			want := slices.Clone(got)
			runSweep(t, b, s, got)
			if runSweep(t, interp.Backend{}, s, want); !slices.Equal(got, want) {
				t.Fatalf("seed %d, with %d lanes: the cells differ", seed, lanes)
			}
		}
	})
}

// The lengths leave every size of partial vector, and some leave it a task of its own.
func TestColumnsWithPatternsMoveWhatThePortableBackEndMoves(t *testing.T) {
	const area, outputs = 400, 9
	var code oplist.Builder
	var results []oplist.ID
	for i := range outputs {
		results = append(results, code.Add(code.Mul(code.Input(0), code.Input(1+i%2)), code.Const(float64(i))))
	}
	list := code.Extract(results...)
	onEachISA(t, func(t *testing.T, b *Backend) {
		for seed := range uint64(200) {
			random := rand.New(rand.NewPCG(seed, 1))
			s := &sweep.Sweep{Code: list, Lanes: 256 + random.IntN(20), Weight: []int{1, sweep.MaxTaskCost}[seed%2]}
			indices := [][]int32{
				indexOf(s.Lanes, consecutive),
				indexOf(s.Lanes, func(lane int32) int32 { return lane + lane/200 }),
				indexOf(s.Lanes, func(lane int32) int32 { return lane + 3 }),
				indexOf(s.Lanes, func(int32) int32 { return 5 }),
				indexOf(s.Lanes, func(lane int32) int32 { return lane / int32(s.Chunk()) }),
			}
			for range 3 {
				s.Reads = append(s.Reads, sweep.Port{Base: random.Int32N(9), Index: indices[random.IntN(len(indices))]})
			}
			for i := range int32(outputs) { // the first four are two stencils
				kind := random.IntN(len(indices))
				port := sweep.Port{Base: (1+i)*area + random.Int32N(9), Index: indices[kind], Store: kind < 3 && random.IntN(2) == 0}
				if i < 4 {
					port = sweep.Port{Base: (1+i/2)*area + random.Int32N(3), Index: indices[kind%2]}
				}
				s.Writes = append(s.Writes, port)
			}
			got := sweep.Aligned((1 + outputs) * area)
			for i := range got {
				got[i] = float64(random.IntN(99))
			}
			want := slices.Clone(got)
			runSweep(t, b, s, got)
			if runSweep(t, interp.Backend{}, s, want); !slices.Equal(got, want) {
				t.Fatalf("seed %d, with %d lanes: the cells differ", seed, s.Lanes)
			}
		}
	})
}

func TestCopyFiniteSeesEveryPosition(t *testing.T) {
	onEachISA(t, func(t *testing.T, b *Backend) {
		for length := range 40 {
			src, dst := slices.Repeat([]float64{-math.MaxFloat64}, length), make([]float64, length+1+length%7)[length%7:]
			if !b.CopyFinite(dst[:length], src) || !slices.Equal(dst, append(src, 0)) {
				t.Fatalf("finite values: got %v", dst)
			}
			for at := range length {
				src[at] = []float64{math.NaN(), math.Inf(1), math.Inf(-1)}[at%3]
				if b.CopyFinite(dst[:length], src) || fmt.Sprint(dst[:length]) != fmt.Sprint(src) {
					t.Fatalf("%v passed as finite, or was copied as %v", src, dst[:length])
				}
				src[at] = 1
			}
		}
	})
}

// agree runs a task in both back ends, on whole numbers in a span of the cells.
func agree(t *testing.T, b *Backend, task sweep.Task, from, to int) {
	t.Helper()
	var results [2][]float64
	for i, backend := range []sweep.Backend{b, interp.Backend{}} {
		executables, err := backend.Compile(t.Context(), &sweep.Program{Tasks: []sweep.Task{task}})
		if err != nil {
			t.Fatal(err)
		}
		results[i] = sweep.Aligned(to + sweep.Block)
		for cell := from; cell < to; cell++ {
			results[i][cell] = float64(cell % 97)
		}
		executables[0].Run(results[i], sweep.Aligned(executables[0].ScratchLen()), 0, 1)
	}
	if !slices.Equal(results[0], results[1]) {
		t.Error("the cells differ")
	}
}

// Offsets, constants, spills and jumps all outgrow their short encodings here.
func TestALongKernelFarIntoTheWorkArray(t *testing.T) {
	const ports, lanes, far = 5000, 37, 1 << 21
	random := rand.New(rand.NewPCG(1, 0))
	var code oplist.Builder
	s := &sweep.Sweep{Lanes: lanes, Weight: 1}
	results := []oplist.ID{code.Const(0)}
	for i := range ports {
		results = append(results, code.Add(code.Input(i), code.Const(float64(i))))
		results[0] = code.Add(results[0], results[i+1])
		shift := []int32{0, far}[i%2] // so that the bases of ports that share a column are of either sign
		index := indexOf(lanes, func(lane int32) int32 { return shift + 5*lane })
		if i%3 == 0 {
			index, shift = randomIndex(random, lanes, 200), 0
		}
		s.Reads = append(s.Reads, sweep.Port{Base: far - shift + int32(i), Index: index})
		s.Writes = append(s.Writes, sweep.Port{Base: 2*ports + s.Reads[i].Base, Index: index})
	}
	s.Code, s.Writes = code.Extract(results...), append(s.Writes, s.Writes[0])
	onEachISA(t, func(t *testing.T, b *Backend) { agree(t, b, sweep.Task{Sweep: s, To: lanes}, far, far+4*ports) })
}

func TestCombinationsOfEveryLength(t *testing.T) {
	var c sweep.Combination
	for length := int32(1); length < 40; length++ {
		to := 200 + 150*length
		c = append(c, to, length, 1, 3, 50, to+1, length, 3, 1, 7, 2, 60, 99, 101)
		c = append(append(c, to+45, length, 0, 5, 11), indexOf(int(length), func(i int32) int32 { return 2*i + i/3 })...)
	}
	onEachISA(t, func(t *testing.T, b *Backend) { agree(t, b, sweep.Task{Combination: c}, 0, 6300) })
}

func TestBlocksOfRowsOfEveryLength(t *testing.T) {
	var c sweep.Combination
	to := int32(200)
	for length := int32(1); length < 40; length++ {
		c = append(c, to, length, 9)
		for pair := range int32(9) {
			c = append(c, 3*pair+length, 100+5*pair)
		}
		to += length
	}
	onEachISA(t, func(t *testing.T, b *Backend) { agree(t, b, sweep.Task{Combination: c}, 0, 1100) })
}
