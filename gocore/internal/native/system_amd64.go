//go:build unix

package native

import (
	"unsafe"

	"golang.org/x/sys/cpu"
	"golang.org/x/sys/unix"
)

func detect() ISA {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return None
	}
	// Hardened systems refuse to make written pages executable.
	pages, _, err := mapCode([]byte{0xc3})
	if err != nil {
		return None
	}
	unmapCode(pages)
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ {
		return AVX512
	}
	return AVX2
}

func mapCode(code []byte) (pages []byte, address uintptr, err error) {
	pages, err = unix.Mmap(-1, 0, len(code), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return nil, 0, err
	}
	copy(pages, code)
	if err = unix.Mprotect(pages, unix.PROT_READ|unix.PROT_EXEC); err != nil {
		unmapCode(pages)
		return nil, 0, err
	}
	return pages, uintptr(unsafe.Pointer(&pages[0])), nil
}

func unmapCode(pages []byte) {
	_ = unix.Munmap(pages) // it fails only for what was never mapped
}

// runCalls makes count calls, in order.
//
//go:noescape
func runCalls(calls *call, count int, work, scratch *float64)

// combineAddress returns the address of code that runs a sweep.Combination as a call.
func combineAddress() uintptr

// copyFinite copies count values, at least copyLanes, and reports whether all were finite.
//
//go:noescape
func copyFinite(dst, src *float64, count int) bool
