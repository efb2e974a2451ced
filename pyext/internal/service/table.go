package service

import (
	"sync"
	"sync/atomic"

	"amplnl/gocore"
	"amplnl/internal/bridge"
)

var closeLast = bridge.CloseLast.(func(*gocore.Problem) bool)

type slot = atomic.Pointer[gocore.Problem]

// Table names problems by handles, small positive numbers that C may keep. Get takes no lock and
// writes to no shared memory, which a cgo.Handle or a map cannot offer. The zero Table is empty.
type Table struct {
	slots atomic.Pointer[[]*slot] // handle h is at h-1

	mu   sync.Mutex
	free []int
}

// Add returns a handle for p.
func (t *Table) Add(p *gocore.Problem) int {
	t.mu.Lock()
	defer t.mu.Unlock()
	var handle int
	if last := len(t.free) - 1; last >= 0 {
		handle, t.free = t.free[last], t.free[:last]
	} else {
		var slots []*slot
		if old := t.slots.Load(); old != nil {
			slots = *old
		}
		slots = append(slots, new(slot))
		t.slots.Store(&slots)
		handle = len(slots)
	}
	t.slot(handle).Store(p)
	return handle
}

func (t *Table) slot(handle int) *slot { return (*t.slots.Load())[handle-1] }

// Get returns the problem of a handle, or gocore.ErrClosed.
func (t *Table) Get(handle int) (*gocore.Problem, error) {
	if p := t.slot(handle).Load(); p != nil {
		return p, nil
	}
	return nil, gocore.ErrClosed
}

// Close closes a problem, if it is open. Its handle stays valid.
func (t *Table) Close(handle int) {
	if p := t.slot(handle).Swap(nil); p != nil && closeLast(p) {
		returnClosed(p.Size())
	}
}

// Release closes a problem and lets its handle be used again.
func (t *Table) Release(handle int) {
	t.Close(handle)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.free = append(t.free, handle)
}
