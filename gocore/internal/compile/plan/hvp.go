package plan

import (
	"slices"

	"amplnl/gocore/internal/compile/oplist"
	"amplnl/gocore/internal/compile/structure"
	"amplnl/gocore/internal/compile/sweep"
	"amplnl/gocore/internal/graph/expr"
)

// productKernels is a shape's contribution to Hessian-vector products.
type productKernels struct {
	// factors computes what does not depend on the direction. Its own input is the target's adjoint.
	factors *kernel
	// The own inputs of tangent and reverse are, in order: that adjoint; the
	// tangents of the shape's inputs; the tangent of the adjoint; and the factors.
	tangent, reverse *kernel
}

// maxDenseInputs is the most inputs of a shape whose Hessian is worth considering as its factors.
// Beyond it the Hessian has more entries than a shape has partials, and deriving it would only cost time.
const maxDenseInputs = 8

// deriveProduct picks the cheaper of two forms. The dense form stores the element's Hessian and gradient.
// The forward-over-reverse form runs the direction through the gradient's code, and stores only the
// partials on the way.
func (p *Planner) deriveProduct(shape *structure.Shape, inner bool) *productKernels {
	b, root, k := oplist.NewBuilder(shape.Code), shape.Code.Outputs[0], shape.NumInputs
	defer b.Recycle()
	gradient, direction := b.Gradient(root, b.Input(k), k), make([]oplist.ID, k+1)
	for i := range direction {
		direction[i] = b.Input(k + 1 + i)
	}
	if !inner { // a row's weight is fixed, and nothing needs its tangent
		root, direction[k] = oplist.Zero, oplist.Zero
	}
	best := p.splitProduct(b, shape, b.Tangents(append(slices.Clip(gradient), root), direction), inner)
	if k > maxDenseInputs {
		return best
	}

	dense := slices.Repeat([]oplist.ID{oplist.Zero}, k+1)
	for _, h := range guardedHessian(b, shape, gradient) {
		dense[h.Row] = b.AddProduct(dense[h.Row], h.Value, direction[h.Col])
		if h.Row != h.Col {
			dense[h.Col] = b.AddProduct(dense[h.Col], h.Value, direction[h.Row])
		}
	}
	if inner {
		for i, partial := range guardedPartials(b, shape) {
			dense[i] = b.AddProduct(dense[i], partial, direction[k])
			dense[k] = b.AddProduct(dense[k], partial, direction[i])
		}
	}
	if other := p.splitProduct(b, shape, dense, inner); other.cost() <= best.cost() {
		return other
	}
	return best
}

// cost estimates one product's work. Factors and parameters count most: they come from memory.
func (p *productKernels) cost() (cost int) {
	const streamed = 4 // operations that fit in the time of one read beyond the L1 cache
	cost = streamed * len(p.factors.outputs)
	for _, k := range []*kernel{p.tangent, p.reverse} {
		if k.code == nil {
			continue
		}
		cost += k.code.Cost()
		for _, in := range k.code.Code {
			if in.Op == expr.Param {
				cost += streamed
			}
		}
	}
	return cost
}

// splitProduct makes kernels from results, which holds the product's entry for each input and then the
// target's tangent. The factors are the intermediate results that depend on the point but not on the
// direction. A multiple of a row's weight is quicker to compute again than to read from a table, unless
// inner slots call for guards.
func (p *Planner) splitProduct(b *oplist.Builder, shape *structure.Shape, results []oplist.ID, inner bool) *productKernels {
	k := shape.NumInputs
	directed := make([]bool, len(b.Code))
	for id, in := range b.Code {
		directed[id] = in.Op == expr.Var && int(in.Args[0]) > k ||
			slices.ContainsFunc(b.Operands(oplist.ID(id)), func(operand oplist.ID) bool { return directed[operand] })
	}
	var factors []oplist.Entry
	numbers, meetsNoSlot := map[oplist.ID]int{}, !inner && !slices.Contains(shape.Inner, true)
	asFactor := func(id oplist.ID) (oplist.Instr, bool) {
		isMultipleOfWeight := meetsNoSlot && b.Varies(id) && !b.VariesBelow(id, k)
		if directed[id] || b.Code[id].Op == expr.Neg || (isMultipleOfWeight || b.IsTabulable(id)) && !b.IsCostly(id) {
			return oplist.Instr{}, false
		}
		if _, known := numbers[id]; !known {
			numbers[id], factors = len(factors), append(factors, oplist.Entry{Value: id})
		}
		return oplist.Instr{Op: expr.Var, Args: [3]oplist.ID{oplist.ID(2*k + 2 + numbers[id])}}, true
	}
	nonzero := func(ids []oplist.ID) *kernel {
		part := &kernel{}
		for i, id := range ids {
			if id != oplist.Zero {
				part.outputs = append(part.outputs, oplist.Entry{Row: i, Value: id})
			}
		}
		if len(part.outputs) > 0 {
			part.code = b.Cut(values(part.outputs), asFactor)
			part.weight = sweep.Weigh(part.code, k)
		}
		return part
	}
	reverse, tangent := nonzero(results[:k]), nonzero(results[k:])
	return &productKernels{newKernel(b, shape, factors, p.kept[shape]), tangent, reverse}
}

