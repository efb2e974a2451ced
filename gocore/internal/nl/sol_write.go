package nl

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"amplnl/gocore/internal/model"
)

// The bits of a suffix's kind, in .nl and .sol files alike.
const suffixTargetBits, suffixRealBit = 3, 4

func suffixKindBits(s *model.Suffix) int {
	if s.Integer {
		return int(s.Kind)
	}
	return int(s.Kind) | suffixRealBit
}

// FormatSol returns the text of a .sol file. The solution must fit the model and hold no NaN.
func FormatSol(m *model.Model, objective int, s model.Solution) []byte {
	text := append(appendMessage(nil, s.Message), "\nOptions\n"...)
	options := echoedOptions(m.Solver.Options)
	count := len(options)
	if hasTolerance(options) {
		count += toleranceSlots
	}
	for _, n := range slices.Concat([]int{count}, options, []int{len(m.Constraints), len(s.Y), len(m.X0), len(s.X)}) {
		text = fmt.Appendln(text, n)
	}
	if hasTolerance(options) {
		text = appendSolValue(text, m.Solver.BoundTolerance)
	}
	for _, value := range slices.Concat(s.Y, s.X) {
		text = appendSolValue(text, value)
	}
	// Even where the header does not ask for this line: without it, Pyomo takes a failure for a success.
	text = fmt.Appendln(text, "objno", max(objective, 0), s.Code)

	for _, suffix := range s.Suffixes {
		text = fmt.Appendf(text, "suffix %d %d %d 0 0\n%s\n", suffixKindBits(&suffix), len(suffix.Indices), len(suffix.Name)+1, suffix.Name)
		for i, index := range suffix.Indices {
			text = appendSolValue(append(strconv.AppendInt(text, int64(index), 10), ' '), suffix.Values[i])
		}
	}
	return text
}

// toleranceSlots is what a bound tolerance adds to a .sol file's count of options.
const toleranceSlots = 2

func hasTolerance(options []int) bool { return len(options) >= 2 && options[1] == 3 }

// usualOptions are those that AMPL and Pyomo write by default.
var usualOptions = []int{1, 1, 0}

// echoedOptions returns three or four options, the only counts that all readers understand: ASL
// refuses fewer, and Pyomo takes more as the sign of a bound tolerance.
func echoedOptions(options []int) []int {
	return slices.Concat(options[:min(len(options), 4)], usualOptions[min(len(options), len(usualOptions)):])
}

// appendMessage changes the lines that some reader would take for the end of the message.
func appendMessage(text []byte, message string) []byte {
	const aslBuffer = 511 // A line that fills it exactly leaves its line end to be read as an empty line.
	message = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\x00", " ").Replace(validUTF8(message))
	for line := range strings.Lines(message) {
		line = strings.TrimSuffix(line, "\n")
		if strings.TrimFunc(line, func(r rune) bool { return r < ' ' || r == '\ufeff' || unicode.IsSpace(r) }) == "Options" {
			line += ":"
		}
		if len(line)%aslBuffer == 0 {
			line += " "
		}
		text = append(append(text, line...), '\n')
	}
	return text
}

// appendSolValue spells infinity as an overflow, since ASL wants a value to end with a digit.
func appendSolValue(text []byte, value float64) []byte {
	switch {
	case math.IsInf(value, 1):
		return append(text, "1e999\n"...)
	case math.IsInf(value, -1):
		return append(text, "-1e999\n"...)
	}
	return append(appendReal(text, value), '\n')
}

// appendReal writes the fewest digits that read back exactly, and a 32-bit integer as an integer.
func appendReal(text []byte, value float64) []byte {
	if value != 0 && IsInt32(value) {
		return strconv.AppendInt(text, int64(value), 10)
	}
	return strconv.AppendFloat(text, value, 'g', -1, 64)
}

// IsInt32 reports whether a value fits an integer field of a file.
func IsInt32(value float64) bool {
	return value == math.Trunc(value) && math.MinInt32 <= value && value <= math.MaxInt32
}
