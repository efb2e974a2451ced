// Package sweep is the language in which evaluations are handed to a back end.
//
// All the numbers of an evaluation are cells of one work array. A Program is an immutable list of
// tasks that read and write cells by index, so any number of work arrays can use it at once.
package sweep

import (
	"cmp"
	"context"
	"unsafe"

	"amplnl/gocore/internal/compile/oplist"
)

// Block is the most lanes that a back end handles in one vector. A back end may read that many
// cells past any that a task names, and ignores them.
const Block = 8

// Port connects an op-list's input or output to the cell Base + Index[lane].
type Port struct {
	Base  int32
	Index []int32
	// Store makes an output replace the cell's value. Otherwise it is added, and lanes may share a cell.
	Store bool
	// Padded allows a Store to spill over the rest of a last, partial Block of consecutive cells.
	Padded bool
}

// Cell returns the cell of a lane.
func (p *Port) Cell(lane int) int32 { return p.Base + p.Index[lane] }

// Sweep runs an op-list once for each lane. No lane reads a cell that the sweep writes.
type Sweep struct {
	Code   *oplist.List
	Lanes  int
	Reads  []Port      // by input number; the code need not use them all
	Params [][]float64 // by parameter number, likewise
	Writes []Port      // one for each output, and then any Marks
	// Weight estimates the machine operations in one lane. Sweeps with equal Lanes and Weight are cut
	// into the same tasks, and so add up a common output in the same order.
	Weight int
	// Gate, if not nil, names for each lane the slot without which the lane's outputs must be 0.
	Gate []int32
	// Kept counts the last outputs, if they only keep intermediate results for later sweeps.
	Kept int
	// Whole, if not nil, computes the same outputs as Code without reading what other sweeps have kept.
	Whole *oplist.List
}

// WholeCode returns code for the outputs that reads nothing which is kept, and so can run in another arithmetic.
func (s *Sweep) WholeCode() *oplist.List { return cmp.Or(s.Whole, s.Code) }

var multiply = func() *oplist.List {
	var b oplist.Builder
	return b.Extract(b.Mul(b.Input(0), b.Input(1)))
}()

// Products returns a sweep that adds the product of two cells to a third, all counted from base.
func Products(base int32, to, a, b []int32) *Sweep {
	return &Sweep{
		Code: multiply, Lanes: len(to), Weight: Weigh(multiply, 2),
		Reads: []Port{{Base: base, Index: a}, {Base: base, Index: b}}, Writes: []Port{{Base: base, Index: to}},
	}
}

// Combination adds multiples of runs of consecutive cells to other cells. It is a sequence of
// records. Each holds To, Length, the number of pairs or, for one pair with offsets, 0, the Pairs
// and the Offsets.
type Combination []int32

// BlockRows is how many neighbouring records a back end may run together, so tasks are not cut between them.
const BlockRows = 4

// Record is one step of a Combination.
type Record struct {
	To, Length int32
	// Pairs holds, for each run, the cell of its multiplier and its first cell.
	Pairs []int32
	// Offsets, if not empty, says how far from To each entry of the one run goes, rising. Otherwise
	// the runs are added to consecutive cells.
	Offsets []int32
}

// Next splits off the first record.
func (c Combination) Next() (Record, Combination) {
	pairsEnd, end := 3+2*c[2], 3+2*c[2]
	if c[2] == 0 {
		pairsEnd, end = 5, 5+c[1]
	}
	return Record{c[0], c[1], c[3:pairsEnd], c[pairsEnd:end]}, c[end:]
}

// cover yields ranges that hold every cell that a combination adds to, and perhaps some cells between.
func (c Combination) cover(yield func(from, to int32) bool) {
	var from, to int32
	for len(c) > 0 {
		var r Record
		r, c = c.Next()
		first, end := r.To, r.To+r.Length
		if len(r.Offsets) > 0 {
			first, end = r.To+r.Offsets[0], r.To+r.Offsets[r.Length-1]+1
		}
		if first <= to && from <= end {
			first, end = min(first, from), max(end, to)
		} else if from < to && !yield(from, to) {
			return
		}
		from, to = first, end
	}
	if from < to {
		yield(from, to)
	}
}

// Task is the lanes From to To of a Sweep or, if that is nil, a Combination. From is a multiple of Block.
type Task struct {
	Sweep       *Sweep
	From, To    int
	Combination Combination
	Cost        int   // in the units of Sweep.Weight
	Phase       int32 // its number in the program
}

// Wave is the tasks from the end of the previous wave to End. The tasks of a parallel wave write no common
// cell, so their order has no effect on the result.
type Wave struct {
	End      int
	Parallel bool
}

// Area is Len cells from At, with their initial Values. Cells beyond the end of Values start at 0.
type Area struct {
	At, Len int32
	Values  []float64
}

// Fill gives the area its initial values.
func (a *Area) Fill(work []float64) {
	cells := work[a.At:][:a.Len]
	if len(a.Values) > 0 {
		cells = cells[copy(cells, a.Values):]
	}
	clear(cells)
}

// Part returns the cells from one offset to another.
func (a *Area) Part(from, to int32) Area {
	known := int32(len(a.Values))
	return Area{a.At + from, to - from, a.Values[min(from, known):min(to, known)]}
}

// Program is one evaluation. Setup is filled once in each work array, which starts as zeros, and
// Reset before every run.
type Program struct {
	Setup, Reset []Area
	Tasks        []Task
	Waves        []Wave

	phases []Phase // as they were before bundling
}

// ResetIn readies a work array for a run.
func (p *Program) ResetIn(work []float64) {
	for i := range p.Reset {
		p.Reset[i].Fill(work)
	}
}

// Backend turns programs into something that runs.
type Backend interface {
	// Compile prepares the tasks of several programs. They are compiled together to share the fixed
	// cost of mapping memory. It gives up once ctx has ended.
	Compile(ctx context.Context, programs ...*Program) ([]Executable, error)
	// CopyFinite copies src to dst, which is as long, and reports whether every value was finite.
	CopyFinite(dst, src []float64) bool
	// Close frees what the executables hold. None may run after it.
	Close()
}

// Executable is a compiled program. It is safe for concurrent use.
type Executable interface {
	// ScratchLen returns the least length of Run's scratch.
	ScratchLen() int
	// Run does the tasks from one number up to another, in order. A NaN result may mean only that an
	// operand was beyond what this back end handles; the portable back end handles all.
	Run(work, scratch []float64, from, to int)
}

// Entries holds the addresses of functions that C can call. On x86-64 they follow the System V
// convention, even under Windows.
type Entries struct {
	Run        uintptr // (calls, count, work, scratch), for at least one call
	CopyFinite uintptr // (dst, src, count), for at least Block values
}

// Direct is an Executable that C can run too.
type Direct interface {
	// ForC returns the address of one call for each task, or 0 unless all are machine code.
	ForC() (entries Entries, calls uintptr)
}

// Aligned returns that many zeros, starting on a cache line.
func Aligned(length int) []float64 {
	buffer := make([]float64, length+Block-1)
	skip := int(-uintptr(unsafe.Pointer(&buffer[0])) / 8 % Block)
	return buffer[skip : skip+length : skip+length]
}
