package service

import (
	"fmt"
	"runtime"
	"strings"
	"testing"
	"time"

	"amplnl/gocore"
)

func problemOfSize(t *testing.T, vars int) *gocore.Problem {
	t.Helper()
	text := fmt.Sprintf("g\n%d 0 0\n0 0\n0 0\n0 0 0\n0 0\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\nb\n%s", vars, strings.Repeat("3\n", vars))
	p, err := gocore.Parse(t.Context(), gocore.Source{NL: []byte(text)}, gocore.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func returns() uint32 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.NumForcedGC
}

// returnsIn counts how often memory is returned during f, which starts with none to return and no return pending.
func returnsIn(f func()) uint32 {
	memory.Lock()
	if memory.idle != nil {
		memory.idle.Stop()
	}
	memory.Unlock()
	returnAll()
	before := returns()
	f()
	return returns() - before
}

func step(p *gocore.Problem, bytes int) {
	runtime.KeepAlive(make([]byte, bytes))
	ReturnGarbage(p)
}

func TestASmallProblemNeedsAHigherPeakToReturnMemory(t *testing.T) {
	for _, c := range []struct {
		vars, bytes int
		want        uint32
	}{
		{1, 2 * smallProblemPatience * muchGarbage, 0},
		{tinyProblem, 2 * muchGarbage, 0},
		{tinyProblem, 2 * smallProblemPatience * muchGarbage, 1},
		{largeProblem, muchGarbage / 4, 0},
		{largeProblem, 2 * muchGarbage, 1},
	} {
		p := problemOfSize(t, c.vars)
		if got := returnsIn(func() { step(p, c.bytes) }); got != c.want {
			t.Errorf("with %d variables and %d bytes, memory was returned %d times, want %d", c.vars, c.bytes, got, c.want)
		}
	}
}

func TestTheSamePeakReturnsMemoryOnce(t *testing.T) {
	p := problemOfSize(t, largeProblem)
	got := returnsIn(func() {
		for range 2 {
			step(p, 2*muchGarbage)
		}
	})
	if got != 1 {
		t.Errorf("memory was returned %d times", got)
	}
}

func TestClosingReturnsMemoryAtOnceOrWhenIdle(t *testing.T) {
	if got := returnsIn(func() { returnClosed(hugeProblem) }); got != 1 {
		t.Errorf("a huge problem returned memory %d times", got)
	}
	returnsIn(func() {
		before := returns()
		returnClosed(largeProblem)
		for deadline := time.Now().Add(time.Minute); returns() == before; time.Sleep(idleDelay / 10) {
			if time.Now().After(deadline) {
				t.Fatal("a large problem never returned its memory")
			}
		}
	})
}
