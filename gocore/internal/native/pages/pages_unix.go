//go:build unix

package pages

import "golang.org/x/sys/unix"

// Map copies some machine code to executable pages.
func Map(text []byte) (Code, error) {
	memory, err := unix.Mmap(-1, 0, len(text), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return Code{}, err
	}
	copy(memory, text)
	if err = unix.Mprotect(memory, unix.PROT_READ|unix.PROT_EXEC); err != nil {
		Code{memory}.Unmap()
		return Code{}, err
	}
	return Code{memory}, nil
}

// Unmap frees the pages.
func (c Code) Unmap() {
	_ = unix.Munmap(c.memory) // it fails only for what was never mapped
}
