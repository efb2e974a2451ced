package nl

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"strconv"
	"unicode/utf8"
)

// scanner reads the fields of a file. Text and binary files have the same fields in the same order,
// so nothing above the scanner tells them apart. A method that meets anything other than its field
// ends the read; its parameter "what" names the field for that message.
type scanner struct {
	file string
	data []byte
	// text is data, or nil in a binary body. The bounds check that a fast path for text needs anyway
	// thus also keeps binary files off it.
	text  []byte
	pos   int
	field int // where the last field began

	binary                  bool
	bigEndian               bool
	integerSize, opcodeSize int

	// nextCR is where the next CR, or the end, was last found. A comment cannot go on past it.
	nextCR  int
	numbers recentNumbers

	warnings []string
}

const dosEndOfFile = 0x1a

func isControl(c byte) bool { return c < ' ' && !isBlank(c) && !isLineEnd(c) && c != dosEndOfFile }
func isBlank(c byte) bool   { return c == ' ' || c == '\t' }
func isLineEnd(c byte) bool { return c == '\n' || c == '\r' }
func isDigit(c byte) bool   { return c-'0' <= 9 }

// peek returns the next byte of a text file, or 0 at its end.
func (s *scanner) peek() byte {
	if s.pos < len(s.text) {
		return s.text[s.pos]
	}
	return 0
}

func (s *scanner) skipBlanks() {
	for isBlank(s.peek()) {
		s.pos++
	}
}

// lineEnd returns the offset at which the current line ends.
func (s *scanner) lineEnd() int {
	// Searching a window at a time keeps a file without any LF from taking quadratic time.
	const window = 256
	for at := s.pos; at < len(s.text); at += window {
		part := s.text[at:min(at+window, len(s.text))]
		lf := bytes.IndexByte(part, '\n')
		if lf >= 0 {
			part = part[:lf]
		}
		if cr := bytes.IndexByte(part, '\r'); cr >= 0 {
			return at + cr
		}
		if lf >= 0 {
			return at + lf
		}
	}
	return len(s.text)
}

// fieldEnd returns the offset at which a text field ends.
func (s *scanner) fieldEnd(start int) int {
	for i := start; i < len(s.text); i++ {
		c := s.text[i]
		// Old Windows programs print infinity as 1.#INF, which must not pass for 1 and a comment.
		if isBlank(c) || isLineEnd(c) || c == dosEndOfFile || c == '#' && (i == start || s.text[i-1] != '.') {
			return i
		}
	}
	return len(s.text)
}

// atNumber reports whether what follows on this line begins like a number.
func (s *scanner) atNumber() bool {
	s.skipBlanks()
	c := s.peek()
	return isDigit(c) || c == '-' || c == '+' || c == '.'
}

// endLine moves to the first field of the next line that has one.
func (s *scanner) endLine() {
	if next := s.nextLine(s.pos); next > 0 {
		s.pos = next
	} else if !s.binary {
		s.endUntidyLine()
	}
}

func (s *scanner) endUntidyLine() {
	// The format lets any remark follow the last field, but one more number means that the line is
	// not the one expected, or that a number has a space in it. A control code means damage.
	if s.atNumber() || s.pos < len(s.text) && isControl(s.text[s.pos]) {
		s.unexpected(s.pos, "the end of the line")
	}
	s.skipLine()
}

// skipLine is endLine without regard to what is left of this line.
func (s *scanner) skipLine() {
	if !isLineEnd(s.peek()) {
		s.pos = s.lineEnd()
	}
	s.skipEmptyLines()
}

func (s *scanner) skipEmptyLines() {
	for {
		switch c := s.peek(); {
		case isBlank(c), isLineEnd(c), c == dosEndOfFile:
			s.pos++
		case c == '#':
			s.pos = s.lineEnd()
		default:
			return
		}
	}
}

// letter reads the byte that begins a segment, a token or a bound. At the end of the file it gives 0.
func (s *scanner) letter() byte {
	s.field = s.pos
	if s.pos >= len(s.data) {
		return 0
	}
	s.pos++
	return s.data[s.field]
}

// letterIsAlone reports whether the letter just read is a field by itself.
func (s *scanner) letterIsAlone() bool {
	c := s.peek()
	return c <= ' ' || c == '#'
}

// integer reads a whole number.
func (s *scanner) integer(what string) int {
	if s.pos < s.windowsEnd() {
		w, start := s.windowAt(s.pos), 0
		if w[0] == ' ' {
			start = 1
		}
		if value, end := w.digits(start); end > start && w[end&15] <= ' ' {
			s.field, s.pos = s.pos+start, s.pos+end
			return value
		}
	}
	return s.unusualInteger(what)
}

func (s *scanner) unusualInteger(what string) int {
	if s.binary {
		return int(max(math.MinInt, min(s.fixed(s.integerSize, what), math.MaxInt)))
	}
	value, err := strconv.Atoi(string(s.word()))
	if err != nil {
		s.unexpected(s.field, what)
	}
	return value
}

// word reads a text field of any kind.
func (s *scanner) word() []byte {
	s.skipBlanks()
	s.field, s.pos = s.pos, s.fieldEnd(s.pos)
	return s.text[s.field:s.pos]
}

