package gocore_test

import (
	"strings"
	"testing"

	"amplnl/gocore"
)

func TestConLinearGoesByTheExpression(t *testing.T) {
	for body, want := range map[string]bool{
		"n3":                  true,
		"o1 o16 v0 v1":        true,
		"o2 o44 n1 o0 v0 v1":  true,
		"o3 v0 n4":            true,
		"o54 3 v0 v1 n2":      true,
		"o2 v0 v1":            false,
		"o3 n4 v0":            false,
		"o15 v0":              false,
		"o0 v0 o2 n2 o41 v1":  false,
		"o35 o22 v0 n0 v1 n0": false,
	} {
		// The header says that no row is nonlinear.
		text := "g3 1 1 0\n2 1 0 0 0\n0 0\n0 0\n2 0 0\n0 0 0 1\n0 0 0 0 0\n2 0\n0 0\n0 0 0 0 0\nC0\n" +
			strings.ReplaceAll(body, " ", "\n") + "\nr\n3\nb\n3\n3\nJ0 2\n0 1\n1 0\n"
		p, err := gocore.Parse(t.Context(), gocore.Source{Name: body, NL: []byte(text)}, gocore.Options{})
		if err != nil {
			t.Fatal(err)
		}
		if got := p.ConLinear()[0]; got != want {
			t.Errorf("%s: linear is %v, want %v", body, got, want)
		}
		p.Close()
	}
}
