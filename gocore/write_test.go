package gocore_test

import (
	"testing"

	"amplnl/gocore"
)

func TestFormatNLGivesASourceThatParses(t *testing.T) {
	for letter, binary := range map[byte]bool{'g': false, 'b': true} {
		source, err := solProblem(t, "g3 1 1 0").FormatNL(binary)
		if err != nil || source.NL[0] != letter {
			t.Fatalf("got %q, %v", source.NL, err)
		}
		p, err := gocore.Parse(t.Context(), source, gocore.Options{})
		if err != nil {
			t.Fatal(err)
		}
		if value, err := p.Obj([]float64{2, 3}); value != 3 || err != nil {
			t.Errorf("the objective is %v, %v", value, err)
		}
	}
}
