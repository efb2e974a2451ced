package amd64

// The tests that run kernels are in package native, where they serve every machine.

import (
	"testing"

	"amplnl/gocore/internal/native/kernel"
	"amplnl/gocore/internal/native/vec"
	"amplnl/gocore/internal/sweep"
)

// generated returns a generator that has made a kernel which sums 5 + 3x, over eight lanes, in one cell.
func generated() *generator {
	var b vec.Builder
	b.Emit(vec.Write, b.Add(b.Const(5), b.Mul(b.Const(3), b.Emit(vec.Read, 0, 0, 0, 0))), 0, 0, 0)
	var t kernel.Tables
	run := []int32{1, 2, 3, 4, 5, 6, 7, 8}
	t.LayOut(sweep.Products(0, make([]int32, len(run)), run, run), 4, new(kernel.PackedParams))
	g := new(generator)
	g.generate(b.Code, &t)
	return g
}

func TestASumStaysInARegister(t *testing.T) {
	if generated().accumulators[0] == 0 {
		t.Error("the port has no accumulator")
	}
}
