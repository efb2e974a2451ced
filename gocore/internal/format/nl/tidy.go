package nl

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"unsafe"

	"amplnl/gocore/internal/graph/expr"
)

// This file holds the fast paths for tidy text: single spaces, perhaps a comment, and a bare LF. Each
// takes whole lines while it can, and stops before the first that is unusual or wrong. So the general
// code alone decides what is valid, and words every error.

// A window is read without bounds checks. It holds a letter and a number of 23 bytes, or an index and a short
// field. The last lines of a file fill no window, and are left to the general code.
type window [32]byte

func (w *window) word(at int) uint64 { return binary.LittleEndian.Uint64(w[at:]) }

// endsTidily reports whether an LF, with a field directly after it, comes at a place in the window.
func (w *window) endsTidily(at int) bool { return w[at&15] == '\n' && w[at&15+1] > '#' }

// digits returns the number that up to nine digits from a place on spell, and where they end. A branch for each
// digit, which is predicted, lets the next line begin before this one is read.
func (w *window) digits(at int) (number, end int) {
	for end = at; end < at+9 && isDigit(w[end&15]); end++ {
		number = 10*number + int(w[end&15]-'0')
	}
	return number, end
}

// windowsEnd returns the first position that has no window.
func (s *scanner) windowsEnd() int { return len(s.text) - len(window{}) }

// windowAt needs a position from 0 up to windowsEnd. A checked conversion would add a tenth to each token.
func (s *scanner) windowAt(i int) *window {
	return (*window)(unsafe.Add(unsafe.Pointer(unsafe.SliceData(s.text)), i))
}

// nextLine returns the start of the next line if the one at hand ends tidily at i, and otherwise 0.
func (s *scanner) nextLine(i int) int {
	if text := s.text; uint(i+1) < uint(len(text)) && text[i] == '\n' && text[i+1] > '#' {
		return i + 1
	}
	return s.pastComment(i)
}

// pastComment is nextLine for a line that has a blank and a comment at i.
func (s *scanner) pastComment(i int) int {
	if i >= s.windowsEnd() {
		return 0
	}
	w := s.windowAt(i)
	if w[1] != '#' || !isBlank(w[0]) {
		return 0
	}
	if length := bytesBefore(w.word(2), '\r'); length < 8 { // as an operator's comment is
		if w.endsTidily(2 + length) {
			return i + 3 + length
		}
		return 0
	}
	if i >= s.nextCR {
		s.nextCR = len(s.text)
		if ahead := bytes.IndexByte(s.text[i:], '\r'); ahead >= 0 {
			s.nextCR = i + ahead
		}
	}
	if length := bytes.IndexByte(s.text[i:s.nextCR], '\n'); length > 0 && i+length+1 < len(s.text) && s.text[i+length+1] > '#' {
		return i + length + 1
	}
	return 0
}

// bytesBefore counts the first bytes of a word that are above a control code or the space.
func bytesBefore(word uint64, code byte) int {
	return bits.TrailingZeros64((word-uint64(code+1)*eachByte)&^word&(0x80*eachByte)) >> 3
}

// spelling is a field of under 24 bytes, padded with zeros.
type spelling struct{ first, second, third uint64 }

// recentNumbers is a cache of parsed numbers. A model repeats few, and its writer spells each the same way.
type recentNumbers [1 << recentNumberBits]struct {
	spelling
	value float64
}

const recentNumberBits = 6

