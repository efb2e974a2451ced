package engine

import (
	"amplnl/gocore/internal/compile/structure"
	"amplnl/gocore/internal/compile/sweep"
	"amplnl/internal/bridge"
)

// script lists all that a call does. Its first steps compute the rows and check them, since a
// derivative can be finite where its function does not exist, as that of log is left of 0. The
// remaining steps compute the derivatives.
type script struct {
	steps         []bridge.Step
	numValueSteps int
}

// script returns the script of a result, or nil after an error.
func (w *workspace) script(result Result) *script {
	if s := w.scripts[result]; s != nil {
		return s
	}
	return w.writeScript(result)
}

// writeScript prepares the stages whose cells the steps name. The others wait until they first run.
func (w *workspace) writeScript(result Result) *script {
	var final, weights *stage
	if result >= Hess {
		weights = w.prepare(adjoints)
	}
	if derivativeOrder[result] > 0 {
		final = w.prepare(finalStages[result])
	}
	if w.err != nil {
		return nil
	}
	s := scriptWriter{Engine: w.Engine, steps: make([]bridge.Step, 0, 8)}
	s.values(result, final)
	numValueSteps := len(s.steps)
	s.derivatives(result, final, weights)
	w.scripts[result] = &script{s.steps, numValueSteps}
	return w.scripts[result]
}

type scriptWriter struct {
	*Engine
	steps []bridge.Step
}

func (s *scriptWriter) values(result Result, final *stage) {
	vars, rows, slot := s.Structure.NumVars, s.Structure.NumCons, s.Structure.ObjectiveSlot()
	giveObjective := func(stages stageSet, cell int32) {
		s.ensure(stages)
		s.add(bridge.Step{Kind: bridge.GiveObjective, Cell: cell, Offset: slot, Len: 1, Stages: 1 << objective})
	}
	checkConstraints := func() {
		s.ensure(forConstraints | 1<<constraints)
		s.add(bridge.Step{Kind: bridge.Check, Cell: vars, Len: rows, Stages: consChecked})
	}

	s.takeX(result)
	switch result {
	case Obj:
		giveObjective(forObjective|1<<objective, slot)
	case ObjGrad: // the gradient's program computes the value too, which then serves Obj
		giveObjective(forObjective|1<<gradient, final.Output+slot)
	case Cons:
		s.ensure(forConstraints | 1<<constraints)
		s.add(bridge.Step{Kind: bridge.Give, Cell: vars, Len: rows, Stages: consChecked})
	case Jac, Jvp, Vjp:
		s.unless(consChecked, checkConstraints)
	case Hess, Hvp:
		s.ensure(forObjective | forConstraints)
		s.unless(1<<objective|zeroObjWeight, func() { giveObjective(1<<objective, slot) })
		s.unless(consChecked|zeroConWeights, checkConstraints)
		// Rows of weight 0 are not checked, but what their derivatives recall must be of this point.
		if s.planner.Keeps(structure.Objective) {
			s.unless(1<<objective|1<<hessian|1<<hvpFactors, func() { s.run(objective) })
		}
		if s.planner.Keeps(structure.Constraints) {
			s.ensure(1 << constraints)
		}
	}
}

// takeX reads the variables that a result depends on.
func (s *scriptWriter) takeX(result Result) {
	if len(s.fewSharedVars)+len(s.fewOtherVars) > 0 {
		s.add(bridge.Step{Kind: bridge.TakeListed, Listed: s.fewSharedVars, Len: int32(len(s.fewSharedVars)), Stages: steady})
		if result >= Cons {
			s.add(bridge.Step{Kind: bridge.TakeListed, Listed: s.fewOtherVars, Len: int32(len(s.fewOtherVars)), Stages: steady | ofObjective})
		}
		if result < Cons || result >= Hess {
			s.take(bridge.FromX, 0, s.objectiveVars, steady|ofConstraints)
		}
		return
	}
	s.take(bridge.FromX, 0, s.objectiveVars, steady)
	if result >= Cons {
		s.take(bridge.FromX, 0, s.otherVars, steady|ofObjective)
	}
}

