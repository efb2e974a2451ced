package service

import (
	"runtime/debug"
	"runtime/metrics"
	"sync/atomic"
)

// Evaluation allocates nothing, so after a load the collector would not run by itself for minutes.
// Yet a collection takes as long as loading a small model, so small ones should rarely cause any.

const (
	// muchGarbage is the allocation after which memory is given back to the system.
	muchGarbage = 12 << 20
	// largeProblem is the size, in operations, from which closing a problem gives its memory back.
	largeProblem = 1 << 17
)

// ballast raises the heap at which the collector starts. Its pages are never touched.
var ballast = make([]byte, muchGarbage)

// allocatedAtReturn is the total allocation when ReturnGarbage last ran.
var allocatedAtReturn atomic.Uint64

func init() { allocatedAtReturn.Store(uint64(len(ballast))) }

// ReturnGarbage gives memory back to the system if the work since the last call allocated much.
func ReturnGarbage() {
	sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	metrics.Read(sample)
	if total := sample[0].Value.Uint64(); total >= allocatedAtReturn.Swap(total)+muchGarbage {
		debug.FreeOSMemory()
	}
}
