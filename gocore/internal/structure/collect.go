package structure

import (
	"context"
	"math"
	"slices"

	"amplnl/gocore/internal/expr"
	"amplnl/gocore/internal/intern"
	"amplnl/gocore/internal/reduce"
)

// draft gathers the elements of one shape. Its tables have a row for each lane, and its slots are
// numbered in the order found. A lane's last parameter is its weight in the slot.
type draft struct {
	shape                []token
	numInputs, numParams int
	target, inputs       []int32
	params               []float64
}

type term struct {
	node   expr.ID
	weight float64
}

type laneRef struct{ draft, lane int32 }

// collector walks the slots and sorts their elements into drafts.
type collector struct {
	*graph
	model  *reduce.Model
	reader shapeReader

	slots      []Slot
	firstDraft []int32 // of each slot
	drafts     []*draft
	draftIndex intern.Table
	linear     linearParts

	// The state of the slot at hand.
	pending   []term
	lanes     []laneRef
	laneIndex intern.Table
	level     int32
}

func newCollector(m *reduce.Model, g *graph) *collector {
	rows := len(m.Constraints) + 1
	return &collector{
		graph: g, model: m, reader: shapeReader{graph: g, local: make([]int32, g.Len())},
		slots: make([]Slot, rows), firstDraft: make([]int32, rows),
	}
}

// pollInterval is the number of terms between looks at the context.
const pollInterval = 1 << 14

func (c *collector) collect(ctx context.Context, goal Goal) error {
	n, terms := int32(c.NumVars()), 0
	fill := func(slot int32, root term, inner bool) error {
		c.pending, c.lanes, c.level = append(c.pending, root), c.lanes[:0], 0
		c.laneIndex.Reset()
		for ; len(c.pending) > 0; inner = false {
			if terms++; terms%pollInterval == 0 && ctx.Err() != nil {
				return ctx.Err()
			}
			next := c.pending[len(c.pending)-1]
			c.pending = c.pending[:len(c.pending)-1]
			c.addTerm(slot, next, inner)
		}
		c.linear.endSlot(slot)
		if len(c.lanes) > 0 {
			c.firstDraft[slot-n] = c.lanes[0].draft
		}
		return nil
	}

	for id := n; int(id) < c.Len(); id++ {
		if node := &c.nodes[id]; node.flags&ownSlot != 0 {
			slot := n + int32(len(c.slots))
			c.slots, c.firstDraft = append(c.slots, Slot{Class: node.class()}), append(c.firstDraft, -1)
			if err := fill(slot, term{id, 1}, true); err != nil {
				return err
			}
			c.owner[id], c.slots[slot-n].Level = slot, c.level+1
		}
	}
	for i, root := range c.model.Constraints {
		c.slots[i] = Slot{Class: Constraints, Level: Top}
		if err := fill(n+int32(i), term{root, 1}, false); err != nil {
			return err
		}
	}
	objective := len(c.model.Constraints)
	c.slots[objective] = Slot{Class: Objective, Level: Top}
	if goal.Sign == 0 {
		return nil
	}
	return fill(n+int32(objective), term{goal.Root, goal.Sign}, false)
}

// input returns the slot of a variable or of a node that has one, and notes the dependence.
func (c *collector) input(id expr.ID) int32 {
	if int(id) < c.NumVars() {
		return id
	}
	slot := c.owner[id]
	c.level = max(c.level, c.slots[int(slot)-c.NumVars()].Level)
	return slot
}

// addTerm adds a term to a slot, or queues its parts. isSlot says that the term is the slot's own node.
func (c *collector) addTerm(slot int32, t term, isSlot bool) {
	switch op, flags := c.Op(t.node), c.nodes[t.node].flags; {
	case op == expr.Const:
		c.slots[int(slot)-c.NumVars()].Offset += t.weight * c.Value(t.node)
	case op == expr.Var || flags&ownSlot != 0 && !isSlot:
		c.linear.add(c.input(t.node), t.weight)
	case flags&split == 0:
		c.addElement(slot, t)
	case op == expr.Mul || op == expr.Div:
		operand, factor := c.scaled(t.node)
		c.pending = append(c.pending, term{operand, t.weight * factor})
	default:
		for i, operand := range slices.Backward(c.Operands(t.node)) {
			weight := t.weight
			if op == expr.Linear {
				weight *= c.Coefs(t.node)[i]
			} else if op == expr.Neg || op == expr.Sub && i == 1 {
				weight = -weight
			}
			c.pending = append(c.pending, term{operand, weight})
		}
	}
}

// addElement adds a lane, or adds to the weight of an equal one in the same slot.
func (c *collector) addElement(slot int32, t term) {
	r := &c.reader
	r.read(t.node)
	number := c.draftOf(r.shape, len(r.inputs), len(r.params)+1)
	d, hash := c.drafts[number], uint64(number)
	for i, id := range r.inputs {
		r.inputs[i] = c.input(id)
		hash = hash*0x9e3779b97f4a7c15 + uint64(id)
	}
	for _, value := range r.params {
		hash = intern.Mix(hash, math.Float64bits(value))
	}
	equal, found := c.laneIndex.Add(intern.Mix(hash, 0), int32(len(c.lanes)), func(i int32) bool {
		other := c.lanes[i]
		return other.draft == number &&
			slices.Equal(d.inputs[int(other.lane)*d.numInputs:][:d.numInputs], r.inputs) &&
			slices.Equal(d.params[int(other.lane)*d.numParams:][:len(r.params)], r.params)
	})
	if found {
		d.params[int(c.lanes[equal].lane+1)*d.numParams-1] += t.weight
		return
	}
	c.lanes = append(c.lanes, laneRef{number, int32(len(d.target))})
	d.addLane(slot, r.inputs, r.params, t.weight)
}

func (d *draft) addLane(slot int32, inputs []int32, params []float64, weight float64) {
	d.target = append(roomy(d.target, 1), slot)
	d.inputs = append(roomy(d.inputs, len(inputs)), inputs...)
	d.params = append(append(roomy(d.params, len(params)+1), params...), weight)
}

// roomy makes room for more items by doubling, where append would grow a long slice by a quarter
// and so copy it many times over.
func roomy[T any](items []T, more int) []T {
	if len(items)+more <= cap(items) {
		return items
	}
	return slices.Grow(items, max(more, len(items)))
}

func (c *collector) draftOf(shape []token, numInputs, numParams int) int32 {
	var hash uint64
	for _, t := range shape {
		hash = hash*0x9e3779b97f4a7c15 + uint64(t)
	}
	number, found := c.draftIndex.Add(intern.Mix(hash, 0), int32(len(c.drafts)), func(i int32) bool {
		return slices.Equal(c.drafts[i].shape, shape)
	})
	if !found {
		c.drafts = append(c.drafts, &draft{shape: slices.Clone(shape), numInputs: numInputs, numParams: numParams})
	}
	return number
}
