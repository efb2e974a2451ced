//go:build !linux

package engine

import "runtime"

// yield lets other goroutines run.
func yield() { runtime.Gosched() }
