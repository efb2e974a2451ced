package engine

import (
	"context"
	"sync/atomic"

	"amplnl/gocore/internal/backend/interp"
	"amplnl/gocore/internal/compile/plan"
	"amplnl/gocore/internal/compile/structure"
	"amplnl/gocore/internal/compile/sweep"
	"amplnl/gocore/internal/graph/model"
	"amplnl/internal/bridge"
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

// stageSet has a bit for each stage, and above those the flags.
type stageSet = bridge.StageSet

const (
	// consChecked says that the constraints are current and have been found finite.
	consChecked stageSet = 1 << (numStages + iota)
	// These say that a matrix which does not depend on x has been computed and found finite.
	jacobianKept
	hessianKept
	// These flags describe a call, and are never current. They let Go skip rows that do not count. C
	// evaluates those rows too, and leaves the call to Go if they are not finite.
	zeroObjWeight
	zeroConWeights
)

const (
	forObjective   stageSet = 1<<sharedSlots | 1<<objectiveSlots
	ofObjective    stageSet = forObjective | 1<<objective | 1<<gradient
	forConstraints stageSet = 1<<sharedSlots | 1<<constraintSlots
	ofConstraints  stageSet = forConstraints | 1<<constraints | 1<<jacobian | consChecked
	weighted       stageSet = 1<<adjoints | 1<<hessian | 1<<hvpFactors | hessianKept
	steady         stageSet = jacobianKept | hessianKept
)

// finalStages holds the stage whose output is each derivative.
var finalStages = [...]stageID{ObjGrad: gradient, Jac: jacobian, Jvp: jvp, Vjp: vjp, Hess: hessian, Hvp: hvp}

func setOf(ids ...stageID) (set stageSet) {
	for _, id := range ids {
		set |= 1 << id
	}
	return set
}

// stage is a plan.Stage that is compiled.
type stage struct {
	plan.Stage
	workLen int
	plain   sweep.Executable
	// batches is nil unless there are other threads, and enough parallel work for them to help.
	batches []sweep.Batch

	// These are for a call's second and third attempts.
	sieved atomic.Pointer[stage]
	gated  atomic.Pointer[gatedStage]
}

// gatedStage is a stage's tasks for the third attempt at a call, in the portable back end.
type gatedStage struct {
	sweep.Executable
	tasks []sweep.Task
}

// build runs a step while no other thread builds. It does not wait for that once ctx has ended.
func (e *Engine) build(ctx context.Context, step func() error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	select {
	case e.building <- struct{}{}:
		defer func() { <-e.building }()
		return step()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// stage returns a stage, which it makes on first use.
func (e *Engine) stage(ctx context.Context, id stageID) (s *stage, err error) {
	if s = e.stages[id].Load(); s == nil {
		err = e.build(ctx, func() error {
			if err := e.plan(ctx, id); err != nil {
				return err
			}
			return e.compile(ctx)
		})
		s = e.stages[id].Load()
	}
	return s, err
}

// plan plans a stage and those that come with it, or none of them.
func (e *Engine) plan(ctx context.Context, id stageID) error {
	if e.planned[id].Load() != nil || e.refusals[id] != nil {
		return e.refusals[id]
	}
	var planned [numStages]*plan.Stage
	for i := range planned {
		planned[i] = e.planned[i].Load()
	}
	err := e.planner.Try(ctx, func() (err error) {
		if id == hessian {
			err = e.planner.CheckHessian()
		}
		for wanted, next := e.plannedWith(id), stageID(0); next < numStages && err == nil; next++ {
			if wanted&(1<<next) != 0 && planned[next] == nil {
				err = e.planOne(next, &planned)
			}
		}
		return err
	})
	if err != nil && ctx.Err() != nil {
		return ctx.Err() // not a refusal: the next call tries again
	}
	if e.refusals[id] = err; err == nil {
		for i, s := range planned {
			e.planned[i].Store(s)
		}
	}
	return err
}

// isSmall reports whether making code executable is much of the cost of building a stage. A small model
// therefore compiles several stages at once.
func (e *Engine) isSmall() bool { return e.Reduced.Graph.Size() < 1<<14 }

// plannedWith returns a stage and those that are planned along with it. A small model's Hessian brings
// the values and the gradient, which its caller is all but sure to want.
func (e *Engine) plannedWith(id stageID) stageSet {
	switch {
	case id == hessian && e.isSmall():
		return (ofObjective | forConstraints | setOf(constraints, adjoints, hessian)) &^ e.absent
	case id == hessian:
		return setOf(adjoints, hessian)
	case id == hvpFactors || id == hvp:
		return setOf(adjoints, hvpFactors) // planOne adds hvp
	}
	return setOf(id)
}

// planOne adds a stage to some that are planned, among which must be those that it reads.
func (e *Engine) planOne(id stageID, planned *[numStages]*plan.Stage) (err error) {
	var s *plan.Stage
	switch p := e.planner; id {
	case sharedSlots:
		s, err = p.InnerValues(structure.Shared)
	case objectiveSlots:
		s, err = p.InnerValues(structure.Objective)
	case constraintSlots:
		s, err = p.InnerValues(structure.Constraints)
	case objective:
		s, err = p.Objective()
	case constraints:
		s, err = p.Constraints()
	case gradient:
		s, err = p.Gradient()
	case jacobian:
		s, err = p.Jacobian()
	case adjoints:
		s, err = p.Adjoints()
	case hessian:
		s, err = p.Hessian(planned[adjoints])
	case hvpFactors:
		s, planned[hvp], err = p.HessianProduct(planned[adjoints])
	case jvp:
		s, err = p.Jvp()
	case vjp:
		s, err = p.Vjp()
	default:
		s, err = p.Liveness()
	}
	planned[id] = s
	return err
}

// compile compiles all the stages that are so far only planned.
func (e *Engine) compile(ctx context.Context) error {
	var made [numStages]*stage
	programs := make([]*sweep.Program, 0, numStages)
	for id := range numStages {
		planned := e.planned[id].Load()
		if planned == nil || e.stages[id].Load() != nil {
			continue
		}
		s := &stage{Stage: *planned, workLen: e.planner.WorkLen() * e.points}
		if e.points > 1 {
			s.Program = s.Widen(int32(e.points))
		}
		if e.Dump != nil {
			e.dumpStage(id, &s.Stage)
		}
		made[id], programs = s, append(programs, s.Program)
	}
	executables, err := e.Backend.Compile(ctx, programs...)
	if err != nil {
		return err
	}
	e.workLen.Store(int64(e.planner.WorkLen() * e.points))
	for id, s := range made {
		if s != nil {
			if s.plain, executables = executables[0], executables[1:]; e.Threads > 1 && isWorthSharing(s.Program) {
				s.batches = s.Batches(e.Threads, s.workLen)
			}
			e.stages[id].Store(s)
		}
	}
	return nil
}

// gated returns the gated form of a stage, which it makes on first use.
func (e *Engine) gated(ctx context.Context, s *stage, live int32) (*gatedStage, error) {
	return buildOnce(ctx, e, &s.gated, func() (*gatedStage, error) {
		tasks, err := s.Gated(ctx, live)
		if err != nil {
			return nil, err
		}
		executable, err := interp.Compile(ctx, tasks)
		return &gatedStage{executable, tasks}, err
	})
}

// buildOnce returns what a place holds, and first fills it if it is empty. An error leaves it empty.
func buildOnce[T any](ctx context.Context, e *Engine, place *atomic.Pointer[T], step func() (*T, error)) (*T, error) {
	if known := place.Load(); known != nil {
		return known, nil
	}
	err := e.build(ctx, func() error {
		if place.Load() != nil {
			return nil
		}
		built, err := step()
		if err == nil {
			place.Store(built)
		}
		return err
	})
	return place.Load(), err
}

// JacPattern returns the entries of the Jacobian.
func (e *Engine) JacPattern(ctx context.Context) (model.Pattern, error) {
	return e.pattern(ctx, jacobian)
}

// Entries returns the number of entries in the result Jac or Hess.
func (e *Engine) Entries(ctx context.Context, of Result) (int, error) {
	if s := e.planned[finalStages[of]].Load(); s != nil {
		return len(s.Pattern.Columns), nil
	}
	pattern, err := e.pattern(ctx, finalStages[of])
	return len(pattern.Columns), err
}

// Funnels returns the number of inner slots whose gradient the Jacobian keeps.
func (e *Engine) Funnels(ctx context.Context) (int, error) {
	if _, err := e.JacPattern(ctx); err != nil {
		return 0, err
	}
	return e.planned[jacobian].Load().Funnels, nil
}

// HessPattern returns the entries of the Hessian's lower triangle.
func (e *Engine) HessPattern(ctx context.Context) (model.Pattern, error) {
	return e.pattern(ctx, hessian)
}

// pattern leaves a small model's stage to be compiled by the first evaluation that builds anything.
func (e *Engine) pattern(ctx context.Context, id stageID) (model.Pattern, error) {
	if s := e.planned[id].Load(); s != nil {
		return s.Pattern, nil
	}
	// Holding a workspace keeps Close from freeing the back end while it compiles.
	w, err := e.acquire()
	if err != nil {
		return model.Pattern{}, err
	}
	defer e.release(w)
	if e.isSmall() {
		err = e.build(ctx, func() error { return e.plan(ctx, id) })
	} else {
		_, err = e.stage(ctx, id)
	}
	if err != nil {
		return model.Pattern{}, err
	}
	return e.planned[id].Load().Pattern, nil
}
