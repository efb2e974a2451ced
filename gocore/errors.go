package gocore

import (
	"errors"
	"fmt"

	"amplnl/gocore/internal/engine"
	"amplnl/gocore/internal/model"
	"amplnl/gocore/internal/nl"
)

type (
	// FormatError reports input that is not a valid file: the File, the Line (0 in a binary body) or
	// byte Offset, and a Message that says what was found and what was expected.
	FormatError = nl.FormatError

	// EvaluationError reports a value or a derivative that does not exist at a point, or overflows.
	// Constraint is the index of the constraint at fault, or -1. Order is 0 if a value failed, 1 for
	// a first derivative and 2 for a second.
	EvaluationError = engine.EvaluationError

	// LimitError reports What exceeds a Limit, before the memory was spent, with Advice where there is any.
	LimitError = model.LimitError
)

// ArgumentError reports a slice of the wrong length, an index out of range or an invalid option.
type ArgumentError struct{ message string }

func (e *ArgumentError) Error() string { return e.message }

func badArgument(format string, values ...any) error {
	return &ArgumentError{fmt.Sprintf(format, values...)}
}

var (
	// ErrNoNative is the error for [Native] where machine code cannot be used.
	ErrNoNative = errors.New("the native engine needs an x86-64 processor with AVX2 and FMA, " +
		"a Unix system that allows generated code, and AMPLNL_ISA not set to none")

	// ErrClosed is the error of an evaluation after [Problem.Close].
	ErrClosed = engine.ErrClosed
)
