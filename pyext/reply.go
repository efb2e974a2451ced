package main

/*
#include <stdlib.h>
#include "abi.h"
*/
import "C"

import (
	"context"
	"runtime/cgo"
	"time"
	"unsafe"

	"amplnl/pyext/internal/service"
)

// signalInterval is how often long work hands control back to Python, to run signal handlers.
const signalInterval = 50 * time.Millisecond

// catchPanic must be deferred by every entry point: a panic that reaches C ends the interpreter.
func catchPanic(c *C.amplnl_reply) {
	if value := recover(); value != nil {
		fail(c, service.PanicError(value))
	}
}

func fail(c *C.amplnl_reply, err error) {
	send(c, C.AMPLNL_FAILED, service.Failure(err))
}

func finish(c *C.amplnl_reply, made *C.amplnl_problem, reply service.Reply, err error) {
	if err != nil {
		fail(c, err)
		return
	}
	if p := reply.Made; p != nil {
		*made = C.amplnl_problem{
			handle:      C.int64_t(problems.Add(service.Impatient(p))),
			variables:   C.int64_t(p.NumVars()),
			constraints: C.int64_t(p.NumCons()),
			logical:     C.int64_t(p.NumLogical()),
			cost:        C.int64_t(reply.Cost),
		}
	}
	send(c, C.AMPLNL_DONE, reply)
}

// send copies a reply to C memory.
func send(c *C.amplnl_reply, status C.amplnl_status, reply service.Reply) {
	*c = C.amplnl_reply{status: status}
	if reply.JSON == nil {
		return
	}
	size := len(reply.JSON) + reply.ArraysSize()
	block := C.malloc(C.size_t(size))
	message := unsafe.Slice((*byte)(block), size)
	reply.CopyArrays(message[copy(message, reply.JSON):])
	c.message = (*C.char)(block)
	c.json_size, c.arrays_size = C.int64_t(len(reply.JSON)), C.int64_t(reply.ArraysSize())
}

// start runs long work in the background, for the caller to wait for with amplnlResume.
func start(c *C.amplnl_reply, work func(context.Context) (service.Reply, error)) {
	c.status, c.job = C.AMPLNL_PENDING, C.uintptr_t(cgo.NewHandle(service.Start(work)))
}

//export amplnlResume
func amplnlResume(c *C.amplnl_reply, made *C.amplnl_problem, cancel C.bool) {
	defer catchPanic(c)
	handle := cgo.Handle(c.job)
	job := handle.Value().(*service.Job)
	if cancel {
		job.Cancel()
	}
	if job.Wait(signalInterval) {
		handle.Delete()
		reply, err := job.Result()
		finish(c, made, reply, err)
	}
}
