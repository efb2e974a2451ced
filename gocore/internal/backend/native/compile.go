package native

import (
	"context"
	"math/bits"
	"sync"
	"unsafe"

	"amplnl/gocore/internal/backend/interp"
	"amplnl/gocore/internal/backend/native/kernel"
	"amplnl/gocore/internal/compile/oplist"
	"amplnl/gocore/internal/compile/sweep"
)

// compiler turns tasks into calls of kernels. Sweeps with the same code and the same kinds of port,
// such as the links of a chain, share a kernel.
type compiler struct {
	machine   kernel.Machine
	lowering  lowering
	text      []byte // the machine code so far
	tables    kernel.Tables
	packed    *kernel.PackedParams
	signature []byte
	entries   map[kernelKey]int
	// pending holds the calls whose code is still an offset into text.
	pending []*kernel.Call
	// scratchLen is the most that any kernel so far needs.
	scratchLen int
	listing    *listing // nil unless the text is wanted
}

type kernelKey struct {
	code      *oplist.List
	signature string
}

// compilers keeps their buffers, which would be much of the cost of loading a small model.
var compilers = sync.Pool{New: func() any { return new(compiler) }}

// recycle lets go of what belongs to the programs, and returns the compiler to the pool.
func (c *compiler) recycle() {
	c.tables.Release()
	c.entries, c.pending, c.scratchLen = nil, nil, 0
	c.listing, c.packed = nil, nil
	compilers.Put(c)
}

// compiled is a sweep's kernel and tables.
type compiled struct {
	kernel.Records
	entry int
}

func (c *compiler) program(ctx context.Context, number int, tasks []sweep.Task) (*executable, error) {
	e := &executable{machine: c.machine, calls: make([]kernel.Call, len(tasks)), stops: make([]int32, len(tasks))}
	var interpreted []sweep.Task
	inSeveralTasks := map[*sweep.Sweep]compiled{}
	for i, task := range tasks {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		switch s := task.Sweep; {
		case s == nil:
			code, words := c.machine.Combiner(task.Combination)
			e.calls[i] = kernel.Call{Code: code, Indices: (*uint32)(unsafe.Pointer(&words[0])), Count: len(words)}
		case !isLowerable(s.Code):
			if interpreted == nil {
				interpreted = make([]sweep.Task, len(tasks))
			}
			interpreted[i] = task
		default:
			k, known := inSeveralTasks[s]
			if !known {
				if k = c.sweep(s); task.To-task.From < s.Lanes {
					inSeveralTasks[s] = k
				}
			}
			e.calls[i] = k.Call(uintptr(k.entry), task.From, task.To)
			c.pending = append(c.pending, &e.calls[i])
			if c.listing != nil {
				c.listing.addTask(k.entry, number, i)
			}
		}
	}

	stop, cost := len(tasks), 0
	for i := len(tasks) - 1; i >= 0; i-- {
		if cost += tasks[i].Cost; interpreted != nil && interpreted[i].Sweep != nil {
			stop, cost = i, 0
		} else if cost > sweep.MaxTaskCost {
			stop, cost = i+1, tasks[i].Cost
		}
		e.stops[i] = int32(stop)
	}
	e.scratchLen = max(1, c.scratchLen)
	if interpreted != nil {
		var err error
		if e.interpreted, err = interp.Compile(ctx, interpreted); err != nil {
			return nil, err
		}
		e.scratchLen = max(e.scratchLen, e.interpreted.ScratchLen())
	}
	return e, nil
}

// vectorLanes returns the narrowest vector that holds a sweep's lanes, or else the widest.
func (c *compiler) vectorLanes(lanes int) int {
	return min(1<<bits.Len(uint(lanes-1)), c.machine.MaxLanes())
}

func (c *compiler) sweep(s *sweep.Sweep) compiled {
	t := &c.tables
	t.LayOut(s, c.vectorLanes(s.Lanes), c.packed)
	c.signature = t.AppendSignature(c.signature[:0])
	key := kernelKey{s.Code, string(c.signature)}
	entry, known := c.entries[key]
	if !known {
		var scratchLen int
		code := c.lowering.lower(s, t.WritePartners)
		c.text, entry, scratchLen = c.machine.Generate(c.text, code, t)
		if c.listing != nil {
			c.listing.addKernel(entry, t, code)
		}
		c.entries[key], c.scratchLen = entry, max(c.scratchLen, scratchLen)
	}
	return compiled{t.Records, entry}
}
