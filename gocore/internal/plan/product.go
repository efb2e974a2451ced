package plan

import (
	"slices"

	"amplnl/gocore/internal/expr"
	"amplnl/gocore/internal/oplist"
	"amplnl/gocore/internal/structure"
	"amplnl/gocore/internal/sweep"
)

// productKernels is a shape's share in Hessian-vector products.
type productKernels struct {
	// factors computes what does not depend on the direction: the element's weighted Hessian and, for
	// an inner slot, its gradient.
	factors *kernel
	// tangent and reverse have as their own inputs the tangents of the shape's, the second-order
	// adjoint of the target, and the factors.
	tangent, reverse *kernel
}

func deriveProduct(shape *structure.Shape, inner bool) *productKernels {
	b, root, k := oplist.NewBuilder(shape.Code), shape.Code.Outputs[0], shape.NumInputs
	defer b.Recycle()
	var stored []oplist.Entry
	handles := map[oplist.ID]oplist.ID{}
	// factor returns what stands for a result during a product. Results equal up to sign share a cell.
	var factor func(id oplist.ID) oplist.ID
	factor = func(id oplist.ID) oplist.ID {
		if id == oplist.Zero || b.IsTabulable(id) {
			return id
		}
		if in := b.Code[id]; in.Op == expr.Neg {
			return b.Apply(expr.Neg, factor(in.Args[0]), 0, 0)
		}
		if _, ok := handles[id]; !ok {
			handles[id], stored = b.Input(2*k+1+len(stored)), append(stored, oplist.Entry{Value: id})
		}
		return handles[id]
	}

	tangent, reverse := oplist.Zero, slices.Repeat([]oplist.ID{oplist.Zero}, k)
	for _, h := range b.Hessian(b.Gradient(root, b.Input(k), k)) {
		value := factor(h.Value)
		reverse[h.Row] = b.AddProduct(reverse[h.Row], value, b.Input(k+h.Col))
		if h.Row != h.Col {
			reverse[h.Col] = b.AddProduct(reverse[h.Col], value, b.Input(k+h.Row))
		}
	}
	if inner {
		for i, partial := range b.Gradient(root, b.Const(1), k) {
			tangent = b.AddProduct(tangent, factor(partial), b.Input(k+i))
			reverse[i] = b.AddProduct(reverse[i], factor(partial), b.Input(2*k))
		}
	}
	nonzero := func(ids ...oplist.ID) *kernel {
		var outputs []oplist.Entry
		for i, id := range ids {
			if id != oplist.Zero {
				outputs = append(outputs, oplist.Entry{Row: i, Value: id})
			}
		}
		return newKernel(b, shape, outputs)
	}
	return &productKernels{newKernel(b, shape, stored), nonzero(tangent), nonzero(reverse...)}
}

// HessianProduct plans products with the Hessian of the Lagrangian, given the Adjoints job. prepare
// keeps each element's factors at a point, and apply takes a direction through them, so the Hessian
// is never formed and a function of a long sum costs as much as the sum.
func (p *Planner) HessianProduct(adjoints *Job) (prepare, apply *Job, err error) {
	type key struct {
		shape *structure.Shape
		inner bool
	}
	tangents, results := p.reserveSlots(), p.reserveSlots()
	byShape := map[key]*productKernels{}
	kernels := func(f *structure.Family) *productKernels {
		k := key{f.Shape, f.Level != structure.Top}
		if byShape[k] == nil {
			byShape[k] = deriveProduct(k.shape, k.inner)
		}
		return byShape[k]
	}

	ownInputs := map[*structure.Family][]sweep.Port{}
	keep := p.together(structure.Shared, func(f *structure.Family) *sweep.Sweep {
		factors := kernels(f).factors
		cells := p.reserveTable(f.Lanes(), len(factors.outputs))
		ownInputs[f] = append(append(inputPorts(f, tangents), targetPort(f, results)), cells...)
		s := factors.over(f, targetPort(f, adjoints.Output))
		if s != nil {
			s.Writes = cells
		}
		return s
	})
	if prepare, err = p.finish(Job{}, nil, []sweep.Phase{keep}); err != nil {
		return nil, nil, err
	}

	phases := p.forward(structure.Shared, func(f *structure.Family) *sweep.Sweep {
		return kernels(f).tangent.toTarget(f, tangents, ownInputs[f]...)
	})
	phases = append(phases, p.backward(structure.Shared, func(f *structure.Family) *sweep.Sweep {
		return kernels(f).reverse.toInputs(f, results, ownInputs[f]...)
	})...)
	areas := []sweep.Area{p.innerAt(tangents), p.varsAt(results), p.innerAt(results)}
	apply, err = p.finish(Job{Input: tangents, Output: results}, areas, phases)
	return prepare, apply, err
}

// reserveTable returns ports for a private table. The columns of one block of lanes lie together,
// so that a sweep streams through it.
func (p *Planner) reserveTable(lanes, columns int) []sweep.Port {
	if columns == 0 {
		return nil
	}
	blocks := (lanes + sweep.Block - 1) / sweep.Block
	at := p.layout.Reserve(blocks * sweep.Block * columns)
	index := make([]int32, lanes)
	for lane := range index {
		index[lane] = at + int32(lane/sweep.Block*sweep.Block*columns+lane%sweep.Block)
	}
	ports := make([]sweep.Port, columns)
	for column := range ports {
		ports[column] = sweep.Port{Base: int32(column * sweep.Block), Index: index, Store: true, Padded: true}
	}
	return ports
}
