package plan

import (
	"math"
	"slices"

	"amplnl/gocore/internal/compile/oplist"
	"amplnl/gocore/internal/compile/structure"
	"amplnl/gocore/internal/compile/sweep"
	"amplnl/gocore/internal/graph/expr"
)

// kernel is code derived from a shape with k inputs. Its inputs are the shape's k, followed by its own.
type kernel struct {
	code   *oplist.List // nil if there are no outputs
	weight int
	// outputs says which inputs each output is a derivative in. A first derivative has only Row, and
	// the value has the Row theValue.
	outputs []oplist.Entry
	// withTable, unless nil, takes the place of code in a family that keeps its calls. It writes them after its
	// outputs if it computes the value, and otherwise reads them after the givens.
	withTable *oplist.List
	kept      *keptCalls
	isValue   bool
	// hasInputsForGivens says that the lists have been rewritten as a sweep runs them, as they are on first use.
	hasInputsForGivens bool
}

const theValue = -1

type kernelKind uint64 // so that a kernelKey has no padding, and is hashed in one piece

const (
	valueKernel kernelKind = iota
	reverseKernel
	valueAndGradientKernel
	allPartialsKernel
	varyingPartialsKernel
	constantPartialsKernel
	tangentKernel
	hessianKernel
	constantHessianKernel // it has no outputs unless the shape is quadratic
	livenessKernel
)

// inputSet has bit i%64 set for each input i in the set.
type inputSet uint64

const allInputs = ^inputSet(0)

// inputsWhere returns the inputs that, in some lane, are a slot for which test holds.
func inputsWhere(f *structure.Family, test func(slot int32) bool) (set inputSet) {
	for i, column := range f.Inputs {
		if slices.ContainsFunc(column, test) {
			set |= 1 << (i % 64)
		}
	}
	return set
}

type kernelKey struct {
	shape  *structure.Shape
	kind   kernelKind
	wanted inputSet
}

// kernel returns a shape's kernel of some kind, with the outputs for the wanted inputs.
func (p *Planner) kernel(shape *structure.Shape, kind kernelKind, wanted inputSet) *kernel {
	key := kernelKey{shape, kind, wanted}
	k := p.kernels[key]
	if k == nil {
		k = p.derive(key)
		p.kernels[key] = k
	}
	return k
}

// secondDerivatives returns the kernel of a family's weighted Hessian. That of a quadratic in a row needs no guard
// on its slots, and so does not depend on x, unless its constants are so small that they may underflow.
func (p *Planner) secondDerivatives(f *structure.Family) *kernel {
	if f.Level == structure.Top && slices.Contains(f.Shape.Inner, true) && f.Shape.NumGivens == 0 && !p.options.KeepsNothing {
		if k := p.kernel(f.Shape, constantHessianKernel, allInputs); k.code != nil && !mayUnderflow(k.code, f) {
			return k
		}
	}
	return p.kernel(f.Shape, hessianKernel, allInputs)
}

// mayUnderflow reports whether some code, whose only input is a weight, has a tiny output at a weight of 1.
func mayUnderflow(code *oplist.List, f *structure.Family) bool {
	var values []float64
	for lane := 0; lane == 0 || lane < f.Lanes() && len(f.Params) > 0; lane++ {
		values = code.Eval(values, func(in *oplist.Instr) float64 {
			if in.Op == expr.Param {
				return f.Params[in.Args[0]][lane]
			}
			return 1
		})
		if slices.ContainsFunc(code.Outputs, func(id oplist.ID) bool { return !(math.Abs(values[id]) > 1/HugeSlot) }) {
			return true
		}
	}
	return false
}

