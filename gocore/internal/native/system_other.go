//go:build !amd64 || !unix

package native

import "errors"

// With no level above None, New is never called, and so nothing else here is.

func detect() ISA { return None }

func mapCode([]byte) ([]byte, uintptr, error) { return nil, 0, errors.ErrUnsupported }
func unmapCode([]byte)                        {}
func runCalls(*call, int, *float64, *float64) { panic(errors.ErrUnsupported) }
func combineAddress() uintptr                 { return 0 }
func copyFinite(_, _ *float64, _ int) bool    { panic(errors.ErrUnsupported) }