// tidyNumber reads a number that white space follows. If there is none, end is 0.
func (s *scanner) tidyNumber(start int) (value float64, end int) {
	if start >= s.windowsEnd() {
		return 0, 0
	}
	w := s.windowAt(start)
	field := spelling{first: w.word(0)}
	length := bytesBefore(field.first, ' ')
	if length < 8 {
		field.first &= 1<<(8*length&63) - 1
	} else if field.second = w.word(8); bytesBefore(field.second, ' ') < 8 {
		length += bytesBefore(field.second, ' ')
		field.second &= 1<<(8*length&63) - 1
	} else if field.third = w.word(16); bytesBefore(field.third, ' ') < 8 {
		length += 8 + bytesBefore(field.third, ' ')
		field.third &= 1<<(8*length&63) - 1
	} else {
		return 0, 0
	}
	recent := &s.numbers[(field.first+field.second)*goldenRatio>>(64-recentNumberBits)]
	if recent.spelling != field || length == 0 {
		parsed, _, ok := parsePlainReal(w[:], 0)
		if !ok {
			return 0, 0
		}
		recent.spelling, recent.value = field, parsed
	}
	return recent.value, start + length
}

// readTidyTokens reads variables, numbers, and operators of one or two operands. It returns the root
// of the expression if it gets to the end, and otherwise unread.
func (r *reader) readTidyTokens() expr.ID {
	for stop := min(r.nextPoll, r.windowsEnd()); r.readTidyOperators(stop); {
		var node expr.ID
		var next int
		switch w := r.windowAt(r.pos); w[0] {
		case 'v':
			index, end := w.digits(1)
			if node, next = r.nodeOf(index), r.pos+end+1; end == 1 || node == unread {
				return unread
			}
			if !w.endsTidily(end) {
				next = r.pastComment(r.pos + end)
			}
		case 'n':
			value := float64(w[1] - '0')
			if next = r.pos + 3; !isDigit(w[1]) || !w.endsTidily(2) {
				if value, next = r.tidyNumber(r.pos + 1); next > 0 {
					next = r.nextLine(next)
				}
			}
			if next > 0 {
				node = r.addConstant(value)
			}
		}
		if next == 0 {
			return unread
		}
		r.pos = next
		if top := len(r.pending) - 1; top >= 0 && r.pending[top].shape == awaitsFirst { // as supply would find
			r.pending[top].shape, r.pending[top].first = awaitsSecond, node
		} else if root := r.supply(node); root != unread {
			return root
		}
	}
	return unread
}

// readTidyOperators reports whether it has come to another token before stop.
func (r *reader) readTidyOperators(stop int) bool {
	for r.pos < stop {
		w := r.windowAt(r.pos)
		if w[0] != 'o' {
			return true
		}
		code, end := w[1]-'0', 2
		if isDigit(w[2]) {
			code, end = 10*code+w[2]-'0', 3
		}
		next := r.pos + end + 1
		if !w.endsTidily(end) {
			next = r.pastComment(r.pos + end)
		}
		if next == 0 || !isDigit(w[1]) || simpleOperators[code].op == expr.Const {
			return false
		}
		r.pending, r.pos = append(r.pending, simpleOperators[code]), next
	}
	return false
}

// tidyEntry reads a line that holds an index below limit and a number.
func (s *scanner) tidyEntry(limit int) (index int, value float64, ok bool) {
	if s.pos >= s.windowsEnd() {
		return 0, 0, false
	}
	w := s.windowAt(s.pos)
	index, end := w.digits(0)
	if end == 0 || index >= limit || w[end&15] != ' ' {
		return 0, 0, false
	}
	if first := w[end&15+1]; w.endsTidily(end+2) && isDigit(first) { // as most coefficients are
		s.pos += end + 3
		return index, float64(first - '0'), true
	}
	if value, end = s.tidyNumber(s.pos + end + 1); end > 0 {
		end = s.nextLine(end)
	}
	s.pos = max(s.pos, end)
	return index, value, end > 0
}

// tidyCounts reads up to that many lines of one count each. It returns how many it has read, the last count
// and their sum.
func (s *scanner) tidyCounts(lines int) (read, last, sum int) {
	pos := s.pos
	for stop := s.windowsEnd(); read < lines && pos < stop; read++ {
		w := s.windowAt(pos)
		count, end := w.digits(0)
		if end == 0 || !w.endsTidily(end) {
			break
		}
		pos, last, sum = pos+end+1, count, min(sum+count, maxCount)
	}
	s.pos = pos
	return read, last, sum
}