// fixed reads a signed binary integer of 2, 4 or 8 bytes.
func (s *scanner) fixed(size int, what string) int64 {
	s.field = s.pos
	rest := s.data[s.pos:]
	if len(rest) < 8 {
		if len(rest) < size {
			s.failAt(s.pos, endOfFile, what)
		}
		var padded [8]byte
		copy(padded[:], rest)
		rest = padded[:]
	}
	s.pos += size
	word, spare := binary.LittleEndian.Uint64(rest), uint(64-8*size)
	if s.bigEndian {
		return int64(bits.ReverseBytes64(word)) >> spare
	}
	return int64(word<<spare) >> spare
}

// index reads an integer from 0 to limit-1.
func (s *scanner) index(limit int, what string) int {
	i := s.integer(what)
	if uint(i) >= uint(limit) {
		s.outOfRange(i, 0, limit-1, what)
	}
	return i
}

// between reads an integer from low to high.
func (s *scanner) between(low, high int, what string) int {
	i := s.integer(what)
	if i < low || i > high {
		s.outOfRange(i, low, high, what)
	}
	return i
}

func (s *scanner) outOfRange(found, low, high int, what string) {
	expected := fmt.Sprintf("%s from %d to %d", what, low, high)
	if high < low {
		expected = what + ", but the header declares none"
	}
	s.failAt(s.field, strconv.Itoa(found), expected)
}

// count reads how many items follow. Each takes a byte at least, which bounds the result.
func (s *scanner) count(least int, what string) int {
	n := s.integer(what)
	if n < least {
		s.failAt(s.field, strconv.Itoa(n), fmt.Sprintf("%s of at least %d", what, least))
	}
	if left := len(s.data) - s.pos; n > left {
		s.failAt(s.field, strconv.Itoa(n), fmt.Sprintf("%s that fits the %s before %s", what, counted(left, "byte"), endOfFile))
	}
	return n
}

func (s *scanner) opcode() int {
	if s.binary {
		return int(s.fixed(s.opcodeSize, "an opcode"))
	}
	return s.integer("an opcode")
}

// real reads a floating-point number.
func (s *scanner) real(what string) float64 {
	if s.binary {
		return math.Float64frombits(uint64(s.fixed(8, what)))
	}
	start := s.pos
	if s.peek() == ' ' {
		start++
	}
	if value, end := s.tidyNumber(start); end > 0 {
		s.field, s.pos = start, end
		return value
	}
	value, ok := parseAnyReal(s.word())
	if !ok {
		s.unexpected(s.field, what)
	}
	return value
}

// constant reads the number after the letter n, l or s.
func (s *scanner) constant(letter byte) float64 {
	switch {
	case letter == 'n' || !s.binary:
		return s.real("a number")
	case letter == 'l':
		return float64(s.fixed(4, "a number"))
	default:
		return float64(s.fixed(2, "a number"))
	}
}

// name reads the name that ends the line of a function or a suffix.
func (s *scanner) name(what string) string {
	var name []byte
	if s.binary {
		name = s.take(s.fixed(4, what), what) // the length has four bytes whatever the other integers have
	} else {
		name = s.word()
	}
	if len(name) == 0 {
		s.unexpected(s.field, what)
	}
	return validUTF8(string(name))
}

func (s *scanner) take(n int64, what string) []byte {
	if n < 0 || n > int64(len(s.data)-s.pos) {
		s.failAt(s.field, fmt.Sprintf("a length of %d", n), what+" that stops before "+endOfFile)
	}
	s.pos += int(n)
	return s.data[s.pos-int(n) : s.pos]
}

// literal reads a string after the letter h: its length, then its bytes, which may span lines.
func (s *scanner) literal() string {
	const what = "a string"
	if s.binary {
		return string(s.take(int64(s.integer(what)), what))
	}
	start := s.pos
	for isDigit(s.peek()) {
		s.pos++
	}
	length, err := strconv.Atoi(string(s.text[start:s.pos]))
	if err != nil || s.peek() != ':' {
		s.unexpected(s.field, "a string such as h3:abc")
	}
	s.pos++
	// Pyomo counts characters where the format counts bytes, and an editor may change a line's end
	// without changing the count. So take the first reading that ends where the field does.
	for _, how := range []struct{ characters, crlf bool }{{false, true}, {true, true}, {false, false}} {
		if text, size, ok := measure(s.text[s.pos:], length, how.characters, how.crlf); ok {
			if end := s.pos + size; end == s.fieldEnd(end) {
				s.pos = end
				return text
			}
		}
	}
	s.unexpected(s.field, "a string of "+counted(length, "byte")+" and then the end of the line")
	return ""
}

// measure takes length bytes or characters from data, reading CRLF as LF if crlf is set.
func measure(data []byte, length int, characters, crlf bool) (text string, size int, ok bool) {
	var taken []byte
	for range length {
		if size >= len(data) {
			return "", 0, false
		}
		if crlf && hasPrefix(data[size:], "\r\n") {
			size++
		}
		width := 1
		if characters {
			_, width = utf8.DecodeRune(data[size:])
		}
		taken = append(taken, data[size:size+width]...)
		size += width
	}
	return string(taken), size, true
}

func (s *scanner) warnf(format string, args ...any) {
	warning := fmt.Sprintf(format, args...)
	if s.file != "" {
		warning = s.file + ": " + warning
	}
	s.warnings = append(s.warnings, warning)
}
