// Package plan turns a model's structure into programs for its values and derivatives.
//
// The first cells of the work array hold the value of every slot, x first, and then the givens. Each stage
// reserves further cells when it is planned, so a stage that is never asked for costs nothing.
package plan

import (
	"context"
	"slices"

	"amplnl/gocore/internal/compile/oplist"
	"amplnl/gocore/internal/compile/structure"
	"amplnl/gocore/internal/compile/sweep"
	"amplnl/gocore/internal/graph/expr"
	"amplnl/gocore/internal/graph/model"
)

// Stage is one of a problem's programs, with the cells through which it talks to its caller.
type Stage struct {
	*sweep.Program
	// Input is the first cell of the weights of the constraints and then of the objective, or of a
	// direction, for a stage that takes one.
	Input int32
	// Output is the first cell of the result.
	Output int32
	// Curved covers the constraints whose weights Adjoints reads, or the variables in which a Hessian
	// product reads its direction and writes its result. All other rows and variables are linear.
	Curved []sweep.Span
	// Pattern gives the entries of a result that is a sparse matrix.
	Pattern model.Pattern
	// IsSteady says that the result does not depend on x, as a linear model's Jacobian does not.
	IsSteady bool
	// Funnels counts the inner slots whose gradient a Jacobian keeps.
	Funnels int
}

// Options tunes a Planner.
type Options struct {
	// MaxHessianEntries bounds the lower triangle of an explicit Hessian.
	MaxHessianEntries int64
	// NoFunnels reverses every shared slot once for each constraint that uses it, for comparison.
	NoFunnels bool
	// KeepsNothing is for code that keeps no table of library calls, and no steady matrix, from one call to the next.
	KeepsNothing bool
}

// Planner plans the stages of one problem. It is not safe for concurrent use.
type Planner struct {
	*structure.Structure
	options  Options
	declared model.Pattern
	layout   sweep.Layout
	kernels  map[kernelKey]*kernel
	// transposed holds the result of ForReverse for each family that it changes.
	transposed map[*structure.Family]*structure.Family
	kept       map[*structure.Shape]*keptCalls
	keeping    structure.Class // those of the families that keep calls
	maxLevel   int32
	scheme     *hessianScheme // nil until the Hessian has passed its check
	// ctx is that of the step under way. Once it has ended, loops leave their work undone and finish fails.
	ctx context.Context
}

// New returns a planner for a structure whose Jacobian must have at least the declared entries.
func New(s *structure.Structure, declared model.Pattern, options Options) *Planner {
	p := &Planner{Structure: s, options: options, declared: declared, kernels: map[kernelKey]*kernel{}, ctx: context.Background()}
	p.transposed = map[*structure.Family]*structure.Family{}
	p.layout.Reserve(int(s.NumSlots()) + len(s.Givens))
	for _, slot := range s.Slots[s.NumCons+1:] {
		p.maxLevel = max(p.maxLevel, slot.Level)
	}
	if !options.KeepsNothing {
		p.reserveKeptCalls()
	}
	return p
}

// WorkLen returns the length of a work array that serves every stage planned so far.
func (p *Planner) WorkLen() int { return int(p.layout.Len()) }

// Try runs a planning step, and releases its cells if it fails. Every stage fails early once ctx has ended.
func (p *Planner) Try(ctx context.Context, step func() error) error {
	before := p.layout
	p.ctx = ctx
	err := step()
	if err != nil {
		p.layout = before
	}
	return err
}

// Sieve returns a stage's program with sieves. See sweep.Program.Sieved.
func (p *Planner) Sieve(ctx context.Context, program *sweep.Program) (sieved *sweep.Program, err error) {
	err = p.Try(ctx, func() error {
		sieved, err = program.Sieved(&p.layout, sweep.Span{From: p.FirstInner(), To: p.NumSlots()})
		return err
	})
	return sieved, err
}

func (p *Planner) interrupted() bool { return p.ctx.Err() != nil }

// reserveSlots reserves one cell for each slot.
func (p *Planner) reserveSlots() int32 { return p.layout.Reserve(int(p.NumSlots())) }

func (p *Planner) isInner(slot int32) bool { return slot >= p.FirstInner() }

func (p *Planner) varsAt(base int32) sweep.Area { return sweep.Area{At: base, Len: p.NumVars} }

func (p *Planner) innerAt(base int32) sweep.Area {
	return sweep.Area{At: base + p.FirstInner(), Len: p.NumSlots() - p.FirstInner()}
}

func (p *Planner) finish(stage Stage, areas []sweep.Area, phases []sweep.Phase) (_ *Stage, err error) {
	stage.IsSteady = !slices.ContainsFunc(phases, func(phase sweep.Phase) bool { return slices.ContainsFunc(phase.Sweeps, p.readsSlots) })
	if stage.Program, err = sweep.Schedule(p.ctx, &p.layout, areas, phases); err != nil {
		return nil, err
	}
	return &stage, nil
}

func (p *Planner) readsSlots(s *sweep.Sweep) bool {
	return slices.ContainsFunc(s.WholeCode().Code, func(in oplist.Instr) bool { return in.Op == expr.Var && s.Reads[in.Args[0]].Cell(0) < p.NumSlots() })
}

// forward returns a phase for each class and level of the families that some of the given results
// need. build makes a family's sweep, or nil.
func (p *Planner) forward(needed structure.Class, build func(*structure.Family) *sweep.Sweep) []sweep.Phase {
	var phases []sweep.Phase
	var previous *structure.Family
	for _, f := range p.Families {
		if f.Class&needed == 0 || p.interrupted() {
			continue
		}
		s := build(f)
		if s == nil {
			continue
		}
		if previous == nil || previous.Class != f.Class || previous.Level != f.Level {
			phases = append(phases, sweep.Phase{})
		}
		phase := &phases[len(phases)-1]
		phase.Sweeps, previous = append(phase.Sweeps, s), f
	}
	return phases
}

// backward is forward with the phases in reverse.
func (p *Planner) backward(needed structure.Class, build func(*structure.Family) *sweep.Sweep) []sweep.Phase {
	phases := p.forward(needed, build)
	slices.Reverse(phases)
	return phases
}

// independent is forward for sweeps that do not depend on each other, and so share one phase.
func (p *Planner) independent(needed structure.Class, build func(*structure.Family) *sweep.Sweep) sweep.Phase {
	var all sweep.Phase
	for _, phase := range p.forward(needed, build) {
		all.Sweeps = append(all.Sweeps, phase.Sweeps...)
	}
	return all
}
