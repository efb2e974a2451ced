// Package structure finds the partially separable structure of a model, and the shapes that repeat in it.
//
// It rewrites the objective and the constraints as a system of slots. A slot is a variable, or a constant
// plus a sum of elements, and an element is a small function of earlier slots. Elements of one shape that
// can run side by side form a family.
package structure

import (
	"context"
	"math"
	"slices"

	"amplnl/gocore/internal/compile/oplist"
	"amplnl/gocore/internal/graph/expr"
	"amplnl/gocore/internal/graph/reduce"
)

// Class says which results need a slot.
type Class uint8

// The classes. A Shared slot depends on Shared slots and variables alone.
const (
	Objective Class = 1 << iota
	Constraints
	Shared = Objective | Constraints
)

// Top is the level of the objective and of the constraints, on which nothing depends.
const Top = math.MaxInt32

// Shape is the code that the elements of a family have in common.
type Shape struct {
	Code                            *oplist.List // with one output
	NumInputs, NumParams, NumGivens int
	// Inner marks the inputs that are an inner slot in some lane.
	Inner []bool

	isLinearTerm bool // one term of a long linear form
}

// Family is a set of elements, its lanes: each adds Shape(Inputs, Params, Givens) to its Target slot.
// The inputs of a lane are distinct unless the shape is linear.
type Family struct {
	Shape  *Shape
	Class  Class
	Level  int32 // above that of every input; variables have level 0
	Target []int32
	Inputs [][]int32
	Params [][]float64
	Givens [][]int32 // numbered on from the slots
}

// Lanes returns the number of elements.
func (f *Family) Lanes() int { return len(f.Target) }

// Keep returns the family of the lanes whose target is wanted, or nil if there are none.
func (f *Family) Keep(wanted func(target int32) bool) *Family {
	var lanes []int32
	for lane, target := range f.Target {
		if wanted(target) {
			lanes = append(lanes, int32(lane))
		}
	}
	switch len(lanes) {
	case 0:
		return nil
	case f.Lanes():
		return f
	}
	return f.pick(lanes)
}

func (f *Family) pick(lanes []int32) *Family {
	return f.mapColumns(
		func(column []int32) []int32 { return pick(column, lanes) },
		func(column []float64) []float64 { return pick(column, lanes) })
}

func pick[T any](column []T, lanes []int32) []T {
	picked := make([]T, len(lanes))
	for i, lane := range lanes {
		picked[i] = column[lane]
	}
	return picked
}

// mapColumns returns a copy of the family with a function applied to each column.
func (f *Family) mapColumns(slots func([]int32) []int32, params func([]float64) []float64) *Family {
	mapped := *f
	mapped.Target, mapped.Inputs = slots(f.Target), mapEach(f.Inputs, slots)
	mapped.Params, mapped.Givens = mapEach(f.Params, params), mapEach(f.Givens, slots)
	return &mapped
}

func mapEach[T any](columns [][]T, change func([]T) []T) [][]T {
	mapped := slices.Clone(columns)
	for i, column := range columns {
		mapped[i] = change(column)
	}
	return mapped
}

// Structure is a model as slots and families. The slots are numbered: variables, constraints, the
// objective, then the inner slots, each after those that it depends on.
type Structure struct {
	NumVars, NumCons int32
	// Givens holds the node of each given: an expression in the model's parameters, which elements read.
	Givens []expr.ID
	// Slots describes every slot but the variables, from slot NumVars on.
	Slots []Slot
	// Families is in an order in which they can be evaluated: by class, Shared first, then by level.
	Families []*Family
}

// Slot describes a slot that is not a variable.
type Slot struct {
	Offset float64 // the constant term
	Level  int32
	Class  Class
	// IsInSum marks a piece of a sum whose terms share an input. Its second derivatives must reach the result
	// through its inputs, where they meet those of the other terms.
	IsInSum bool
}

// ObjectiveSlot returns the slot of the objective.
func (s *Structure) ObjectiveSlot() int32 { return s.NumVars + s.NumCons }

// FirstInner returns the number of the first inner slot.
func (s *Structure) FirstInner() int32 { return s.ObjectiveSlot() + 1 }

// NumSlots returns the number of slots, variables included.
func (s *Structure) NumSlots() int32 { return s.NumVars + int32(len(s.Slots)) }

// Slot describes a slot that is not a variable.
func (s *Structure) Slot(slot int32) *Slot { return &s.Slots[slot-s.NumVars] }

// WithConstants returns the structure with the values of its givens as parameters of its shapes. Nothing is
// folded, so its matrices have the same patterns.
func (s *Structure) WithConstants(givens []float64) *Structure {
	other, shapes := *s, map[*Shape]*Shape{}
	bySlot := append(make([]float64, s.NumSlots()), givens...)
	other.Givens, other.Families = nil, slices.Clone(s.Families)
	for i, f := range s.Families {
		if shapes[f.Shape] == nil {
			shape := *f.Shape
			shape.Code, shape.NumParams, shape.NumGivens = shape.Code.GivensAs(expr.Param, shape.NumParams), shape.NumParams+shape.NumGivens, 0
			shapes[f.Shape] = &shape
		}
		family := *f
		family.Shape, family.Params, family.Givens = shapes[f.Shape], slices.Clip(f.Params), nil
		for _, column := range f.Givens {
			family.Params = append(family.Params, pick(bySlot, column))
		}
		other.Families[i] = &family
	}
	return &other
}

// Goal is the function to minimise: Sign times the node Root, or 0 if Sign is 0.
type Goal struct {
	Root expr.ID
	Sign float64
}

// Find analyses a model's constraints and a goal.
func Find(ctx context.Context, m *reduce.Model, goal Goal) (*Structure, error) {
	m, givens := m.Hoisted()
	nodes := annotate(m, goal)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	c := newCollector(m, newPartition(nodes, m.Constraints, goal))
	if err := c.collect(ctx, goal); err != nil {
		return nil, err
	}
	s := c.arrange()
	s.Givens = givens
	return s, nil
}
