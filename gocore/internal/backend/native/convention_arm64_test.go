package native

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unsafe"

	"golang.org/x/arch/arm64/arm64asm"

	"amplnl/gocore/internal/backend/native/arm64"
	"amplnl/gocore/internal/backend/native/kernel"
	"amplnl/gocore/internal/backend/native/pages"
	"amplnl/gocore/internal/compile/oplist"
)

// Running code shows a spoilt register only if its caller happens to need it, and Linux leaves X18 free
// while macOS and Windows do not. So these tests read the code.

// untilReturn disassembles from an address to the first return.
func untilReturn(t *testing.T, pc uintptr) (lines []string) {
	for ; !slices.Contains(lines, "ret"); pc += 4 {
		in, err := arm64asm.Decode(unsafe.Slice((*byte)(unsafe.Add(nil, pc)), 4))
		if err != nil {
			t.Fatal(err)
		}
		lines = append(lines, arm64asm.GNUSyntax(in))
	}
	return lines
}

var (
	registerName = regexp.MustCompile(`\b([xwvqd])(\d+)\b`)
	stackAccess  = regexp.MustCompile(`^(ld|st)[rp] (.*\[sp.*)$`)
)

// callersRegisters returns those that some lines name and that a C function must leave as they were.
func callersRegisters(lines ...string) map[string]bool {
	named := map[string]bool{}
	for _, name := range registerName.FindAllStringSubmatch(fmt.Sprint(lines), -1) {
		number, _ := strconv.Atoi(name[2])
		if isGeneral := name[1] == "x" || name[1] == "w"; isGeneral && number >= 18 {
			named["x"+name[2]] = true
		} else if !isGeneral && 8 <= number && number <= 15 {
			named["d"+name[2]] = true
		}
	}
	return named
}

// restored returns those that a function loads from where it has stored them.
func restored(lines []string) map[string]bool {
	var stored, loadedBack []string
	for _, line := range lines {
		if access := stackAccess.FindStringSubmatch(line); access != nil && access[1] == "st" {
			stored = append(stored, access[2])
		} else if access != nil && slices.Contains(stored, access[2]) {
			loadedBack = append(loadedBack, access[2])
		}
	}
	return callersRegisters(loadedBack...)
}

// greedyKernel has more values and more bases than there are registers.
func greedyKernel(t *testing.T) []string {
	const ports, lanes = 40, 9
	var b oplist.Builder
	results := []oplist.ID{b.Const(0)}
	for i := range ports {
		results = append(results, b.Mul(b.Input(i), b.Input(i)))
		results[0] = b.Add(results[0], results[i+1])
	}
	s, _ := columnSweep(b.Extract(results...), ports, lanes)
	var layout kernel.Tables
	layout.LayOut(s, arm64.NEON{}.MaxLanes(), new(kernel.PackedParams))
	text, entry, _ := arm64.Generate(nil, new(lowering).lower(s, layout.WritePartners), &layout)
	mapped, err := pages.Map(text)
	if err != nil {
		t.Skip("the system refuses executable pages")
	}
	defer mapped.Unmap()
	return untilReturn(t, mapped.Address()+uintptr(entry))
}

// An emulator never runs stale instructions.
func TestFetchedInstructionsAreDiscardedBeforeACall(t *testing.T) {
	run := untilReturn(t, arm64.NEON{}.ForC().Run)
	call := slices.IndexFunc(run, func(line string) bool { return strings.HasPrefix(line, "blr ") })
	if !slices.Contains(run[:call], "isb") {
		t.Errorf("there is no barrier in %q", run[:call])
	}
}

func TestCGetsItsRegistersBack(t *testing.T) {
	entries := arm64.NEON{}.ForC()
	run, loop := untilReturn(t, entries.Run), greedyKernel(t)
	if used := callersRegisters(loop...); !used["x24"] || !used["d15"] {
		t.Errorf("the kernel uses only %v", used)
	}
	combiner, _ := arm64.NEON{}.Combiner(nil)
	used := callersRegisters(slices.Concat(run, loop, untilReturn(t, combiner))...)
	if kept := restored(run); !maps.Equal(used, kept) {
		t.Errorf("the code uses %v, and restores %v", used, kept)
	}
	for _, name := range []string{"x18", "x28", "x29"} { // a signal may need them at any time
		if used[name] {
			t.Errorf("the code uses %s", name)
		}
	}
	if used := callersRegisters(untilReturn(t, entries.CopyFinite)...); len(used) > 0 {
		t.Errorf("CopyFinite uses %v", used)
	}
}
