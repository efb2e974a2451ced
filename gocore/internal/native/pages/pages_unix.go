//go:build unix

package pages

import (
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"
)

// spare is what is left of the last mapping. A mapping for each stage would take a tenth of a small
// model's load.
var spare struct {
	sync.Mutex
	memory []byte
}

// leastMapping takes no memory until it is used.
const leastMapping = 1 << 20

// take returns writable pages for that many bytes.
func take(size int) ([]byte, error) {
	page := unix.Getpagesize()
	size = (size + page - 1) / page * page
	spare.Lock()
	defer spare.Unlock()
	if len(spare.memory) < size {
		length := max(size, leastMapping)
		start, err := unix.MmapPtr(-1, 0, nil, uintptr(length), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
		if err != nil {
			return nil, err
		}
		Code{spare.memory}.Unmap()
		spare.memory = unsafe.Slice((*byte)(start), length)
	}
	memory := spare.memory[:size]
	spare.memory = spare.memory[size:]
	return memory, nil
}

// Map copies some machine code to executable pages.
func Map(text []byte) (Code, error) {
	memory, err := take(len(text))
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
	if len(c.memory) > 0 {
		_ = unix.MunmapPtr(unsafe.Pointer(&c.memory[0]), uintptr(len(c.memory))) // a failure only leaves them mapped
	}
}
