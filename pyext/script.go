package main

// #include "abi.h"
import "C"

import (
	"slices"
	"unsafe"

	"amplnl/gocore"
)

//go:linkname script amplnl/gocore.script
func script(p *gocore.Problem, result uint8) unsafe.Pointer

// scripted lists the operations in the order of the engine's results.
var scripted = [...]C.amplnl_operation{
	C.AMPLNL_OBJ, C.AMPLNL_OBJ_GRAD, C.AMPLNL_CONS, C.AMPLNL_JAC_VALUES, C.AMPLNL_JVP, C.AMPLNL_VJP, C.AMPLNL_HESS_VALUES, C.AMPLNL_HVP,
}

// engineScripts is the beginning of the engine's Scripts. The addresses are of memory that the
// problem keeps until it is closed, and that Go does not move.
type engineScripts struct {
	run, copyFinite, work, scratch uintptr
	byResult                       [len(scripted)]uintptr
}

//export amplnlScript
func amplnlScript(handle C.int64_t, operation C.amplnl_operation, to *C.amplnl_scripts) {
	*to = C.amplnl_scripts{}         // the old ones may not outlast this call
	defer func() { _ = recover() }() // the call that follows has the same work to do, and reports it
	p, err := problems.Get(int(handle))
	result := slices.Index(scripted[:], operation)
	if err != nil || result < 0 {
		return
	}
	if made := (*engineScripts)(script(p, uint8(result))); made != nil {
		to.run, to.copy_finite = C.uintptr_t(made.run), C.uintptr_t(made.copyFinite)
		to.work, to.scratch = C.uintptr_t(made.work), C.uintptr_t(made.scratch)
		for result, first := range made.byResult {
			to.by_operation[scripted[result]] = C.uintptr_t(first)
		}
	}
}
