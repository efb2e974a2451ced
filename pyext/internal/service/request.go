// Package service is the part of the Python extension that needs no C: the table of open
// problems, the cold methods, interruptible jobs and the description of errors.
//
// A cold method takes JSON and raw bytes, and answers with JSON in which the result of array stands
// for a NumPy array. To add one, write a function of type method, list it in methods, and call it
// from Python with amplnl._wire.ask.
package service

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"unsafe"

	"amplnl/gocore"
)

// A method returns what is to be sent as JSON, or nil.
type method func(context.Context, *Request) (any, error)

// numbers is a result that is sent as one array, with no JSON to write and read. It suits the methods that every
// solve calls, since JSON would take longer than they do on a small model. Python calls these with ask_numbers.
type numbers [][]float64

func flag(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

var methods = map[string]method{
	"load":            load,
	"load_snapshot":   load,
	"metadata":        metadata,
	"vector":          vector,
	"linear_rows":     linearRows,
	"names":           names,
	"suffixes":        suffixes,
	"complementarity": complementarity,
	"jac_pattern":     jacPattern,
	"hess_pattern":    hessPattern,
	"expression":      onRow(expression),
	"quadratic":       onRow(quadratic),
	"elements":        onRow(elements),
	"bounds":          onRow(bounds),
	"domain_bounds":   domainBounds,
	"hazards":         hazards,
	"curvature":       onRow(curvature),
	"indicators":      indicators,
	"summary":         summary,
	"format_sol":      formatSol,
	"format_nl":       formatNL,
	"export":          export,
	"parse_sol":       parseSol,

	"check":             check,
	"falls_without_end": fallsWithoutEnd,

	"begin_dialogue":  beginDialogue,
	"next_question":   inDialogue(nextQuestion),
	"answer_question": inDialogue(answerQuestion),
	"end_dialogue":    endDialogue,

	"with_parameters": withParameters,
	"free_parameters": freeParameters,
	"uses_parameters": onRow(usesParameters),

	"presolve":            presolve,
	"restore_point":       restorePoint,
	"restore_multipliers": restoreMultipliers,
}

// buildingMethods plan or list a sparse matrix.
var buildingMethods = []string{"jac_pattern", "hess_pattern", "summary", "export", "format_nl", "quadratic", "elements", "curvature", "check", "falls_without_end", "next_question"}

// Sizes are in operations of the problem plus bytes of input.
const (
	// shortRequest is the size below which work in proportion to it needs no watching.
	shortRequest = 1 << 16
	// longRequest is the size from which work is not tried on the caller's thread.
	longRequest = 1 << 22
)

// Request is one call of a cold method. Its bytes are Python's: a method must not keep them.
type Request struct {
	Method string
	// Problem is nil for a method that makes one. Other is a second problem, for the methods that need one.
	Problem, Other *gocore.Problem
	Arguments      []byte // JSON, or empty
	Inputs         [][]byte

	reply    Reply
	dialogue *dialogue // which evaluates in place of Problem, if there is one
}

// Reply is the answer to a Request.
type Reply struct {
	JSON []byte // nil for None
	// Made is the problem that the method made, if any, and Cost bounds the work of evaluating it.
	Made *gocore.Problem
	Cost int

	arrays [][]byte
}

// ServeBriefly answers on the caller's thread if it can. It fails with context.DeadlineExceeded if the
// request may take long enough for a user to interrupt it, and so needs a Job.
func (r *Request) ServeBriefly() (reply Reply, err error) {
	size, short := 0, shortRequest
	for _, p := range [...]*gocore.Problem{r.Problem, r.Other} {
		if p != nil {
			size += p.Size()
		}
	}
	for _, input := range r.Inputs {
		size += len(input)
	}
	if slices.Contains(buildingMethods, r.Method) {
		short = longBuild
	}
	if size < short {
		return r.Serve(context.Background())
	}
	if size >= longRequest {
		return reply, context.DeadlineExceeded
	}
	err = withInlineTimeout(func(ctx context.Context) (err error) {
		reply, err = r.Serve(ctx)
		return err
	})
	return reply, err
}

// Serve runs the request's method.
func (r *Request) Serve(ctx context.Context) (Reply, error) {
	run, ok := methods[r.Method]
	if !ok {
		return Reply{}, fmt.Errorf("the engine has no method %q", r.Method)
	}
	for _, p := range [...]**gocore.Problem{&r.Problem, &r.Other} {
		if *p != nil {
			*p = (*p).WithContext(ctx)
		}
	}
	r.reply = Reply{}
	result, err := run(ctx, r)
	if raw, isRaw := result.(numbers); isRaw {
		r.reply.JSON = []byte("null")
		for _, part := range raw {
			array(r, part)
		}
	} else if err == nil && result != nil {
		r.reply.JSON, err = json.Marshal(result)
	}
	return r.reply, err
}

// decode reads the arguments into a structure. Those left out keep their values.
func (r *Request) decode(arguments any) error {
	if len(r.Arguments) == 0 {
		return nil
	}
	return json.Unmarshal(r.Arguments, arguments)
}

// arrayReference is how the JSON of a reply refers to one of its raw arrays.
type arrayReference struct {
	Type   string `json:"$dtype"`
	Offset int    `json:"offset"`
	Count  int    `json:"count"`
}

// array adds values to the reply to r and returns what stands for them in its JSON.
func array[T float64 | int32 | int64 | bool | byte](r *Request, values []T) arrayReference {
	var item T
	reference := arrayReference{fmt.Sprintf("%T", item), r.reply.ArraysSize(), len(values)}
	start := (*byte)(unsafe.Pointer(unsafe.SliceData(values)))
	r.reply.arrays = append(r.reply.arrays, unsafe.Slice(start, len(values)*int(unsafe.Sizeof(item))))
	return reference
}

// padded keeps the next array aligned for any type.
func padded(size int) int { return (size + 7) &^ 7 }

// ArraysSize returns the number of bytes that CopyArrays needs.
func (r *Reply) ArraysSize() int {
	size := 0
	for _, raw := range r.arrays {
		size += padded(len(raw))
	}
	return size
}

// CopyArrays lays out the raw arrays as the JSON refers to them.
func (r *Reply) CopyArrays(to []byte) {
	for _, raw := range r.arrays {
		to = to[padded(copy(to, raw)):]
	}
}
