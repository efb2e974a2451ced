package native

import (
	"context"
	"sync"
	"unsafe"

	"amplnl/gocore/internal/interp"
	"amplnl/gocore/internal/oplist"
	"amplnl/gocore/internal/sweep"
)

// compiler turns tasks into calls of kernels. Sweeps with the same code and the same kinds of port,
// such as the links of a chain, share a kernel.
type compiler struct {
	isa       ISA
	lowering  lowering
	generator generator
	tables    tables
	signature []byte
	entries   map[kernelKey]int
	// pending holds the calls whose code is still an offset into the generator's.
	pending []*call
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
	c.tables, c.entries, c.pending, c.scratchLen, c.lowering.list = tables{}, nil, nil, 0, nil
	c.listing = nil
	compilers.Put(c)
}

// compiled is a sweep's kernel and tables.
type compiled struct {
	entry, lanes              int
	words                     []uint32
	params                    []float64
	recordWords, recordParams int
}

func (c *compiler) program(ctx context.Context, number int, tasks []sweep.Task) (*executable, error) {
	e := &executable{calls: make([]call, len(tasks)), stops: make([]int32, len(tasks))}
	var interpreted []sweep.Task
	inSeveralTasks := map[*sweep.Sweep]compiled{}
	for i, task := range tasks {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		switch s := task.Sweep; {
		case s == nil:
			e.calls[i] = call{code: combineAddress(), indices: (*uint32)(unsafe.Pointer(&task.Combination[0])), count: len(task.Combination)}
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
			e.calls[i] = k.call(task.From, task.To)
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
	switch {
	case lanes <= 2:
		return lanes
	case lanes <= 4 || c.isa == AVX2:
		return 4
	}
	return 8
}

func (c *compiler) sweep(s *sweep.Sweep) compiled {
	t := &c.tables
	t.layOut(s, c.vectorLanes(s.Lanes))
	c.signature = t.appendSignature(c.signature[:0])
	key := kernelKey{s.Code, string(c.signature)}
	entry, known := c.entries[key]
	if !known {
		var scratchBytes int
		code := c.lowering.lower(s.Code)
		entry, scratchBytes = c.generator.generate(code, t)
		if c.listing != nil {
			c.listing.addKernel(entry, t, code)
		}
		c.entries[key], c.scratchLen = entry, max(c.scratchLen, scratchBytes/8)
	}
	return compiled{entry, t.lanes, t.words, t.params, int(t.recordWords), int(t.recordParams) * t.paramLanes()}
}

func (k *compiled) call(from, to int) call {
	first, count := from/k.lanes, (to-from+k.lanes-1)/k.lanes
	lastLanes := to - from - (count-1)*k.lanes
	result := call{
		code: uintptr(k.entry), indices: &k.words[first*k.recordWords], count: count, lastMask: &laneMasks[sweep.Block-lastLanes],
	}
	if k.recordParams > 0 {
		result.params = &k.params[first*k.recordParams]
	}
	return result
}
