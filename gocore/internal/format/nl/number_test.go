package nl

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

// checkPlainReal reports whether the fast path takes a number, and fails if it gets other bits than strconv.
func checkPlainReal(t *testing.T, text string) bool {
	t.Helper()
	got, end, ok := parsePlainReal([]byte(text+"\nv0\nv1\nv2\n"), 0)
	if ok {
		want, err := strconv.ParseFloat(text, 64)
		if err != nil || end != len(text) || math.Float64bits(got) != math.Float64bits(want) {
			t.Fatalf("%s gives %v and ends at %d, want %v, %v", text, got, end, want, err)
		}
	}
	return ok
}

func TestPlainRealsRoundCorrectly(t *testing.T) {
	for _, text := range []string{
		"0", "-0", "-0.0", "0e-99", "5.", "1e+22", "1e-27", "0.00012345678901234567", "9999999999999999999",
		"9007199254740993", "9007199254740995", "9007199254740993.001", "4503599627370496.5", "4503599627370497.5",
	} {
		if !checkPlainReal(t, text) {
			t.Errorf("%s is off the fast path", text)
		}
	}
	for _, text := range []string{"", "-", ".", "1e", "1e+", "1e+23", "1e-28", "1e-100", "18446744073709551617", "1D2", "1.2.3", "1:"} {
		if checkPlainReal(t, text) {
			t.Errorf("%s is on the fast path", text)
		}
	}

	random := rand.New(rand.NewPCG(1, 2))
	for range 100_000 {
		x := random.NormFloat64() * math.Pow10(random.IntN(30)-15)
		checkPlainReal(t, strconv.FormatFloat(x, 'g', -1, 64))
		checkPlainReal(t, strconv.FormatFloat(x, 'f', random.IntN(25), 64))
		checkPlainReal(t, fmt.Sprintf("%de%+03d", random.Uint64()>>random.IntN(64), random.IntN(60)-30))
		// Exactly halfway between two floats, and just either side of that.
		checkPlainReal(t, fmt.Sprint(1<<52+random.Int64N(1<<52), ".", 499+random.IntN(3)))
	}
}

// The spellings outnumber the cache's places, and many differ only in their last word or in their length.
func TestARememberedSpellingIsTheWholeField(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	var fields []string
	for range 5000 {
		digits := strings.Repeat("0", random.IntN(4)*7) + strconv.Itoa(random.IntN(30))
		fields = append(fields, []string{"0.", "-0.", "1"}[random.IntN(3)]+digits)
	}
	text := []byte(strings.Join(fields, "\n") + strings.Repeat("\n", len(window{})))
	s, start := scanner{data: text, text: text}, 0
	for _, field := range fields {
		want, _ := strconv.ParseFloat(field, 64)
		got, end := s.tidyNumber(start)
		if end == 0 && len(field) < 20 || end > 0 && (end != start+len(field) || math.Float64bits(got) != math.Float64bits(want)) {
			t.Fatalf("%s gives %v, and is %d bytes long", field, got, end-start)
		}
		start += len(field) + 1
	}
}

func TestUnusualReals(t *testing.T) {
	for text, want := range map[string]float64{
		"1D2": 100, "1d-2": 0.01, "1E2": 100, "+5": 5, ".5": 0.5, "0x1p3": 8, "0x1d": 29, "5e-324": 5e-324, "1e-999": 0,
		"Infinity": math.Inf(1), "-INF": math.Inf(-1), "1e999": math.Inf(1), "-nan": math.NaN(),
		"1234567890123456789012345678901234567890": 1234567890123456789012345678901234567890,
	} {
		if got, ok := parseAnyReal([]byte(text)); !ok || fmt.Sprint(got) != fmt.Sprint(want) {
			t.Errorf("%s gives %v, %v", text, got, ok)
		}
	}
	for _, text := range []string{"", "1,5", "1_000", "1e", "1x", "--1", "−1", "1.#INF", "1d2d3"} {
		if got, ok := parseAnyReal([]byte(text)); ok {
			t.Errorf("%s gives %v", text, got)
		}
	}
}
