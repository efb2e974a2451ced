// Package pages holds the system's calls for executable memory. Pages are written and then made
// executable; they are never both.
package pages

import "unsafe"

// Code is machine code that can be run.
type Code struct{ memory []byte }

// Address returns where the code starts, which is at the start of a page.
func (c Code) Address() uintptr { return uintptr(unsafe.Pointer(&c.memory[0])) }

// Append adds code to a list of what is to be unmapped. Code that goes on from the last joins it.
func Append(list []Code, code Code) []Code {
	if n := len(list); n > 0 {
		last := &list[n-1]
		if size := len(last.memory); size+len(code.memory) <= cap(last.memory) && last.Address()+uintptr(size) == code.Address() {
			last.memory = last.memory[:size+len(code.memory)]
			return list
		}
	}
	return append(list, code)
}

// Allowed reports whether Map works here. Hardened systems refuse to make written pages executable.
func Allowed() bool {
	code, err := Map([]byte{0})
	if err == nil {
		code.Unmap()
	}
	return err == nil
}
