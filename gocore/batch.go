package gocore

import (
	"context"

	"amplnl/gocore/internal/engine"
)

// BatchObj writes the objective at each of some points, the rows of the row-major table xs.
//
// Like the other batches, it divides the points among [Options.Threads] goroutines and reports the
// first point that fails. A point has the same bits in any batch, but a sum may be added up in
// another order than in a single call.
func (p *Problem) BatchObj(ctx context.Context, points int, xs, objs []float64) error {
	return p.batch(ctx, &engine.Batch{Result: engine.Obj, Points: points, X: xs, Objectives: objs}, 0)
}

// BatchObjGrad writes the objective and a row of grads for each point.
func (p *Problem) BatchObjGrad(ctx context.Context, points int, xs, objs, grads []float64) error {
	return p.batch(ctx, &engine.Batch{Result: engine.ObjGrad, Points: points, X: xs, Objectives: objs, Out: grads}, p.NumVars())
}

// BatchCons writes a row of constraints for each point.
func (p *Problem) BatchCons(ctx context.Context, points int, xs, out []float64) error {
	return p.batch(ctx, &engine.Batch{Result: engine.Cons, Points: points, X: xs, Out: out}, p.NumCons())
}

// BatchJacValues writes a row of the Jacobian's entries for each point.
func (p *Problem) BatchJacValues(ctx context.Context, points int, xs, out []float64) error {
	pattern, err := p.JacPatternContext(p.building(ctx))
	if err != nil {
		return err
	}
	return p.batch(ctx, &engine.Batch{Result: engine.Jac, Points: points, X: xs, Out: out}, len(pattern.Columns))
}

func (p *Problem) batch(ctx context.Context, b *engine.Batch, width int) error {
	switch {
	case b.Points < 0:
		return badArgument("the number of points is %d", b.Points)
	case len(b.X) != b.Points*p.NumVars():
		return wrongLength("xs", len(b.X), b.Points*p.NumVars())
	case len(b.Out) != b.Points*width:
		return wrongLength("out", len(b.Out), b.Points*width)
	case len(b.Objectives) != b.Points && b.Result <= engine.ObjGrad:
		return wrongLength("objs", len(b.Objectives), b.Points)
	case overlap(b.Out, b.X) || overlap(b.Objectives, b.X) || overlap(b.Objectives, b.Out):
		return errOverlap
	}
	b.Building = p.building(ctx)
	return public(p.engine.EvaluateBatch(ctx, b))
}

// building returns the context that stops a batch's building: its own, unless the problem's has ended.
func (p *Problem) building(ctx context.Context) context.Context {
	if p.ctx.Err() != nil {
		return p.ctx
	}
	return ctx
}
