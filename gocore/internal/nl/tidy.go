package nl

import "amplnl/gocore/internal/expr"

// This file holds the fast paths for tidy text: single spaces, a bare LF, no comments. Each takes
// whole lines while it can, and stops before the first that is unusual or wrong. So the general code
// alone decides what is valid, and words every error.

// digitsAt reads an unsigned integer. It is -1 if there is none, or if it may have overflowed.
func digitsAt(text []byte, start int) (value, end int) {
	const safeDigits = 9 // that fit any int
	for end = start; uint(end) < uint(len(text)) && isDigit(text[end]); end++ {
		value = 10*value + int(text[end]-'0')
	}
	if uint(end-start-1) >= safeDigits {
		return -1, end
	}
	return value, end
}

// endsTidily reports whether text[i] is an LF with a field directly after it.
func endsTidily(text []byte, i int) bool {
	return uint(i) < uint(len(text)) && text[i] == '\n' && uint(i+1) < uint(len(text)) && text[i+1] > '#'
}

// readTidyTokens reads variables, numbers, and operators of one or two operands. It returns the root
// of the expression if it gets to the end, and otherwise unread.
func (r *reader) readTidyTokens() expr.ID {
	text, pos := r.text, r.pos
	for stop := min(r.nextPoll, len(text)); pos < stop; {
		letter := text[pos]
		number, end := digitsAt(text, pos+1)
		node := unread
		switch {
		case letter == 'n':
			value, ok := float64(number), number >= 0 && endsTidily(text, end)
			if !ok {
				value, end, ok = parsePlainReal(text, pos+1)
				ok = ok && endsTidily(text, end)
			}
			if ok {
				node = r.addConstant(value)
			}
		case !endsTidily(text, end):
		case letter == 'v':
			node = r.nodeOf(number)
		case letter == 'o' && uint(number) < uint(len(simpleOperators)) && simpleOperators[number].op != expr.Const:
			r.pending = append(r.pending, simpleOperators[number])
			pos = end + 1
			continue
		}
		if node == unread {
			break
		}
		pos = end + 1
		if root := r.supply(node); root != unread {
			r.pos = pos
			return root
		}
	}
	r.pos = pos
	return unread
}

// tidyEntry reads a line that holds an index below limit and a number.
func (s *scanner) tidyEntry(limit int) (index int, value float64, ok bool) {
	text := s.text
	index, end := digitsAt(text, s.pos)
	if uint(index) >= uint(limit) || end >= len(text) || text[end] != ' ' {
		return 0, 0, false
	}
	if value, end, ok = parsePlainReal(text, end+1); !ok || !endsTidily(text, end) {
		return 0, 0, false
	}
	s.pos = end + 1
	return index, value, true
}
