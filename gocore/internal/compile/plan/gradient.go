package plan

import (
	"amplnl/gocore/internal/compile/structure"
	"amplnl/gocore/internal/compile/sweep"
)

// Gradient computes the objective's gradient in one reverse pass, given the inner slots. It also leaves the
// objective, with the same bits as the Objective stage, at Output + ObjectiveSlot.
func (p *Planner) Gradient() (*Stage, error) {
	adjoints := p.reserveSlots()
	phases := p.backward(structure.Objective, func(f *structure.Family) *sweep.Sweep {
		if f.Level != structure.Top {
			return p.reverse(f, adjoints, allInputs)
		}
		s := p.kernel(f.Shape, valueAndGradientKernel, allInputs).toInputs(f, adjoints)
		s.Writes[0], s.Weight = targetPort(f, adjoints), valueWeight(f)
		return s
	})
	areas := []sweep.Area{p.varsAt(adjoints), p.offsets(adjoints, p.ObjectiveSlot(), p.FirstInner()), p.innerAt(adjoints)}
	return p.finish(Stage{Output: adjoints}, areas, phases)
}

// reverse passes the adjoints of a family's targets on to the wanted inputs.
func (p *Planner) reverse(f *structure.Family, adjoints int32, wanted inputSet) *sweep.Sweep {
	if wanted == 0 {
		return nil
	}
	f = p.forReverse(f)
	return p.kernel(f.Shape, reverseKernel, wanted).toInputs(f, adjoints, targetPort(f, adjoints))
}

// forReverse is Family.ForReverse, with one copy for all stages. The planner keeps the copy, because planners on
// other threads share the structure.
func (p *Planner) forReverse(f *structure.Family) *structure.Family {
	transposed := p.transposed[f]
	if transposed == nil {
		if transposed = f.ForReverse(); transposed != f {
			p.transposed[f] = transposed
		}
	}
	return transposed
}

// fromRows plans a backward stage that starts from weights on the rows.
func (p *Planner) fromRows(needed structure.Class, build func(f *structure.Family, base int32) *sweep.Sweep) (*Stage, error) {
	base := p.reserveSlots()
	phases := p.backward(needed, func(f *structure.Family) *sweep.Sweep { return build(f, base) })
	return p.finish(Stage{Input: base + p.NumVars, Output: base}, []sweep.Area{p.varsAt(base), p.innerAt(base)}, phases)
}

// Vjp computes the product of weights on the constraints with their Jacobian.
func (p *Planner) Vjp() (*Stage, error) {
	return p.fromRows(structure.Constraints, func(f *structure.Family, adjoints int32) *sweep.Sweep {
		return p.reverse(f, adjoints, allInputs)
	})
}

// Adjoints computes, from the rows' multipliers, the derivative of the Lagrangian in each inner slot that
// is not linear in x.
func (p *Planner) Adjoints() (*Stage, error) {
	curved := make([]uint8, p.NumSlots())
	isCurved := func(slot int32) bool { return curved[slot] != 0 }
	for _, f := range p.Families {
		if f.Target[0] != p.ObjectiveSlot() && !p.interrupted() &&
			(p.kernel(f.Shape, varyingPartialsKernel, allInputs).code != nil || p.maxLevel > 0 && inputsWhere(f, isCurved) != 0) {
			mark(curved, f.Target)
		}
	}
	stage, err := p.fromRows(structure.Shared, func(f *structure.Family, adjoints int32) *sweep.Sweep {
		if p.maxLevel == 0 {
			return nil
		}
		return p.reverse(f, adjoints, inputsWhere(f, isCurved))
	})
	if err == nil {
		stage.Curved = sweep.Spans(curved[p.NumVars:p.ObjectiveSlot()], 1)
	}
	return stage, err
}

// Liveness marks with a nonzero each inner slot that a row of nonzero weight reaches through the
// branches that it takes. Its cells gate the other stages; see sweep.Program.Gated.
func (p *Planner) Liveness() (*Stage, error) {
	return p.fromRows(structure.Shared, func(f *structure.Family, live int32) *sweep.Sweep {
		if wanted := inputsWhere(f, p.isInner); wanted != 0 {
			return p.kernel(f.Shape, livenessKernel, wanted).toInputs(f, live, targetPort(f, live))
		}
		return nil
	})
}

// Jvp computes the product of the Jacobian with a direction.
func (p *Planner) Jvp() (*Stage, error) {
	tangents := p.reserveSlots()
	phases := p.forward(structure.Constraints, func(f *structure.Family) *sweep.Sweep {
		return p.kernel(f.Shape, tangentKernel, allInputs).toTarget(f, tangents, appendInputs(nil, f, tangents)...)
	})
	rows := sweep.Area{At: tangents + p.NumVars, Len: p.NumCons}
	return p.finish(Stage{Input: tangents, Output: rows.At}, []sweep.Area{rows, p.innerAt(tangents)}, phases)
}