func (p *Planner) derive(key kernelKey) *kernel {
	switch key.kind {
	case valueKernel:
		code := key.shape.Code
		k := &kernel{code: code, weight: sweep.Weigh(code, key.shape.NumInputs), kept: p.kept[key.shape], isValue: true}
		if k.kept != nil {
			k.withTable = &oplist.List{Code: code.Code, Calls: code.Calls, Outputs: slices.Concat(code.Outputs, k.kept.ids)}
		}
		return k
	case constantPartialsKernel, varyingPartialsKernel:
		p.derivePartials(key.shape)
		return p.kernels[key]
	case constantHessianKernel:
		if slices.ContainsFunc(key.shape.Code.Code, func(in oplist.Instr) bool { return in.Op > expr.Neg && in.Op != expr.Pow }) {
			return &kernel{}
		}
	case hessianKernel:
		if varying := p.kernels[kernelKey{key.shape, varyingPartialsKernel, allInputs}]; varying != nil && varying.code == nil {
			return varying // the shape is linear
		}
	}
	b, root, k := oplist.NewBuilder(key.shape.Code), key.shape.Code.Outputs[0], key.shape.NumInputs
	defer b.Recycle()
	var outputs []oplist.Entry
	add := func(byInput []oplist.ID) {
		outputs = slices.Grow(outputs, len(byInput))
		for i, id := range byInput {
			if id != oplist.Zero && key.wanted>>(i%64)&1 != 0 {
				outputs = append(outputs, oplist.Entry{Row: i, Value: id})
			}
		}
	}
	switch key.kind {
	case reverseKernel: // its own input is the target's adjoint
		add(b.Gradient(root, b.Input(k), k))
	case valueAndGradientKernel: // the value comes first
		outputs = append(outputs, oplist.Entry{Row: theValue, Value: root})
		add(b.Gradient(root, b.Const(1), k))
	case allPartialsKernel:
		add(guardedPartials(b, key.shape))
	case tangentKernel: // its own inputs are the tangents of the shape's
		direction := make([]oplist.ID, k)
		for i := range direction {
			direction[i] = b.Input(k + i)
		}
		add(b.Tangents([]oplist.ID{root}, direction))
	case hessianKernel: // its own input is the target's adjoint
		outputs = guardedHessian(b, key.shape, b.Gradient(root, b.Input(k), k))
	case constantHessianKernel: // likewise
		outputs = constantHessian(b, key.shape)
	case livenessKernel: // its own input is the target's liveness
		gates := b.Liveness(root, k)
		for i, gate := range gates {
			if gate != oplist.Zero {
				gates[i] = b.Gate(b.Input(k), b.Gate(gate, b.Const(1)))
			}
		}
		add(gates)
		return newKernel(b, key.shape, outputs, nil) // it may run before the values of the rows that do not count
	}
	return newKernel(b, key.shape, outputs, p.kept[key.shape])
}

// derivePartials makes two kernels, for a shape's constant and for its varying first derivatives.
func (p *Planner) derivePartials(shape *structure.Shape) {
	b := oplist.NewBuilder(shape.Code)
	defer b.Recycle()
	var constant, varying []oplist.Entry
	for i, id := range guardedPartials(b, shape) {
		switch {
		case id == oplist.Zero:
		case b.IsTabulable(id):
			constant = append(slices.Grow(constant, shape.NumInputs-i), oplist.Entry{Row: i, Value: id})
		default:
			varying = append(slices.Grow(varying, shape.NumInputs-i), oplist.Entry{Row: i, Value: id})
		}
	}
	p.kernels[kernelKey{shape, constantPartialsKernel, allInputs}] = newKernel(b, shape, constant, nil)
	p.kernels[kernelKey{shape, varyingPartialsKernel, allInputs}] = newKernel(b, shape, varying, p.kept[shape])
}

// HugeSlot is the value of an inner slot above which a derivative in it may have underflowed. It is below
// expr.Huge, the limit for a divisor, because a second derivative is multiplied by two of the slot's
// gradients.
const HugeSlot = 0x1p160

// guardSlot guards a derivative in an inner slot. The chain rule later multiplies it by the slot's
// gradient, so if the slot is huge, the derivative may have underflowed although that product would not.
func guardSlot(b *oplist.Builder, derivative oplist.ID, input int) oplist.ID {
	return b.Guard(derivative, b.Mul(b.Input(input), b.Const(expr.Huge/HugeSlot)))
}

func guardedPartials(b *oplist.Builder, shape *structure.Shape) []oplist.ID {
	partials := b.Gradient(shape.Code.Outputs[0], b.Const(1), shape.NumInputs)
	for i, partial := range partials {
		if partial != oplist.Zero && shape.Inner[i] && b.Varies(partial) {
			partials[i] = guardSlot(b, partial, i)
		}
	}
	return partials
}

func guardedHessian(b *oplist.Builder, shape *structure.Shape, gradient []oplist.ID) []oplist.Entry {
	entries := b.Hessian(gradient)
	for i := range entries {
		if e := &entries[i]; shape.Inner[e.Row] && shape.Inner[e.Col] {
			if e.Value = guardSlot(b, e.Value, e.Row); e.Row != e.Col {
				e.Value = guardSlot(b, e.Value, e.Col)
			}
		}
	}
	return entries
}

