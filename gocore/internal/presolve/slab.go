package presolve

// slab hands out short slices from long ones, which spares the allocator.
type slab[T any] struct {
	free []T
	size int
}

func (s *slab[T]) make(room int) []T {
	if room > len(s.free) {
		const first, largest = 64, 1 << 13
		s.size = min(max(2*s.size, first), largest)
		s.free = make([]T, max(room, s.size))
	}
	made := s.free[:0:room]
	s.free = s.free[room:]
	return made
}

func (s *slab[T]) clone(items []T) []T { return append(s.make(len(items)), items...) }

// grow makes room for more items.
func (s *slab[T]) grow(items []T, more int) []T {
	if len(items)+more > cap(items) {
		return append(s.make(len(items)+max(more, len(items)/2)), items...)
	}
	return items
}

func (s *slab[T]) add(items []T, item T) []T { return append(s.grow(items, 1), item) }