func (s *scriptWriter) derivatives(result Result, final, weights *stage) {
	vars, rows := s.Structure.NumVars, s.Structure.NumCons
	give := func(length int32) { s.add(bridge.Step{Kind: bridge.Give, Cell: final.Output, Len: length}) }

	if result >= Hess {
		s.take(bridge.FromWeights, weights.Input, weights.Curved, ^weighted)
		s.add(bridge.Step{Kind: bridge.TakeObjWeight, Cell: weights.Input + rows, Len: 1, Stages: ^weighted})
	}
	switch result {
	case ObjGrad:
		s.giveSpans(final.Output, s.objectiveVars)
	case Jac:
		s.giveMatrix(final, 1<<jacobian, final.IsSteady, jacobianKept)
	case Jvp:
		s.add(bridge.Step{Kind: bridge.Copy, Cell: final.Input, Len: vars})
		s.run(jvp)
		give(rows)
	case Vjp:
		s.add(bridge.Step{Kind: bridge.Copy, Cell: final.Input, Len: rows})
		s.run(vjp)
		give(vars)
	case Hess:
		s.giveMatrix(final, 1<<adjoints|1<<hessian, final.IsSteady && weights.IsSteady, hessianKept)
	case Hvp:
		s.ensure(1<<adjoints | 1<<hvpFactors)
		for _, span := range final.Curved {
			s.add(bridge.Step{Kind: bridge.Copy, Cell: final.Input + span.From, Offset: span.From, Len: span.To - span.From})
		}
		s.run(hvp)
		s.giveSpans(final.Output, final.Curved)
	}
}

// giveMatrix computes a matrix by some stages, and gives it. One that does not depend on x is kept from point to point.
func (s *scriptWriter) giveMatrix(final *stage, stages stageSet, isSteady bool, kept stageSet) {
	give := bridge.Step{Kind: bridge.Give, Cell: final.Output, Len: int32(len(final.Pattern.Columns))}
	if isSteady {
		s.unless(kept, func() { s.ensure(stages) })
		give.Stages = kept
	} else {
		s.ensure(stages)
	}
	s.add(give)
}

// add appends a step, unless it has no cells.
func (s *scriptWriter) add(step bridge.Step) {
	if step.Len > 0 {
		s.steps = append(s.steps, step)
	}
}

func (s *scriptWriter) ensure(stages stageSet) {
	if stages &^= s.absent; stages != 0 {
		s.steps = append(s.steps, bridge.Step{Kind: bridge.Ensure, Stages: stages})
	}
}

func (s *scriptWriter) run(id stageID) {
	s.steps = append(s.steps, bridge.Step{Kind: bridge.Run, Stages: 1 << id})
}

// unless has the steps that body writes skipped while any of some stages is current.
func (s *scriptWriter) unless(current stageSet, body func()) {
	at := len(s.steps)
	s.steps = append(s.steps, bridge.Step{Kind: bridge.Skip, Stages: current})
	body()
	s.steps[at].Len = int32(len(s.steps) - at - 1)
}

// take reads spans of a source into the cells from first on. After a change only kept stays current.
func (s *scriptWriter) take(source bridge.Source, first int32, spans []sweep.Span, kept stageSet) {
	for _, span := range spans {
		s.add(bridge.Step{
			Kind: bridge.Take, Source: source, Cell: first + span.From, Offset: span.From, Len: span.To - span.From, Stages: kept,
		})
	}
}

// giveSpans gives a result that has an entry for each variable, and is 0 outside some spans.
func (s *scriptWriter) giveSpans(first int32, spans []sweep.Span) {
	for span := range sweep.Gaps(spans, s.Structure.NumVars) {
		s.add(bridge.Step{Kind: bridge.GiveZeros, Offset: span.From, Len: span.To - span.From})
	}
	for _, span := range spans {
		s.add(bridge.Step{Kind: bridge.Give, Cell: first + span.From, Offset: span.From, Len: span.To - span.From})
	}
}
