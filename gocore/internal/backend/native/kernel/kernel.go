// Package kernel says what the native back end asks of an instruction set. A kernel is a loop of
// machine code that runs vector code over the records of a sweep's Tables.
package kernel

import (
	"amplnl/gocore/internal/backend/native/vec"
	"amplnl/gocore/internal/compile/sweep"
)

// Machine is an instruction set that this processor runs. It is safe for concurrent use.
type Machine interface {
	// MaxLanes returns the lanes in the widest vector: a power of two, from 2 to sweep.Block.
	// Kernels are asked for at every power of two up to it.
	MaxLanes() int
	// Generate appends a kernel to some machine code, which will be moved to the start of a page. It
	// returns the kernel's offset too, and the cells of scratch that it needs. The kernel may depend
	// on nothing in the tables but what AppendSignature covers. In the code, the writes of a pair come
	// together, the lower number first.
	Generate(to []byte, code []vec.Instr, t *Tables) (extended []byte, entry, scratchLen int)
	// Combiner returns the address of code that runs a combination as a Call, and the words that it reads.
	Combiner(records sweep.Combination) (code uintptr, words []int32)
	// Run makes at least one call, in order. Go cannot preempt it.
	Run(calls []Call, work, scratch *float64)
	// CopyFinite is that of sweep.Backend, for at least sweep.Block values.
	CopyFinite(dst, src []float64) bool
	// ForC returns Run and CopyFinite for C, or zeros.
	ForC() sweep.Entries
}

// Call is one entry into machine code.
type Call struct {
	Code    uintptr
	Indices *uint32 // the first record, or the words of a Combination
	Params  *float64
	Count   int // of vectors, or of a Combination's words
	From    int // the first lane
	// LastMask points to the mask of the lanes in use in the last vector.
	LastMask *uint64
}

var laneMasks = func() (masks [2 * sweep.Block]uint64) {
	for lane := range sweep.Block {
		masks[lane] = ^uint64(0)
	}
	return masks
}()

// Mask returns a vector of sweep.Block lanes, of which that many, from the first, have all bits set.
func Mask(lanes int) *uint64 { return &laneMasks[sweep.Block-lanes] }

// Records is the part of a sweep's Tables that its kernel reads as it runs.
type Records struct {
	Lanes int // in a vector
	// RecordWords and RecordParams count the words and the parameters in one record.
	RecordWords, RecordParams int32

	words  []uint32
	params []float64
}

// ParamLanes is the length of a parameter in its record: code for one lane works on two equal ones.
func (r *Records) ParamLanes() int { return max(r.Lanes, 2) }

// Call returns the call of a kernel for the lanes from one number up to another.
func (r *Records) Call(code uintptr, from, to int) Call {
	first, count := from/r.Lanes, (to-from+r.Lanes-1)/r.Lanes
	call := Call{Code: code, Indices: &r.words[first*int(r.RecordWords)], Count: count, From: from, LastMask: Mask(to - from - (count-1)*r.Lanes)}
	if r.RecordParams > 0 {
		call.Params = &r.params[first*int(r.RecordParams)*r.ParamLanes()]
	}
	return call
}
