package main

// #include "abi.h"
import "C"

import (
	"math/bits"
	"slices"
	"unsafe"

	"amplnl/gocore"
	"amplnl/internal/bridge"
)

var exportScript = bridge.ExportScript.(func(*gocore.Problem, bridge.Result) *bridge.Scripts)

// C's names for the engine's constants.
var (
	operations = [bridge.NumResults]C.amplnl_operation{
		bridge.Obj: C.AMPLNL_OBJ, bridge.ObjGrad: C.AMPLNL_OBJ_GRAD, bridge.Cons: C.AMPLNL_CONS, bridge.Jac: C.AMPLNL_JAC_VALUES,
		bridge.Jvp: C.AMPLNL_JVP, bridge.Vjp: C.AMPLNL_VJP, bridge.Hess: C.AMPLNL_HESS_VALUES, bridge.Hvp: C.AMPLNL_HVP,
	}
	stepKinds = [...]C.amplnl_step_kind{
		bridge.Take: C.AMPLNL_TAKE, bridge.TakeListed: C.AMPLNL_TAKE_LISTED, bridge.TakeObjWeight: C.AMPLNL_TAKE_OBJ_WEIGHT,
		bridge.Copy: C.AMPLNL_COPY, bridge.Skip: C.AMPLNL_SKIP, bridge.Check: C.AMPLNL_CHECK,
		bridge.Give: C.AMPLNL_GIVE, bridge.GiveZeros: C.AMPLNL_GIVE_ZEROS, bridge.GiveObjective: C.AMPLNL_GIVE_OBJECTIVE,
	}
	sources = [...]C.amplnl_source{
		bridge.FromX: C.AMPLNL_FROM_X, bridge.FromWeights: C.AMPLNL_FROM_WEIGHTS,
	}
)

//export amplnlScript
func amplnlScript(handle C.int64_t, operation C.amplnl_operation, to *C.amplnl_scripts) {
	*to = C.amplnl_scripts{}         // the old ones may not outlast this call
	defer func() { _ = recover() }() // the call that follows has the same work to do, and reports it
	p, err := problems.Get(int(handle))
	result := slices.Index(operations[:], operation)
	if err != nil || result < 0 {
		return
	}
	if scripts := exportScript(p, bridge.Result(result)); scripts != nil {
		*to = scriptsInC(scripts)
	}
}

// scriptsInC copies the scripts into C's structures. Those stay in Go's heap, which does not move.
func scriptsInC(s *bridge.Scripts) C.amplnl_scripts {
	to := C.amplnl_scripts{
		run: C.uintptr_t(s.Run), copy_finite: C.uintptr_t(s.CopyFinite), work: address(s.Work), scratch: address(s.Scratch),
		work_length: C.int64_t(len(s.Work)), scratch_length: C.int64_t(len(s.Scratch)),
	}
	var lists [][]C.amplnl_step
	for result, steps := range s.Steps {
		if steps != nil {
			list := append(stepsInC(steps, s.Programs), C.amplnl_step{kind: C.AMPLNL_END})
			to.by_operation[operations[result]], lists = address(list), append(lists, list)
		}
	}
	s.InC = lists
	return to
}

// stepsInC translates steps. It puts each stage's program in line, since looking it up would add
// a twentieth to the smallest calls.
func stepsInC(steps []bridge.Step, programs []bridge.Program) (list []C.amplnl_step) {
	unless := func(current bridge.StageSet, body []C.amplnl_step) {
		list = append(list, C.amplnl_step{kind: C.AMPLNL_SKIP, stages: C.uint32_t(current), length: C.int32_t(len(body))})
		list = append(list, body...)
	}
	programOf := func(stage bridge.StageSet) bridge.Program { return programs[bits.TrailingZeros32(uint32(stage))] }
	for i := 0; i < len(steps); i++ {
		switch step := steps[i]; step.Kind {
		case bridge.Skip:
			unless(step.Stages, stepsInC(steps[i+1:][:step.Len], programs))
			i += int(step.Len)
		case bridge.Ensure:
			for rest := step.Stages; rest != 0; rest &= rest - 1 {
				stage := rest & -rest
				unless(stage, programInC(programOf(stage), stage))
			}
		case bridge.Run:
			list = append(list, programInC(programOf(step.Stages), 0)...)
		default:
			list = append(list, C.amplnl_step{
				kind: stepKinds[step.Kind], source: sources[step.Source], stages: C.uint32_t(step.Stages),
				cell: C.int32_t(step.Cell), offset: C.int32_t(step.Offset), length: C.int32_t(step.Len), data: address(step.Listed),
			})
		}
	}
	return list
}

// programInC returns the steps that run a program, and then mark some stages as current.
func programInC(program bridge.Program, current bridge.StageSet) (list []C.amplnl_step) {
	for _, area := range program.Reset {
		list = append(list, C.amplnl_step{
			kind: C.AMPLNL_FILL, cell: C.int32_t(area.At), length: C.int32_t(area.Len),
			data: address(area.Values), offset: C.int32_t(min(int(area.Len), len(area.Values))),
		})
	}
	return append(list, C.amplnl_step{
		kind: C.AMPLNL_CALL, data: C.uintptr_t(program.Calls), length: C.int32_t(program.NumCalls), stages: C.uint32_t(current),
	})
}

// address returns where some items are. The problem's Scripts must refer to them, to keep them alive.
func address[T any](items []T) C.uintptr_t {
	return C.uintptr_t(uintptr(unsafe.Pointer(unsafe.SliceData(items))))
}
