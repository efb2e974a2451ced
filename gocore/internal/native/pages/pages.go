// Package pages holds the system's calls for executable memory. Pages are written and then made
// executable; they are never both.
package pages

import "unsafe"

// Code is machine code that can be run.
type Code struct{ memory []byte }

// Address returns where the code starts, which is at the start of a page.
func (c Code) Address() uintptr { return uintptr(unsafe.Pointer(&c.memory[0])) }

// Allowed reports whether Map works here. Hardened systems refuse to make written pages executable.
func Allowed() bool {
	code, err := Map([]byte{0})
	if err == nil {
		code.Unmap()
	}
	return err == nil
}
