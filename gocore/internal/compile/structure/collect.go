package structure

import (
	"context"
	"math"

	"amplnl/gocore/internal/graph/expr"
	"amplnl/gocore/internal/graph/reduce"
	"amplnl/gocore/internal/support/grow"
	"amplnl/gocore/internal/support/intern"
)

type term struct {
	node   expr.ID
	weight float64
}

// openSum is a sum that is being split, with the index of its next operand.
type openSum struct {
	term
	operands []expr.ID
	next     int
}

type laneRef struct{ draft, lane int32 }

// collector walks the slots and sorts their elements into drafts.
type collector struct {
	*graph
	fusions map[expr.ID]*fusion // by the root of each term
	model   *reduce.Model
	reader  shapeReader

	slots      []Slot
	firstDraft []int32 // of each slot
	drafts     []*draft
	draftIndex intern.Table
	// lastDrafts holds by a few bits of a root's hash 1 plus the draft that it last had, which spares most searches.
	lastDrafts [32]int32
	linear     linearParts
	steps      int

	// These describe the current slot.
	slot      int32
	pending   []openSum
	lanes     []laneRef
	laneIndex intern.Table
	level     int32
}

// newCollector takes over the memory of a finished partition.
func newCollector(m *reduce.Model, p *partition) *collector {
	rows := len(m.Constraints) + 1
	return &collector{
		graph: p.graph, fusions: p.fusions.byRoot, model: m,
		reader: shapeReader{graph: p.graph, slots: p.owner, numbers: make([]int32, p.NumVars()+rows+p.numInner)},
		slots:  make([]Slot, rows, rows+p.numInner), firstDraft: make([]int32, rows, rows+p.numInner),
		linear: newLinearParts(p.Graph, rows+p.numInner),
	}
}

func (c *collector) collect(ctx context.Context, goal Goal) error {
	n := int32(c.NumVars())
	for id := n; len(c.slots) < cap(c.slots); id++ {
		if node := &c.nodes[id]; node.is(ownSlot) {
			slot := n + int32(len(c.slots))
			c.slots, c.firstDraft = append(c.slots, Slot{Class: node.class()}), append(c.firstDraft, -1)
			if err := c.fill(ctx, slot, term{id, 1}, c.addOperation); err != nil {
				return err
			}
			c.reader.slots[id] = slot
			c.slots[slot-n].Level = c.level + 1
		}
	}
	for i, root := range c.model.Constraints {
		c.slots[i] = Slot{Class: Constraints, Level: Top}
		if err := c.fill(ctx, n+int32(i), term{root, 1}, c.addTerm); err != nil {
			return err
		}
	}
	objective := len(c.model.Constraints)
	c.slots[objective] = Slot{Class: Objective, Level: Top}
	if goal.Sign == 0 {
		return nil
	}
	return c.fill(ctx, n+int32(objective), term{goal.Root, goal.Sign}, c.addTerm)
}

// fill collects the terms of a slot, starting with add(root).
func (c *collector) fill(ctx context.Context, slot int32, root term, add func(term)) error {
	const pollInterval = 1 << 14 // terms, which take about a millisecond
	c.slot, c.lanes, c.level = slot, c.lanes[:0], 0
	for add(root); ; {
		if c.steps++; c.steps%pollInterval == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if len(c.pending) == 0 {
			break
		}
		sum := &c.pending[len(c.pending)-1]
		next := term{sum.operands[sum.next], sum.weight}
		if op := c.Op(sum.node); op == expr.Linear {
			next.weight *= c.Coefs(sum.node)[sum.next]
		} else if op == expr.Sub && sum.next == 1 {
			next.weight = -next.weight
		}
		if sum.next++; sum.next == len(sum.operands) {
			c.pending = c.pending[:len(c.pending)-1]
		}
		c.addTerm(next)
	}
	c.linear.endSlot(slot)
	if len(c.lanes) > 0 {
		c.laneIndex.Reset()
	}
	return nil
}

// dependOn raises the current slot's level above that of a slot which it reads.
func (c *collector) dependOn(slot int32) {
	if at := int(slot) - c.NumVars(); at >= 0 {
		c.level = max(c.level, c.slots[at].Level)
	}
}

