package sweep

import (
	"slices"

	"amplnl/gocore/internal/oplist"
)

// Gated returns a program in which a lane with a Gate writes zeros wherever the cell live + Gate is
// 0. Multiplying by a zero weight, as the plain program does, would let a NaN through.
func (p *Program) Gated(live int32) *Program {
	gated := *p
	gated.Tasks = slices.Clone(p.Tasks)
	sweeps, codes := map[*Sweep]*Sweep{}, map[*oplist.List]*oplist.List{}
	for i, task := range gated.Tasks {
		plain := task.Sweep
		if plain == nil || plain.Gate == nil {
			continue
		}
		if codes[plain.Code] == nil {
			b := oplist.NewBuilder(plain.Code)
			outputs := slices.Clone(plain.Code.Outputs)
			for j, output := range outputs {
				outputs[j] = b.Gate(b.Input(len(plain.Reads)), output)
			}
			codes[plain.Code] = b.Extract(outputs...)
		}
		if sweeps[plain] == nil {
			sweep := *plain
			sweep.Code, sweep.Reads = codes[plain.Code], append(slices.Clip(plain.Reads), Port{Base: live, Index: plain.Gate})
			sweeps[plain] = &sweep
		}
		gated.Tasks[i].Sweep = sweeps[plain]
	}
	return &gated
}
