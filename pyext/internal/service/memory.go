package service

import (
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"time"

	"amplnl/gocore"
)

// Evaluation allocates nothing, so after a load the collector would not run by itself for minutes, and the load's
// garbage would stay resident. Yet pages that are given back must be faulted in again, which adds a quarter to the next
// load. So memory goes back at once only from a new peak, and otherwise when no problem has been built for a while.

const (
	// muchGarbage is the rise of the peak at which memory is given back to the system.
	muchGarbage = 12 << 20
	// largeProblem is the size, in operations, from which a problem's memory is worth giving back.
	largeProblem = 1 << 17
	// hugeProblem, of some tens of megabytes, is the size from which closing a problem does that at once.
	hugeProblem = 1 << 20
	// smallProblemPatience multiplies muchGarbage for a problem that is not large. A collection takes as long as
	// loading such a model.
	smallProblemPatience = 4
	// tinyProblem is the size below which even a dense Hessian makes little garbage.
	tinyProblem = 1 << 9
	// idleDelay spans the gap between the solves of a loop.
	idleDelay = time.Second
)

// ballast raises the heap at which the collector starts. Its pages are never touched.
var ballast = make([]byte, muchGarbage)

var memory = struct {
	sync.Mutex
	peak uint64 // of the bytes held since the last idle time, as far as it has been acted on
	idle *time.Timer
}{peak: uint64(len(ballast))}

// heldBytes returns what Go has from the system.
func heldBytes() uint64 {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return samples[0].Value.Uint64() - samples[1].Value.Uint64()
}

// ReturnGarbage follows a step of work on a problem.
func ReturnGarbage(p *gocore.Problem) {
	if p.Size() < tinyProblem {
		return
	}
	held, limit, isLarge := heldBytes(), uint64(muchGarbage), p.Size() >= largeProblem
	if !isLarge {
		limit *= smallProblemPatience
	}
	memory.Lock()
	isPeak := held >= memory.peak+limit
	if isPeak {
		memory.peak = held
	}
	memory.Unlock()
	if isPeak {
		debug.FreeOSMemory()
	}
	if isPeak || isLarge {
		returnWhenIdle()
	}
}

// returnClosed follows the closing of a problem of some size.
func returnClosed(size int) {
	if size >= hugeProblem {
		returnAll()
	} else if size >= largeProblem {
		returnWhenIdle()
	}
}

func returnWhenIdle() {
	memory.Lock()
	defer memory.Unlock()
	if memory.idle == nil {
		memory.idle = time.AfterFunc(idleDelay, returnAll)
	} else {
		memory.idle.Reset(idleDelay)
	}
}

func returnAll() {
	debug.FreeOSMemory()
	memory.Lock()
	defer memory.Unlock()
	memory.peak = heldBytes()
}