// addTerm adds a term to the slot, or leaves its parts pending.
func (c *collector) addTerm(t term) {
	n := &c.nodes[t.node]
	for ; n.flags&(split|ownSlot) == split && c.isMultiple(t.node); n = &c.nodes[t.node] {
		t = c.multiplicand(t)
	}
	switch op := c.Op(t.node); {
	case op == expr.Const:
		c.slots[int(c.slot)-c.NumVars()].Offset += float64(t.weight * c.Value(t.node))
	case n.is(fused):
		f := c.fusions[t.node]
		if f.terms = append(f.terms, t); len(f.terms) == f.size {
			c.reader.readSum(f.terms)
			c.addElement(c.draftOf(&c.reader), 1)
		}
	case op == expr.Var || n.is(ownSlot):
		slot := c.reader.slotOf(t.node)
		c.dependOn(slot)
		c.linear.add(slot, t.weight)
	default:
		c.addOperation(t)
	}
}

// addOperation is addTerm for an operation that has no slot, or whose slot is the current one.
func (c *collector) addOperation(t term) {
	switch {
	case !c.nodes[t.node].is(split):
		c.reader.read(t.node)
		last := &c.lastDrafts[c.nodes[t.node].hash%uint32(len(c.lastDrafts))]
		if *last == 0 || !c.drafts[*last-1].hasShape(c.reader.shape) {
			*last = 1 + c.draftOf(&c.reader)
		}
		c.addElement(*last-1, t.weight)
	case c.isMultiple(t.node):
		c.addTerm(c.multiplicand(t))
	case c.Op(t.node) == expr.Linear:
		operands := c.Operands(t.node)
		if done := c.linear.addVariables(operands, c.Coefs(t.node), t.weight, c.NumVars()); done < len(operands) {
			c.pending = append(c.pending, openSum{t, operands, done})
		}
	default:
		c.pending = append(c.pending, openSum{t, c.Operands(t.node), 0})
	}
}

// isMultiple reports whether a split node is a constant multiple, rather than a sum.
func (c *collector) isMultiple(id expr.ID) bool { return !isSum(c.Op(id)) }

func (c *collector) multiplicand(t term) term {
	a, b := c.Pair(t.node)
	switch op := c.Op(t.node); {
	case op == expr.Neg:
		return term{a, -t.weight}
	case op == expr.Div:
		return term{a, t.weight * (1 / c.Value(b))}
	case c.Op(a) == expr.Const:
		return term{b, t.weight * c.Value(a)}
	}
	return term{a, t.weight * c.Value(b)}
}

// addElement adds a lane for the element that the reader holds. If the slot has an equal element already,
// it adds to that lane's weight instead.
func (c *collector) addElement(number int32, weight float64) {
	r, d := &c.reader, c.drafts[number]
	if at := int(c.slot) - c.NumVars(); at > len(c.model.Constraints) { // a row's level and place are fixed
		c.firstDraft[at] = number
		for _, slot := range r.inputs {
			c.dependOn(slot)
		}
	}
	if isAlone := len(c.lanes) == 0 && len(c.pending) == 0; !isAlone && d.isWorthSearching() {
		hash := uint64(number)
		for _, input := range r.inputs {
			hash = hash*0x9e3779b97f4a7c15 + uint64(input)
		}
		for _, value := range r.params {
			hash = intern.Mix(hash, math.Float64bits(value))
		}
		d.lookups++
		equal, found := c.laneIndex.Add(intern.Mix(hash, 0), int32(len(c.lanes)), func(i int32) bool {
			return c.lanes[i].draft == number && d.hasLane(c.lanes[i].lane, r.inputs, r.params)
		})
		if found {
			d.merges++
			d.addWeight(c.lanes[equal].lane, weight)
			return
		}
		c.lanes = append(grow.Room(c.lanes, 1), laneRef{number, int32(len(d.target))})
	}
	d.expect(r.expected)
	d.addLane(c.slot, r.inputs, r.params, weight)
}

func (c *collector) draftOf(r *shapeReader) int32 {
	var hash uint64
	for _, t := range r.shape {
		hash = hash*33 + uint64(t)
	}
	number, found := c.draftIndex.Add(intern.Mix(hash, 0), int32(len(c.drafts)), func(i int32) bool {
		return c.drafts[i].hasShape(r.shape)
	})
	if !found {
		c.drafts = append(c.drafts, newDraft(r.shape, len(r.inputs), len(r.params)))
	}
	return number
}
