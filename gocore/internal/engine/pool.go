package engine

import (
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"amplnl/gocore/internal/compile/sweep"
)

const (
	// minSharedCost is the least parallel work, some tens of microseconds, that is worth sharing.
	minSharedCost = 1 << 18
	// minSharedCells is the same for copying.
	minSharedCells = 1 << 14
	// idleTimeout is how long a helper waits for more work. Waking a sleeping thread takes as long as
	// many a whole call, and the calls of one solver iteration come close together.
	idleTimeout = time.Millisecond
	// spinsBeforeYield is how often a waiting thread polls before it offers its core to others. The system
	// may have put the thread that it waits for on the same one.
	spinsBeforeYield = 1 << 11
)

// spareCores bounds the helpers of all problems together, since a helper that waits keeps its core.
var spareCores = semaphore.NewWeighted(int64(max(1, runtime.GOMAXPROCS(0)-1)))

func isWorthSharing(p *sweep.Program) bool {
	cost, from := 0, 0
	for _, wave := range p.Waves {
		for ; from < wave.End; from++ {
			if wave.Parallel {
				cost += p.Tasks[from].Cost
			}
		}
	}
	return cost >= minSharedCost
}

// workerPool lets other goroutines help with a workspace's call. The caller never waits for a helper to
// start: it does whatever they have not claimed.
type workerPool struct {
	job     atomic.Pointer[job]
	numJobs atomic.Int64 // so far, which tells a helper that there is a new job
	workers []worker     // the caller is worker 0
	numbers []int32      // 0, 1, 2 and so on
}

type worker struct {
	isRunning atomic.Bool
	scratch   []float64
}

// job is a set of items. Shares and after are as in sweep.Batch, and after is nil if the items are independent.
type job struct {
	do            func(item int, w *worker)
	shares, after [][]int32
	states        []atomic.Int32
	finished      atomic.Int32
	panicked      atomic.Pointer[error]
}

// The states of an item.
const (
	waiting = iota
	claimed
	done
)

func newWorkerPool(size int) *workerPool {
	return &workerPool{workers: make([]worker, size)}
}

// share does some independent items.
func (p *workerPool) share(items int, do func(item int, w *worker)) {
	p.numbers = sweep.CountTo(p.numbers, items)
	shares := make([][]int32, len(p.workers))
	for i := range shares {
		shares[i] = p.numbers[i*items/len(shares) : (i+1)*items/len(shares)]
	}
	p.finish(&job{do: do, shares: shares, states: make([]atomic.Int32, items)})
}

func (p *workerPool) finish(j *job) {
	items := len(j.states)
	p.job.Store(j)
	p.numJobs.Add(1)
	for i := 1; i < min(items, len(p.workers)); i++ {
		if !p.workers[i].isRunning.Load() && spareCores.TryAcquire(1) {
			p.workers[i].isRunning.Store(true)
			go p.help(i)
		}
	}
	p.work(j, 0)
	for spins := 1; int(j.finished.Load()) < items; spins++ {
		if spins%spinsBeforeYield == 0 {
			yield()
		}
	}
	j.do = nil // it may refer to the caller's memory
	if err := j.panicked.Load(); err != nil {
		panic(*err)
	}
}

func (p *workerPool) help(number int) {
	defer spareCores.Release(1)
	defer p.workers[number].isRunning.Store(false)
	seen, idleSince := int64(0), time.Now()
	for round := 1; ; round++ {
		if yield(); round%16 == 0 {
			runtime.Gosched() // a call from another thread may be waiting for this one's place in Go
		}
		for range spinsBeforeYield {
			if now := p.numJobs.Load(); now != seen {
				p.work(p.job.Load(), number)
				seen, idleSince = now, time.Now()
			}
		}
		if time.Since(idleSince) > idleTimeout {
			return
		}
	}
}

// work is work stealing. A worker takes its own share of the items, which is the same from call to call
// and so likely to be in its cache. While none of those is ready it takes from the other shares, from the back.
func (p *workerPool) work(j *job, number int) {
	own := j.shares[number]
	for spins := 1; ; spins++ {
		for len(own) > 0 && j.states[own[0]].Load() != waiting {
			own = own[1:]
		}
		item, anyLeft := j.claim(own, false)
		for i := 1; i < len(j.shares) && item < 0; i++ {
			var more bool
			item, more = j.claim(j.shares[(number+i)%len(j.shares)], true)
			anyLeft = anyLeft || more
		}
		switch {
		case item >= 0:
			if err := catch(func() error { j.do(int(item), &p.workers[number]); return nil }); err != nil {
				j.panicked.Store(&err)
			}
			j.states[item].Store(done)
			j.finished.Add(1)
		case !anyLeft:
			return
		case spins%(spinsBeforeYield/len(j.states)+1) == 0:
			yield()
		}
	}
}

// claim takes the first of some items that is ready, or returns -1. It reports whether any were waiting.
func (j *job) claim(items []int32, fromBack bool) (item int32, anyWaiting bool) {
	isUnfinished := func(earlier int32) bool { return j.states[earlier].Load() != done }
	for i := range items {
		if item = items[i]; fromBack {
			item = items[len(items)-1-i]
		}
		if j.states[item].Load() != waiting {
			continue
		}
		if anyWaiting = true; (j.after == nil || !slices.ContainsFunc(j.after[item], isUnfinished)) && j.states[item].CompareAndSwap(waiting, claimed) {
			return item, true
		}
	}
	return -1, anyWaiting
}

// allParts divides a range of cells among the workers, and reports whether f held for every part.
func (p *workerPool) allParts(cells int, f func(from, to int) bool) bool {
	parts := 2 * len(p.workers)
	size := (cells/parts/sweep.Block + 1) * sweep.Block
	var failed atomic.Bool
	p.share(parts, func(part int, _ *worker) {
		if !f(min(part*size, cells), min((part+1)*size, cells)) {
			failed.Store(true)
		}
	})
	return !failed.Load()
}

// update and copyFinite divide the functions of those names among the workers.
func (p *workerPool) update(cells, values []float64) bool {
	return !p.allParts(len(cells), func(from, to int) bool { return !update(cells[from:to], values[from:to]) })
}

func (p *workerPool) copyFinite(backend sweep.Backend, out, cells []float64) bool {
	return p.allParts(len(cells), func(from, to int) bool { return backend.CopyFinite(out[from:to], cells[from:to]) })
}

func (p *workerPool) run(s *stage, work, scratch []float64) {
	for i := range s.Reset {
		if area := &s.Reset[i]; area.Len < minSharedCells {
			area.Fill(work)
		} else {
			p.allParts(int(area.Len), func(from, to int) bool {
				part := area.Part(int32(from), int32(to))
				part.Fill(work)
				return true
			})
		}
	}
	for _, b := range s.batches {
		if b.Shares == nil {
			s.plain.Run(work, scratch, b.From, b.To)
		} else {
			p.finish(&job{do: runner(s.plain, work, b.From), shares: b.Shares, after: b.After, states: make([]atomic.Int32, b.To-b.From)})
		}
	}
}

// runner has each item run a task, counted from first.
func runner(e sweep.Executable, work []float64, first int) func(item int, w *worker) {
	return func(item int, w *worker) {
		w.scratch = scratchFor(e, w.scratch)
		e.Run(work, w.scratch, first+item, first+item+1)
	}
}
