package gocore

import (
	"context"

	"amplnl/gocore/internal/analysis"
	"amplnl/gocore/internal/expr"
	"amplnl/gocore/internal/reduce"
)

// ObjectiveRow, in place of a constraint's index, means the objective that [Problem.Obj] evaluates:
// negated if the model maximises, and 0 if it has none.
const ObjectiveRow = -1

type (
	// Node is an operation Op on the earlier nodes Args of an expression. A number has its value in
	// Numbers, and a "linear" node its coefficients. Var and Name identify a variable; Name also holds
	// a called function's name, or a string.
	Node = analysis.Node

	// Vector is a sparse vector: rising Indices, and their Values.
	Vector = analysis.Vector

	// Quadratic is ½ xᵀQx + Linear·x + Constant. Pattern and Values give the lower triangle of Q.
	Quadratic = analysis.Quadratic

	// Group is a term θ(Σ fⱼ(Uⱼ x)), with an entry in Elements for each fⱼ. If it is Trivial, θ only
	// adds a constant.
	Group = analysis.Group

	// Element is a function f(U x), where U is given by rows.
	Element = analysis.Element

	// Piece describes the θ of a [Group] or the f of an [Element]. As a function of x it is Weight
	// times a Node of [Problem.Expression], unless Node is -1: the trivial group, or a group's linear
	// part. Value, Gradient and Hessian (full, by rows) are in the piece's own arguments.
	Piece = analysis.Piece

	// Indicator is a part of logical constraint Row: x[Var] = Value implies Lower <= Coefs·x <= Upper.
	Indicator = analysis.Indicator

	// Curvature is what has been proved of a function, on the points within the variables' bounds at
	// which it is defined.
	Curvature = analysis.Curvature
)

// The curvatures. Neither means that a counterexample to each of Convex and Concave was found.
const (
	Unknown  = analysis.Unknown
	Constant = analysis.Constant
	Linear   = analysis.Linear
	Convex   = analysis.Convex
	Concave  = analysis.Concave
	Neither  = analysis.Neither
)

// newAnalyzer is where analysis gets its graph: for a recorded model, with its plain formulas and
// with its templates written out.
func (p *Problem) newAnalyzer() (_ *analysis.Analyzer, err error) {
	m := p.model
	if m.Plain == nil && len(m.Templates) == 0 {
		return p.analyzerOf(p.engine.Reduced), nil
	}
	if m.Plain != nil {
		if m, err = m.Plain(); err != nil {
			return nil, err
		}
	}
	if m, err = m.Expanded(); err != nil {
		return nil, err
	}
	reduced, err := reduce.Reduce(m, nil)
	if err != nil {
		return nil, err
	}
	return p.analyzerOf(reduced), nil
}

func (p *Problem) analyzerOf(reduced *reduce.Model) *analysis.Analyzer {
	return analysis.New(reduced, p.model, p.engine.Plan.MaxHessianEntries)
}

// function returns a constraint's body or the objective, with the analyzer that knows it.
func (p *Problem) function(row int) (*analysis.Analyzer, analysis.Function, error) {
	f := analysis.Function{Sign: 1}
	if row != ObjectiveRow {
		if err := p.checkIndex(row); err != nil {
			return nil, f, err
		}
	} else if p.Objective() < 0 {
		zero := expr.NewGraph(p.NumVars(), 1)
		f.Root = zero.Const(0)
		return p.analyzerOf(&reduce.Model{Graph: zero}), f, nil
	}
	a, err := p.analyzer()
	switch {
	case err != nil:
	case row != ObjectiveRow:
		f.Root = a.Constraints[row]
	case p.Maximize():
		f = analysis.Function{Root: a.Objectives[p.Objective()], Sign: -1}
	default:
		f.Root = a.Objectives[p.Objective()]
	}
	return a, f, err
}

// Expression returns the nodes of a row, operands first and the root last. A defined variable is
// there once, however many users it has.
func (p *Problem) Expression(ctx context.Context, row int) ([]Node, error) {
	a, f, err := p.function(row)
	if err != nil {
		return nil, err
	}
	return a.Expression(ctx, f)
}

// Quadratic returns a row's coefficients, or nil if it is not written as a polynomial of degree 2 or
// less. [Limits.MaxHessianEntries] applies to Q.
func (p *Problem) Quadratic(ctx context.Context, row int) (*Quadratic, error) {
	a, f, err := p.function(row)
	if err != nil {
		return nil, err
	}
	return a.Quadratic(ctx, f)
}

// Elements returns a row in group partially separable form, as the groups whose sum it is. Unless x
// is nil, every [Piece] is evaluated there; what does not exist at x is NaN or infinite.
func (p *Problem) Elements(ctx context.Context, row int, x []float64) ([]Group, error) {
	if x != nil && len(x) != p.NumVars() {
		return nil, wrongLength("x", len(x), p.NumVars())
	}
	a, f, err := p.function(row)
	if err != nil {
		return nil, err
	}
	return a.Elements(ctx, f, x)
}

// Indicators returns the logical constraints that can be stated wholly as indicator constraints.
func (p *Problem) Indicators(ctx context.Context) ([]Indicator, error) {
	a, err := p.analyzer()
	if err != nil {
		return nil, err
	}
	return a.Indicators(ctx)
}

// Bounds encloses a row's values within the variables' bounds. If it finds the row to be defined
// nowhere there, lower is +Inf and upper is -Inf.
func (p *Problem) Bounds(row int) (lower, upper float64, err error) {
	a, f, err := p.function(row)
	if err != nil {
		return 0, 0, err
	}
	r := a.Bounds(f)
	return r.Lo, r.Hi, nil
}

// Curvature classifies a row. Integrality is ignored.
func (p *Problem) Curvature(ctx context.Context, row int) (Curvature, error) {
	a, f, err := p.function(row)
	if err != nil {
		return Unknown, err
	}
	return a.Curvature(ctx, f)
}
