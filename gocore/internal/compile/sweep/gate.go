package sweep

import (
	"context"
	"slices"

	"amplnl/gocore/internal/compile/oplist"
)

// Gated returns tasks, to be run in order, that do the program's work except that a lane with a Gate
// writes zeros wherever the cell live + Gate is 0. Multiplying by a zero weight, as the program's own
// tasks do, would let a NaN through.
func (p *Program) Gated(ctx context.Context, live int32) (tasks []Task, err error) {
	type key struct {
		code   *oplist.List
		inputs int
	}
	codes := map[key]*oplist.List{}
	for _, phase := range p.phases {
		for _, plain := range phase.Sweeps {
			if ctx.Err() != nil {
				return nil, ctx.Err()
			}
			s := *plain
			if s.Code = s.WholeCode(); s.Gate != nil {
				k := key{s.Code, len(s.Reads)}
				if codes[k] == nil {
					codes[k] = gate(k.code, k.inputs)
				}
				s.Code, s.Reads = codes[k], append(slices.Clip(s.Reads), Port{Base: live, Index: s.Gate})
			}
			tasks = append(tasks, Task{Sweep: &s, To: s.Lanes})
		}
		if len(phase.Combination) > 0 {
			tasks = append(tasks, Task{Combination: phase.Combination})
		}
	}
	return tasks, nil
}

// gate makes every output of some code conditional on a further input.
func gate(code *oplist.List, input int) *oplist.List {
	b := oplist.NewBuilder(code)
	defer b.Recycle()
	outputs := slices.Clone(code.Outputs)
	for i, output := range outputs {
		outputs[i] = b.Gate(b.Input(input), output)
	}
	return b.Extract(outputs...)
}