// constantHessian returns a shape's weighted Hessian if that depends on the weight alone. Its constants are not tiny,
// so it can underflow only by the weight, which its guards watch.
func constantHessian(b *oplist.Builder, shape *structure.Shape) []oplist.Entry {
	const tinyWeight = 1 / (expr.Huge * expr.Huge)
	k := shape.NumInputs
	weight := b.Input(k)
	entries := b.Hessian(b.Gradient(shape.Code.Outputs[0], weight, k))
	isTiny := b.Gate(weight, b.Apply(expr.LT, b.Apply(expr.Abs, weight, 0, 0), b.Const(tinyWeight), 0))
	for i, e := range entries {
		if b.VariesBelow(e.Value, k) {
			return nil
		}
		entries[i].Value = b.Guard(e.Value, b.Mul(isTiny, b.Const(2*expr.Huge)))
	}
	return entries
}

func newKernel(b *oplist.Builder, shape *structure.Shape, outputs []oplist.Entry, kept *keptCalls) *kernel {
	k := &kernel{outputs: outputs, kept: kept}
	if len(outputs) == 0 {
		return k
	}
	ids := values(outputs)
	k.code, k.isValue = b.Extract(ids...), outputs[0].Row == theValue
	k.weight = sweep.Weigh(k.code, shape.NumInputs)
	if kept != nil && k.isValue {
		k.withTable = b.Extract(append(ids, kept.ids...)...)
	} else if kept != nil {
		k.withTable = kept.recalling(b, ids, shape.NumGivens)
	}
	return k
}

func values(entries []oplist.Entry) []oplist.ID {
	ids := make([]oplist.ID, len(entries))
	for i, entry := range entries {
		ids[i] = entry.Value
	}
	return ids
}

// appendInputs appends ports for a family's inputs among the cells from base on.
func appendInputs(ports []sweep.Port, f *structure.Family, base int32) []sweep.Port {
	for _, column := range f.Inputs {
		ports = append(ports, sweep.Port{Base: base, Index: column})
	}
	return ports
}

func targetPort(f *structure.Family, base int32) sweep.Port {
	return sweep.Port{Base: base, Index: f.Target}
}

// over returns a sweep of the kernel over a family, or nil if it has no outputs. The caller sets their Writes.
func (k *kernel) over(f *structure.Family, ownInputs ...sweep.Port) *sweep.Sweep {
	if k.code == nil {
		return nil
	}
	var table []sweep.Port
	if k.withTable != nil {
		table = k.kept.tables[f]
	}
	numInputs, numOutputs := len(f.Inputs)+len(ownInputs), len(k.code.Outputs)
	if !k.hasInputsForGivens {
		if k.code, k.hasInputsForGivens = k.code.GivensAs(expr.Var, numInputs), true; k.withTable != nil {
			k.withTable = k.withTable.GivensAs(expr.Var, numInputs)
		}
	}
	ports := make([]sweep.Port, numOutputs, numOutputs+numInputs+len(f.Givens)+len(table))
	s := &sweep.Sweep{Code: k.code, Lanes: f.Lanes(), Weight: k.weight, Gate: f.Target, Params: f.Params}
	if table != nil && k.isValue {
		s.Code, s.Kept, ports, table = k.withTable, len(table), append(ports, table...), nil
	} else if table != nil {
		s.Code, s.Whole = k.withTable, k.code
	}
	s.Writes, s.Reads = slices.Clip(ports), append(appendInputs(ports[len(ports):], f, 0), ownInputs...)
	for _, column := range f.Givens {
		s.Reads = append(s.Reads, sweep.Port{Index: column})
	}
	s.Reads = append(s.Reads, table...)
	return s
}

// toInputs is over, with each output added to its input's cell among those from base on.
func (k *kernel) toInputs(f *structure.Family, base int32, ownInputs ...sweep.Port) *sweep.Sweep {
	s := k.over(f, ownInputs...)
	for i, output := range k.outputs {
		if output.Row != theValue {
			s.Writes[i] = sweep.Port{Base: base, Index: f.Inputs[output.Row]}
		}
	}
	return s
}

// toTarget is over, with the one output added to the target's cell among those from base on.
func (k *kernel) toTarget(f *structure.Family, base int32, ownInputs ...sweep.Port) *sweep.Sweep {
	s := k.over(f, ownInputs...)
	if s != nil {
		s.Writes[0] = targetPort(f, base)
	}
	return s
}
