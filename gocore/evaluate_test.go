package gocore_test

import (
	"context"
	"errors"
	"testing"

	"amplnl/gocore"
)

func TestAnInterruptedPatternIsPlannedAgain(t *testing.T) {
	const product = "g\n2 1 0\n1 0\n0 0\n2 0 0\n0 0\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\nC0\no2\nv0\nv1\nr\n3\nb\n3\n3\n"
	p, err := gocore.Parse(t.Context(), gocore.Source{NL: []byte(product)}, gocore.Options{})
	if err != nil {
		t.Fatal(err)
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for entries, build := range map[int]func(context.Context) (gocore.Pattern, error){2: p.JacPatternContext, 1: p.HessPatternContext} {
		if _, err := build(ended); !errors.Is(err, context.Canceled) {
			t.Errorf("an ended context gives %v", err)
		}
		if pattern, err := build(t.Context()); err != nil || len(pattern.Columns) != entries {
			t.Errorf("got %v and %v, want %d entries", pattern, err, entries)
		}
	}
}
