package emit

import (
	"cmp"
	"context"
	"slices"

	"amplnl/gocore/internal/compile/plan"
	"amplnl/gocore/internal/compile/structure"
	"amplnl/gocore/internal/compile/sweep"
)

// stage is a plan.Stage as it is printed. Unlike the engine it remembers nothing: every run clears the
// stage's cells and fills in their constants, so the caller's work array may hold anything.
type stage struct {
	*plan.Stage
	name, comment string
	cells         []sweep.Span
	tasks         []sweep.Task
	// idle says that the stage is about inner slots, and the model has none for it.
	idle bool
}

// program is the stages of one model, which share a work array.
type program struct {
	sharedSlots, objectiveSlots, constraintSlots *stage
	objective, constraints                       *stage
	liveObjective, liveConstraints, liveAll      *stage
	gradient, jacobian                           *stage
	adjoints, hessian                            *stage // nil if the Hessian is left out
	workLen                                      int
}

// stages returns those that have something to do.
func (p *program) stages() []*stage {
	return slices.DeleteFunc([]*stage{
		p.sharedSlots, p.objectiveSlots, p.constraintSlots, p.objective, p.constraints,
		p.liveObjective, p.liveConstraints, p.gradient, p.jacobian, p.liveAll, p.adjoints, p.hessian,
	}, func(s *stage) bool { return s == nil || s.idle })
}

func (p *program) matrixEntries() int {
	if p.hessian == nil {
		return len(p.jacobian.Pattern.Columns)
	}
	return len(p.jacobian.Pattern.Columns) + len(p.hessian.Pattern.Columns)
}

// stager plans stages until one fails. Those after it are empty.
type stager struct {
	*plan.Planner
	ctx  context.Context
	live int32 // the first cell of the Liveness stage
	err  error
}

func planStages(ctx context.Context, config *Config) (*program, error) {
	options := config.Plan
	options.KeepsNothing = true
	s := &stager{Planner: plan.New(config.Structure, config.Model.Declared, options), ctx: ctx}
	if s.err = s.Try(ctx, s.CheckJacobian); s.err == nil && !config.NoHessian {
		s.err = s.Try(ctx, s.CheckHessian)
	}
	live := s.weighted("live_for_lagrangian", "Marks the shared values that a row of nonzero weight reaches.", s.Liveness)
	if s.err != nil {
		return nil, s.err
	}
	s.live = live.Output
	if live.tasks, s.err = live.Gated(ctx, s.live); s.err != nil {
		return nil, s.err
	}
	p := &program{
		liveObjective:   s.only(live, structure.Objective, "live_for_objective", "Marks the shared values that the objective reaches."),
		liveConstraints: s.only(live, structure.Constraints, "live_for_constraints", "Marks the shared values that a constraint reaches."),
		sharedSlots:     s.inner(structure.Shared, "shared_values", "Values that the objective and the constraints need."),
		objectiveSlots:  s.inner(structure.Objective, "objective_values", "Values that only the objective needs."),
		constraintSlots: s.inner(structure.Constraints, "constraint_values", "Values that only the constraints need."),
		objective:       s.values("objective", "The objective.", s.Objective, 1),
		constraints:     s.values("constraints", "The constraints.", s.Constraints, s.NumCons),
		gradient:        s.plan("gradient", "The objective and its gradient.", s.Gradient),
		jacobian:        s.plan("jacobian", "The Jacobian.", s.Jacobian),
	}
	if !config.NoHessian {
		p.liveAll = live
		p.adjoints = s.weighted("adjoints", "The weights of the shared values in the Lagrangian.", s.Adjoints)
		p.hessian = s.plan("hessian", "The Hessian of the Lagrangian.", func() (*plan.Stage, error) { return s.Hessian(p.adjoints.Stage) })
	}
	p.workLen = s.WorkLen()
	return p, s.err
}

func (s *stager) plan(name, comment string, build func() (*plan.Stage, error)) *stage {
	st, first := &stage{name: name, comment: comment}, int32(s.WorkLen())
	if s.err = cmp.Or(s.err, s.ctx.Err()); s.err == nil {
		err := s.Try(s.ctx, func() (err error) {
			if st.Stage, err = build(); err == nil {
				st.tasks, err = st.Gated(s.ctx, s.live)
			}
			return err
		})
		s.err = cmp.Or(s.ctx.Err(), err)
	}
	if s.err != nil {
		return &stage{Stage: &plan.Stage{}, cells: []sweep.Span{{}}}
	}
	st.cells = []sweep.Span{{From: first, To: int32(s.WorkLen())}}
	return st
}

// values plans a stage whose results are so many slots.
func (s *stager) values(name, comment string, build func() (*plan.Stage, error), slots int32) *stage {
	st := s.plan(name, comment, build)
	st.cells = append(st.cells, sweep.Span{From: st.Output, To: st.Output + slots})
	return st
}

func (s *stager) inner(class structure.Class, name, comment string) *stage {
	slots := s.countInner(func(c structure.Class) bool { return c == class })
	st := s.values(name, comment, func() (*plan.Stage, error) { return s.InnerValues(class) }, slots)
	st.idle = slots == 0
	return st
}

func (s *stager) countInner(wanted func(structure.Class) bool) (count int32) {
	for slot := s.FirstInner(); slot < s.NumSlots(); slot++ {
		if wanted(s.Slot(slot).Class) {
			count++
		}
	}
	return count
}

// weighted plans a stage that passes weights from the rows to the inner slots. The rows' cells are
// the caller's to fill.
func (s *stager) weighted(name, comment string, build func() (*plan.Stage, error)) *stage {
	st := s.plan(name, comment, build)
	all := st.cells[0]
	st.cells = []sweep.Span{{From: all.From, To: st.Input}, {From: st.Input + s.NumCons + 1, To: all.To}}
	st.idle = s.FirstInner() == s.NumSlots()
	return st
}

// only returns the part of the Liveness stage that one class needs. The rest would read slots that
// have not been computed.
func (s *stager) only(live *stage, class structure.Class, name, comment string) *stage {
	part := *live
	part.name, part.comment = name, comment
	part.idle = s.countInner(func(c structure.Class) bool { return c&class != 0 }) == 0
	part.tasks = slices.DeleteFunc(slices.Clone(live.tasks), func(t sweep.Task) bool {
		return t.Sweep.Gate != nil && s.Slot(t.Sweep.Gate[0]).Class&class == 0
	})
	return &part
}
