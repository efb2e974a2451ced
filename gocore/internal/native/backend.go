// Package native is the back end that turns op-lists into x86-64 machine code.
//
// An op-list is lowered to the vector language of package vec, with the elementary functions
// expanded in line by package vecmath, and becomes the body of a loop over its sweep's tables. The
// pages are written and then made executable; they are never both.
package native

import (
	"context"
	"fmt"
	"io"
	"sync"

	"amplnl/gocore/internal/interp"
	"amplnl/gocore/internal/sweep"
)

// ISA is a level of the instruction set.
type ISA int

// The levels, from least to most.
const (
	None   ISA = iota
	AVX2       // with FMA
	AVX512     // F and DQ
)

// Best returns the highest level that the processor and the system allow.
var Best = sync.OnceValue(detect)

// Backend compiles programs to machine code. It is safe for concurrent use.
type Backend struct {
	// Dump, unless nil, gets the text of every loop, in one Write for each Compile.
	Dump io.Writer

	isa   ISA
	mutex sync.Mutex
	pages [][]byte
}

// New returns a back end for a level above None and not above Best.
func New(isa ISA) *Backend { return &Backend{isa: isa} }

// call is one entry into machine code. Its layout is known to runCalls.
type call struct {
	code     uintptr
	indices  *uint32
	params   *float64
	count    int // of vectors, or of a Combination's words
	lastMask *uint64
}

// laneMasks holds, from position Block - n on, the mask of the first n lanes.
var laneMasks = func() (masks [2 * sweep.Block]uint64) {
	for lane := range sweep.Block {
		masks[lane] = ^uint64(0)
	}
	return masks
}()

type executable struct {
	calls []call // one for each task
	// stops holds for each task the one before which a visit to machine code that starts there must
	// end. It is the task's own number if the task is interpreted.
	stops       []int32
	interpreted sweep.Executable
	scratchLen  int
}

func (e *executable) ScratchLen() int { return e.scratchLen }

func (e *executable) Run(work, scratch []float64, from, to int) {
	for from < to {
		stop := min(int(e.stops[from]), to)
		if stop == from {
			stop++
			e.interpreted.Run(work, scratch, from, stop)
		} else {
			runCalls(&e.calls[from], stop-from, &work[0], &scratch[0])
		}
		from = stop
	}
}

// CopyFinite implements sweep.Backend.
func (b *Backend) CopyFinite(dst, src []float64) bool {
	if len(src) < copyLanes {
		return interp.CopyFinite(dst, src)
	}
	return copyFinite(&dst[:len(src)][0], &src[0], len(src))
}

// copyLanes is the number of values in each turn of copyFinite.
const copyLanes = 8

// Compile implements sweep.Backend.
func (b *Backend) Compile(ctx context.Context, programs ...*sweep.Program) ([]sweep.Executable, error) {
	c := compilers.Get().(*compiler)
	c.isa, c.entries, c.generator.Code = b.isa, map[kernelKey]int{}, c.generator.Code[:0]
	if b.Dump != nil {
		c.listing = &listing{byEntry: map[int]*listedKernel{}}
	}
	executables := make([]sweep.Executable, len(programs))
	for i, program := range programs {
		var err error
		if executables[i], err = c.program(ctx, i, program.Tasks); err != nil {
			return nil, err
		}
	}
	if len(c.pending) > 0 {
		pages, address, err := mapCode(c.generator.Code)
		if err != nil {
			return nil, fmt.Errorf("cannot make machine code executable: %w", err)
		}
		for _, call := range c.pending {
			call.code += address
		}
		b.mutex.Lock()
		b.pages = append(b.pages, pages)
		b.mutex.Unlock()
	}
	if c.listing != nil {
		b.mutex.Lock()
		_, _ = io.WriteString(b.Dump, c.listing.text(len(programs))) // a lost dump is no reason to fail
		b.mutex.Unlock()
	}
	c.recycle()
	return executables, nil
}

// Close implements sweep.Backend.
func (b *Backend) Close() {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	for _, pages := range b.pages {
		unmapCode(pages)
	}
	b.pages = nil
}
