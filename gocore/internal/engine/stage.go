package engine

import (
	"context"
	"sync"

	"amplnl/gocore/internal/interp"
	"amplnl/gocore/internal/model"
	"amplnl/gocore/internal/plan"
	"amplnl/gocore/internal/structure"
	"amplnl/gocore/internal/sweep"
)

// stageID names one of a problem's programs.
type stageID uint8

const (
	// These depend on x alone.
	sharedSlots stageID = iota
	objectiveSlots
	constraintSlots
	objective
	constraints
	gradient
	jacobian

	// These depend on the rows' weights too.
	adjoints
	hessian
	hvpFactors

	// These are run afresh by every call that needs them.
	hvp
	jvp
	vjp
	liveness

	numStages
)

var slotStages = [...]stageID{
	structure.Shared: sharedSlots, structure.Objective: objectiveSlots, structure.Constraints: constraintSlots,
}

type stageSet uint32

func setOf(ids ...stageID) (set stageSet) {
	for _, id := range ids {
		set |= 1 << id
	}
	return set
}

// stage is a compiled job.
type stage struct {
	*plan.Job
	workLen int
	plain   sweep.Executable
	// worthSharing says that the program has enough parallel work for other threads to help.
	worthSharing bool

	gating     sync.Once
	gated      sweep.Executable
	gatedTasks int
}

// stage returns a stage, which it makes on first use.
func (e *Engine) stage(id stageID) (*stage, error) {
	if s := e.stages[id].Load(); s != nil {
		return s, nil
	}
	return e.awaitStage(context.Background(), id)
}

func (e *Engine) awaitStage(ctx context.Context, id stageID) (*stage, error) {
	e.planning.Lock()
	defer e.planning.Unlock()
	return e.makeStage(ctx, id)
}

func (e *Engine) makeStage(ctx context.Context, id stageID) (*stage, error) {
	if e.stages[id].Load() == nil && e.refusals[id] == nil {
		err := e.planAndCompile(ctx, id)
		if err != nil && ctx.Err() != nil {
			return nil, ctx.Err() // not a refusal: the next call tries again
		}
		e.refusals[id] = err
	}
	return e.stages[id].Load(), e.refusals[id]
}

func (e *Engine) planAndCompile(ctx context.Context, id stageID) error {
	var weights *plan.Job
	if id == hessian || id == hvpFactors || id == hvp {
		s, err := e.makeStage(ctx, adjoints)
		if err != nil {
			return err
		}
		weights = s.Job
	}

	ids, jobs := []stageID{id}, []*plan.Job{nil, nil}
	p := e.planner
	err := p.Try(ctx, func() (err error) {
		switch id {
		case sharedSlots:
			jobs[0], err = p.InnerValues(structure.Shared)
		case objectiveSlots:
			jobs[0], err = p.InnerValues(structure.Objective)
		case constraintSlots:
			jobs[0], err = p.InnerValues(structure.Constraints)
		case objective:
			jobs[0], err = p.Objective()
		case constraints:
			jobs[0], err = p.Constraints()
		case gradient:
			jobs[0], err = p.Gradient()
		case jacobian:
			jobs[0], err = p.Jacobian()
		case adjoints:
			jobs[0], err = p.Adjoints()
		case hessian:
			jobs[0], err = p.Hessian(weights)
		case hvpFactors, hvp:
			ids = []stageID{hvpFactors, hvp}
			jobs[0], jobs[1], err = p.HessianProduct(weights)
		case jvp:
			jobs[0], err = p.Jvp()
		case vjp:
			jobs[0], err = p.Vjp()
		default:
			jobs[0], err = p.Liveness()
		}
		return err
	})
	if err != nil {
		return err
	}

	programs := make([]*sweep.Program, len(ids))
	for i := range ids {
		if e.points > 1 {
			jobs[i].Program = jobs[i].Widen(int32(e.points))
		}
		programs[i] = jobs[i].Program
	}
	executables, err := e.Backend.Compile(programs...)
	if err != nil {
		return err
	}
	workLen := p.WorkLen() * e.points
	e.workLen.Store(int64(workLen))
	for i, id := range ids {
		e.stages[id].Store(&stage{
			Job: jobs[i], workLen: workLen, plain: executables[i],
			worthSharing: isWorthSharing(programs[i]),
		})
	}
	return nil
}

// careful returns the gated tasks of the stage, for the portable back end, and their number.
func (s *stage) careful(live int32) (sweep.Executable, int) {
	s.gating.Do(func() {
		tasks := s.Gated(live)
		s.gated, s.gatedTasks = interp.Compile(tasks), len(tasks)
	})
	return s.gated, s.gatedTasks
}

// JacPattern returns the entries of the Jacobian.
func (e *Engine) JacPattern(ctx context.Context) (model.Pattern, error) {
	return e.pattern(ctx, jacobian)
}

// Funnels returns the number of inner slots whose gradient the Jacobian keeps.
func (e *Engine) Funnels(ctx context.Context) (int, error) {
	if _, err := e.JacPattern(ctx); err != nil {
		return 0, err
	}
	return e.stages[jacobian].Load().Funnels, nil
}

// HessPattern returns the entries of the Hessian's lower triangle.
func (e *Engine) HessPattern(ctx context.Context) (model.Pattern, error) {
	return e.pattern(ctx, hessian)
}

func (e *Engine) pattern(ctx context.Context, id stageID) (model.Pattern, error) {
	if s := e.stages[id].Load(); s != nil {
		return s.Pattern, nil
	}
	// Holding a workspace keeps Close from freeing the back end while it compiles.
	w, err := e.acquire()
	if err != nil {
		return model.Pattern{}, err
	}
	defer e.release(w)
	s, err := e.awaitStage(ctx, id)
	if err != nil {
		return model.Pattern{}, err
	}
	return s.Pattern, nil
}
