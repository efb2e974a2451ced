package gocore

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"amplnl/gocore/internal/analysis"
)

// Summary classifies a problem, and says how the engine has cut it up.
type Summary struct {
	// Class is LP, QP, QCQP or NLP, or with complementarity conditions MCP or MPCC. MI comes before
	// it if there are integer variables, and +logic after it if there are logical constraints.
	Class string
	// ObjectiveDegree is 0, 1, 2, or 3 for anything else. RowsByDegree counts the constraints likewise.
	ObjectiveDegree int
	RowsByDegree    [4]int
	// Convex says that the problem is proved convex, and ConvexRelaxation that it is once integrality
	// is dropped. Obstacle says what stood in the way of Convex.
	Convex, ConvexRelaxation bool
	Obstacle                 string
	// Families counts the engine's vector loops, and Lanes their iterations. Intermediates counts the
	// values that are computed once for all their users, and Funnels those of them whose gradient the
	// Jacobian keeps, or is -1 if the Jacobian is over its limit.
	Families, Lanes, Intermediates, Funnels int
}

// Summary examines every row.
func (p *Problem) Summary(ctx context.Context) (Summary, error) {
	rows, err := p.analyzer()
	if err != nil {
		return Summary{}, public(err)
	}
	goal, objective, err := p.function(ObjectiveRow)
	if err != nil {
		return Summary{}, public(err)
	}
	s := Summary{ObjectiveDegree: int(goal.Degree(objective.Root))}
	for _, root := range rows.Constraints {
		s.RowsByDegree[rows.Degree(root)]++
	}
	integer := slices.Contains(p.model.Integer, true)
	s.Class = p.class(&s, integer)

	switch {
	case len(p.model.Complementarity) > 0:
		s.Obstacle = "it has complementarity conditions"
	case p.NumLogical() > 0:
		s.Obstacle = "it has logical constraints"
	case !goal.IsConvex(ctx, objective):
		s.Obstacle = "no proof for the objective"
	default:
		if row := rows.FirstNonconvexRow(ctx); row >= 0 {
			s.Obstacle = fmt.Sprintf("no proof for constraint %d (%s)", row, p.model.ConName(row))
		}
	}
	if s.ConvexRelaxation = s.Obstacle == ""; s.ConvexRelaxation && integer {
		s.Obstacle = "it has integer variables"
	}
	s.Convex = s.Obstacle == ""

	cut := p.engine.Structure
	s.Families, s.Intermediates = len(cut.Families), int(cut.NumSlots()-cut.FirstInner())
	for _, family := range cut.Families {
		s.Lanes += family.Lanes()
	}
	s.Funnels, err = p.engine.Funnels(ctx)
	if _, tooLarge := errors.AsType[*LimitError](public(err)); tooLarge {
		s.Funnels, err = -1, nil
	}
	return s, errors.Join(public(err), ctx.Err())
}

func (p *Problem) class(s *Summary, integer bool) (class string) {
	objective, pairs := analysis.Degree(s.ObjectiveDegree), len(p.model.Complementarity)
	switch {
	case pairs > 0 && pairs == p.NumCons() && objective == analysis.DegreeConstant:
		class = "MCP"
	case pairs > 0:
		class = "MPCC"
	case objective == analysis.DegreeHigher || s.RowsByDegree[analysis.DegreeHigher] > 0:
		class = "NLP"
	case s.RowsByDegree[analysis.DegreeQuadratic] > 0:
		class = "QCQP"
	case objective == analysis.DegreeQuadratic:
		class = "QP"
	default:
		class = "LP"
	}
	if integer {
		class = "MI" + class
	}
	if p.NumLogical() > 0 {
		class += "+logic"
	}
	return class
}