// HessianProduct plans products with the Hessian of the Lagrangian, given the Adjoints stage. prepare
// keeps each element's factors at a point, and apply takes a direction through them, so the Hessian
// is never formed and a function of a long sum costs as much as the sum.
func (p *Planner) HessianProduct(adjoints *Stage) (prepare, apply *Stage, err error) {
	type key struct {
		shape *structure.Shape
		inner bool
	}
	tangents, results := p.reserveSlots(), p.reserveSlots()
	byShape := map[key]*productKernels{}
	kernels := func(f *structure.Family) *productKernels {
		k := key{f.Shape, f.Level != structure.Top}
		if byShape[k] == nil {
			byShape[k] = p.deriveProduct(k.shape, k.inner)
		}
		return byShape[k]
	}

	tables := map[*structure.Family][]sweep.Port{}
	ownInputs := func(f *structure.Family) []sweep.Port {
		return append(append(appendInputs([]sweep.Port{targetPort(f, adjoints.Output)}, f, tangents), targetPort(f, results)), tables[f]...)
	}
	keep := p.independent(structure.Shared, func(f *structure.Family) *sweep.Sweep {
		factors := kernels(f).factors
		tables[f] = p.reserveTable(f.Lanes(), len(factors.outputs))
		s := factors.over(f, targetPort(f, adjoints.Output))
		if s != nil {
			s.Writes = tables[f]
		}
		return s
	})
	if prepare, err = p.finish(Stage{}, nil, []sweep.Phase{keep}); err != nil {
		return nil, nil, err
	}

	phases := p.forward(structure.Shared, func(f *structure.Family) *sweep.Sweep {
		return kernels(f).tangent.toTarget(f, tangents, ownInputs(f)...)
	})
	phases = append(phases, p.backward(structure.Shared, func(f *structure.Family) *sweep.Sweep {
		f = p.forReverse(f) // which changes only families without factors
		return kernels(f).reverse.toInputs(f, results, ownInputs(f)...)
	})...)
	areas := []sweep.Area{p.innerAt(tangents), p.varsAt(results), p.innerAt(results)}
	apply, err = p.finish(Stage{Input: tangents, Output: results, Curved: p.curvedVariables(kernels)}, areas, phases)
	return prepare, apply, err
}

// curvedVariables covers the variables for which some kernel reads a tangent or adds to the result.
func (p *Planner) curvedVariables(kernels func(*structure.Family) *productKernels) []sweep.Span {
	curved := make([]uint8, p.NumSlots())
	for _, f := range p.Families {
		if p.interrupted() {
			break
		}
		product := kernels(f)
		for _, output := range product.reverse.outputs {
			mark(curved, f.Inputs[output.Row])
		}
		for _, k := range []*kernel{product.tangent, product.reverse} {
			if k.code == nil {
				continue
			}
			for _, in := range k.code.Code {
				if i := int(in.Args[0]) - len(f.Inputs) - 1; in.Op == expr.Var && i >= 0 && i < len(f.Inputs) {
					mark(curved, f.Inputs[i])
				}
			}
		}
	}
	return sweep.Spans(curved[:p.NumVars], 1)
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
