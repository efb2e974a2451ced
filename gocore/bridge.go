package gocore

import (
	"context"
	"slices"

	"amplnl/gocore/internal/analysis"
	"amplnl/gocore/internal/engine"
	"amplnl/gocore/internal/format/snapshot"
	"amplnl/gocore/internal/graph/expr"
	"amplnl/gocore/internal/graph/model"
	"amplnl/internal/bridge"
	"amplnl/internal/kkt"
	"amplnl/internal/sparse/ldl"
)

func init() {
	bridge.ParseSnapshot = parseSnapshot
	bridge.ExportScript = func(p *Problem, result bridge.Result) *bridge.Scripts { return p.engine.ExportScript(result) }
	bridge.BlameOriginal = blameOriginal
	bridge.HasRestrictedDomain = hasRestrictedDomain
	bridge.HasSuffix = func(p *Problem, name string) bool {
		return slices.ContainsFunc(p.model.Suffixes, func(s model.Suffix) bool { return s.Name == name })
	}
	bridge.Analyses = func(p *Problem) *ldl.Memo { return p.analyses }
	bridge.CloseLast = func(p *Problem) bool { return p.engine.Close() }
	bridge.Classify = classify
	bridge.NonlinearVariables = nonlinearVariables
	bridge.Hazards = hazards
	bridge.DomainBounds = domainBounds
}

// parseSnapshot is Parse for the model in a pickle of format 2. Parse itself must not accept a
// snapshot, whose graph is not checked.
func parseSnapshot(ctx context.Context, source Source, options Options) (*Problem, error) {
	m, err := snapshot.Restore(source.NL)
	if err != nil {
		return nil, err
	}
	p, err := compile(ctx, m, &options)
	return p, public(err)
}

func blameOriginal(presolved, original *Problem) {
	r := presolved.reduction.inner
	now, _ := original.written() // Presolve has made it
	presolved.engine.Original = &engine.Original{
		Model: now.model, Reduced: now.reduced, Rows: r.Rows, Substituted: r.SubstitutedRows(), Point: r.PointToBlame,
	}
}

func classify(p *Problem) kkt.Class {
	reduced := p.engine.Reduced
	a := p.anyValues // a template counts as nonlinear, which spares expanding it
	class := kkt.Class{HasKinks: analysis.HasKinks(reduced)}
	if p.Objective() >= 0 {
		class.ObjectiveDegree = int(a.Degree(reduced.Objectives[p.Objective()]))
	}
	for _, root := range reduced.Constraints {
		class.RowDegree = max(class.RowDegree, int(a.Degree(root)))
	}
	return class
}

func nonlinearVariables(p *Problem) []bool {
	return p.anyValues.NonlinearVariables(p.rowsIn(p.anyValues))
}

// rowsIn returns the nodes of the constraints, and then that of the objective in use.
func (p *Problem) rowsIn(a *analysis.Analyzer) []expr.ID {
	if p.Objective() < 0 {
		return a.Constraints
	}
	return append(slices.Clip(a.Constraints), a.Objectives[p.Objective()])
}

func hazards(ctx context.Context, p *Problem, x, lower, upper []float64) ([]bridge.Hazard, error) {
	a, err := p.analyzer()
	if err != nil {
		return nil, public(err)
	}
	return a.Hazards(ctx, p.rowsIn(a), x, lower, upper)
}

func hasRestrictedDomain(p *Problem) bool { return analysis.HasRestrictedDomain(p.engine.Reduced) }

func domainBounds(p *Problem, lower, upper []float64) (atLower, atUpper []int32, err error) {
	for _, bounds := range [...][]float64{lower, upper} {
		if len(bounds) != p.NumVars() {
			return nil, nil, wrongLength("a vector of bounds", len(bounds), p.NumVars())
		}
	}
	if !hasRestrictedDomain(p) {
		return nil, nil, nil
	}
	analyzer := p.analyzerOf(p.engine.Reduced) // which spares writing the parameters in
	if p.model.Plain != nil || len(p.model.Templates) > 0 {
		if analyzer, err = p.analyzer(); err != nil {
			return nil, nil, public(err)
		}
	}
	atLower, atUpper = analyzer.DomainBounds(lower, upper)
	return atLower, atUpper, nil
}
