package gocore

import (
	"unsafe"

	"amplnl/gocore/internal/engine"
)

// script serves pyext alone, which reaches it by its linker name. It returns an *engine.Scripts that
// has a script for a result, if there can be one. Results count as in engine.Result.
//
//go:linkname script
func script(p *Problem, result uint8) unsafe.Pointer { //nolint:unused // pyext uses it
	return unsafe.Pointer(p.engine.Script(engine.Result(result)))
}
