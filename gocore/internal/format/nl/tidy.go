package nl

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"unsafe"

	"amplnl/gocore/internal/graph/expr"
	"amplnl/gocore/internal/support/grow"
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
	if i >= s.windowsEnd() {
		return 0
	}
	w := s.windowAt(i)
	if w.endsTidily(0) {
		return i + 1
	}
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
	g, pos, pending := r.graph, r.pos, r.pending
	for stop := min(r.nextPoll, r.windowsEnd()); pos < stop; {
		w := r.windowAt(pos)
		letter, number, end := w[0], int(w[1])-'0', 2
		if uint(number) > 9 {
			number = -1
		} else {
			for ; isDigit(w[end]) && end < 10; end++ {
				number = 10*number + int(w[end]-'0')
			}
		}
		value, next := float64(number), pos+end+1
		if number < 0 || !w.endsTidily(end) {
			if end += pos; letter == 'n' {
				value, end = r.tidyNumber(pos + 1)
			} else if number < 0 {
				break
			}
			if next = r.nextLine(end); end == 0 || next == 0 {
				break
			}
		}
		node := unread
		switch {
		case letter == 'o' && uint(number) < uint(len(simpleOperators)) && simpleOperators[number].op != expr.Const:
			pending, pos = append(pending, simpleOperators[number]), next
			continue
		case letter == 'v':
			node = r.nodeOf(number)
		case letter == 'n' && len(pending) > 0:
			if node = r.recentConstant(value); node == 0 {
				node = r.operandConstant(value)
			}
		case letter == 'n':
			node = r.rootConstant(value)
		}
		if node == unread {
			break
		}
		// The usual steps of supply are taken here.
		top := len(pending) - 1
		for pos = next; top >= 0 && pending[top].shape == awaitsSecond; top-- {
			node = g.Binary(pending[top].op, pending[top].first, node)
		}
		if pending = pending[:top+1]; top >= 0 && pending[top].shape == awaitsFirst {
			pending[top].shape, pending[top].first = awaitsSecond, node
			continue
		}
		r.pending, r.pos = pending, pos
		if root := r.supply(node); root != unread {
			return root
		}
		pending = r.pending
	}
	r.pending, r.pos = pending, pos
	return unread
}

// readTidyEntries reads up to that many lines that hold an index below limit and a number. It appends them to
// r.operands and r.coefs, and returns how many it has read.
func (r *reader) readTidyEntries(lines, limit int) int {
	const leastBytes = len("0 0\n")
	first, pos := len(r.operands), r.pos
	if lines = min(lines, (len(r.text)-pos)/leastBytes); lines <= 0 {
		return 0
	}
	r.operands, r.coefs = grow.Room(r.operands, lines), grow.Room(r.coefs, lines)
	indices, values := r.operands[first:first+lines], r.coefs[first:first+lines]
	read := 0
	for stop := min(r.nextPoll, r.windowsEnd()); read < len(indices) && pos < stop; read++ {
		w := r.windowAt(pos)
		index, end := w.digits(0)
		if end == 0 || index >= limit || w[end&15] != ' ' {
			break
		}
		var value float64
		next := pos + end + 3
		switch rest := w.word(end & 15); { // most coefficients are a digit, with or without a sign
		case rest&0xff0000 == '\n'<<16 && isDigit(byte(rest>>8)) && byte(rest>>24) > '#':
			value = float64(byte(rest>>8) - '0')
		case rest&0xff00ff00 == '\n'<<24|'-'<<8 && isDigit(byte(rest>>16)) && byte(rest>>32) > '#':
			value, next = -float64(byte(rest>>16)-'0'), next+1
		default:
			if value, next = r.tidyNumber(pos + end + 1); next > 0 {
				next = r.nextLine(next)
			}
		}
		if next == 0 {
			break
		}
		indices[read], values[read], pos = expr.ID(index), value, next
	}
	r.operands, r.coefs, r.pos = r.operands[:first+read], r.coefs[:first+read], pos
	return read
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
