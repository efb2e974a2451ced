package engine

import (
	"bytes"
	"context"
	"math"
	"math/bits"
	"unsafe"

	"amplnl/gocore/internal/backend/extended"
	"amplnl/gocore/internal/compile/sweep"
	"amplnl/gocore/internal/graph/walk"
	"amplnl/internal/bridge"
)

// workspace is the memory of one running call. It remembers which stages it has run at the point
// that it holds, since solvers ask for several results at each.
type workspace struct {
	*Engine
	thread        int // the ID of the thread that used it last
	work, scratch []float64
	// prepared holds the stages whose constants are in work, and current those whose results are.
	prepared [numStages]*stage
	current  stageSet
	// scripts holds the script of each result that has been asked for.
	scripts [bridge.NumResults]*script

	repairs repairs
	// isGated says that the call is on its third attempt, with the Liveness cells from live on.
	isGated bool
	live    int32
	// ctx stops the building of stages in this call.
	ctx context.Context
	// err is the first failure to build a stage in this call. Nothing is prepared after it.
	err error

	pool     *workerPool // nil while the call must keep to one goroutine
	walker   *walk.Walker
	extended extended.Machine
	wide     *workspace // of the widened engine
}

func newWorkspace(e *Engine) *workspace {
	w := &workspace{work: sweep.Aligned((int(e.Structure.NumSlots())+len(e.givens))*e.points + sweep.Block)}
	w.adopt(e)
	if e.Threads > 1 {
		w.pool = newWorkerPool(e.Threads)
	}
	return w
}

func sameBits(a, b []float64) bool {
	raw := func(values []float64) []byte {
		return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), 8*len(values))
	}
	return bytes.Equal(raw(a), raw(b))
}

// update copies values to as many cells, and reports whether that changed them.
func update(cells, values []float64) bool {
	if sameBits(cells, values) {
		return false
	}
	copy(cells, values)
	return true
}

// updateListed is update for some of the cells.
func updateListed(cells, values []float64, listed []int32) bool {
	var changes uint64
	for _, j := range listed {
		changes, cells[j] = changes|(math.Float64bits(cells[j])^math.Float64bits(values[j])), values[j]
	}
	return changes != 0
}

// updateToZeros is update for values that are all 0.
func updateToZeros(cells []float64) bool {
	if math.Float64bits(cells[0]) == 0 && sameBits(cells[1:], cells[:len(cells)-1]) {
		return false
	}
	clear(cells)
	return true
}

// shares reports whether other goroutines should help to move some cells.
func (w *workspace) shares(cells []float64) bool {
	return len(cells) >= minSharedCells && w.pool != nil
}

// prepare returns a stage whose cells are ready for use, or nil after an error.
func (w *workspace) prepare(id stageID) *stage {
	if s := w.prepared[id]; s != nil && w.err == nil {
		return s
	}
	return w.setUp(id)
}

func (w *workspace) setUp(id stageID) *stage {
	if w.err != nil {
		return nil
	}
	s, err := w.stage(w.ctx, id)
	if w.err = err; err != nil {
		return nil
	}
	w.makeRoomFor(s)
	for i := range s.Setup {
		s.Setup[i].Fill(w.work)
	}
	w.prepared[id] = s
	return s
}

func (w *workspace) makeRoomFor(s *stage) {
	if len(w.work) < s.workLen {
		w.lengthen(int(w.workLen.Load()))
	}
	w.scratch = scratchFor(s.plain, w.scratch)
}

// lengthen keeps room for a small stage more, such as the gradient's after the matrices', which would
// otherwise have the whole array copied again.
func (w *workspace) lengthen(length int) {
	if cap(w.work) < length {
		spare := (int(w.Structure.NumSlots())+2*sweep.Block)*w.points + length/32
		w.work = append(sweep.Aligned(length + spare)[:0], w.work...)
	}
	w.work = w.work[:length]
}

// scratchFor returns scratch if it is long enough for e, or else a new one.
func scratchFor(e sweep.Executable, scratch []float64) []float64 {
	if len(scratch) < e.ScratchLen() {
		return sweep.Aligned(e.ScratchLen())
	}
	return scratch
}

// runAll runs some stages in order, which makes them current. It reports whether all could be built.
func (w *workspace) runAll(stages stageSet) bool {
	for ; stages != 0; stages &= stages - 1 {
		id := stageID(bits.TrailingZeros32(uint32(stages)))
		if s := w.prepare(id); s != nil {
			if w.run(s); w.err == nil { // a later attempt's form of the stage may not have been built
				w.current |= 1 << id
			}
		}
	}
	return w.err == nil
}

func (w *workspace) run(s *stage) {
	e, tasks := s.plain, len(s.Tasks)
	if w.isGated {
		gated, err := w.gated(w.ctx, s, w.live)
		if err != nil {
			w.err = err
			return
		}
		e, tasks = gated.Executable, len(gated.tasks)
		w.scratch = scratchFor(e, w.scratch)
	} else if w.repairs.isUnderWay {
		w.runRepairing(s)
		return
	} else if w.pool != nil && s.batches != nil {
		w.pool.run(s, w.work, w.scratch)
		return
	}
	s.ResetIn(w.work)
	if tasks > 0 {
		e.Run(w.work, w.scratch, 0, tasks)
	}
}

// copyOut copies cells to a result, and reports whether they are finite.
func (w *workspace) copyOut(out, cells []float64) bool {
	if w.shares(cells) {
		return w.pool.copyFinite(w.Backend, out, cells)
	}
	return w.Backend.CopyFinite(out, cells)
}
