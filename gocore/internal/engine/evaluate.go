package engine

import (
	"context"
	"math"
	"math/bits"

	"amplnl/gocore/internal/graph/expr"
	"amplnl/internal/bridge"
)

// Result names what a Call computes.
type Result = bridge.Result

// The results. Those from Cons on involve the constraints.
const (
	Obj     = bridge.Obj
	ObjGrad = bridge.ObjGrad
	Cons    = bridge.Cons
	Jac     = bridge.Jac
	Jvp     = bridge.Jvp
	Vjp     = bridge.Vjp
	Hess    = bridge.Hess
	Hvp     = bridge.Hvp
)

// derivativeOrder is the order of the highest derivative in each result.
var derivativeOrder = [...]int{ObjGrad: 1, Jac: 1, Jvp: 1, Vjp: 1, Hess: 2, Hvp: 2}

// Call is one evaluation. Its slices must have the right lengths.
type Call struct {
	Result    Result
	X         []float64
	Direction []float64 // the vector that Jvp, Vjp or Hvp multiplies
	// Weights, for Hess and Hvp, has the weight of each constraint, or is nil for zeros.
	Weights   []float64
	ObjWeight float64 // for Hess and Hvp

	Out       []float64
	Objective float64 // set by Obj and ObjGrad
}

// objectiveWeight and constraintWeight return the weight of a row in the result.
func (c *Call) objectiveWeight() float64 {
	switch c.Result {
	case Obj, ObjGrad:
		return 1
	case Hess, Hvp:
		return c.ObjWeight
	}
	return 0
}

func (c *Call) constraintWeight(i int) float64 {
	switch {
	case c.Result == Cons || c.Result == Jac || c.Result == Jvp:
		return 1
	case c.Result == Vjp:
		return c.Direction[i]
	case c.Weights != nil:
		return c.Weights[i]
	}
	return 0
}

// Evaluate makes a call. Once ctx has ended, one that needs a stage to be built fails.
func (e *Engine) Evaluate(ctx context.Context, c *Call) error {
	w, err := e.acquire()
	if err != nil {
		return err
	}
	w.ctx = ctx
	err = w.evaluate(c)
	e.release(w)
	return err
}

func (w *workspace) evaluate(c *Call) error {
	w.err = nil
	s := w.script(c.Result)
	if s == nil {
		return w.err
	}
	if w.repairs.callsLeft <= 0 {
		if w.follow(s.steps, c) < 0 || w.err != nil {
			return w.err
		}
		w.current = 0
	}
	failed := w.followRepairing(s.steps, c)
	if failed < 0 || w.err != nil {
		return w.err
	}
	objective := c.Objective
	err := w.retry(c)
	if failed >= s.numValueSteps {
		c.Objective = objective // Obj would have made no third attempt, which may round differently
	}
	return err
}

// follow carries out steps, and returns the index of a step that failed, or -1. It goes on after a
// Give that fails, since a result that is not finite may still be wanted in full.
func (w *workspace) follow(steps []bridge.Step, c *Call) (failed int) {
	failed = -1
	for i := 0; i < len(steps); i++ {
		switch step := &steps[i]; step.Kind {
		case bridge.Take:
			cells, source := w.cells(step), c.X
			if step.Source == bridge.FromWeights {
				source = c.Weights
			}
			var changed bool
			switch {
			case source == nil:
				changed = updateToZeros(cells)
			case w.shares(cells):
				changed = w.pool.update(cells, source[step.Offset:])
			default:
				changed = update(cells, source[step.Offset:][:len(cells)])
			}
			if changed {
				w.current &= step.Stages
			}
		case bridge.TakeListed:
			if updateListed(w.work, c.X, step.Listed) {
				w.current &= step.Stages
			}
		case bridge.TakeObjWeight:
			if cell := &w.work[step.Cell]; math.Float64bits(*cell) != math.Float64bits(c.ObjWeight) {
				*cell = c.ObjWeight
				w.current &= step.Stages
			}
		case bridge.Copy:
			if cells := w.cells(step); w.shares(cells) {
				w.pool.update(cells, c.Direction[step.Offset:])
			} else {
				copy(cells, c.Direction[step.Offset:])
			}
		case bridge.Skip:
			if w.current&step.Stages != 0 || c.zeroWeights()&step.Stages != 0 {
				i += int(step.Len)
			}
		case bridge.Ensure:
			if missing := step.Stages &^ w.current; missing != 0 && !w.runAll(missing) {
				return i
			}
		case bridge.Run:
			if s := w.prepare(stageID(bits.TrailingZeros32(uint32(step.Stages)))); s != nil {
				w.run(s)
			}
			if w.err != nil {
				return i
			}
		case bridge.Check:
			if rows := w.cells(step); w.copyOut(rows, rows) {
				w.current |= step.Stages
			} else if c.weighsNonFinite(rows) {
				return i
			}
		case bridge.Give:
			if cells := w.cells(step); w.current&step.Stages != 0 && !w.shares(cells) {
				copy(c.Out[step.Offset:], cells)
			} else if w.copyOut(c.Out[step.Offset:][:len(cells)], cells) {
				w.current |= step.Stages
			} else {
				failed = i
			}
		case bridge.GiveZeros:
			clear(c.Out[step.Offset:][:step.Len])
		case bridge.GiveObjective:
			if c.Objective = w.work[step.Cell]; !expr.IsFinite(c.Objective) {
				w.current &^= step.Stages
				return i
			}
			w.work[step.Offset] = c.Objective
			w.current |= step.Stages
		}
	}
	return failed
}

func (w *workspace) cells(step *bridge.Step) []float64 {
	first := int(step.Cell)
	return w.work[first : first+int(step.Len)]
}

// zeroWeights says which rows a Hessian need not evaluate.
func (c *Call) zeroWeights() (flags stageSet) {
	if c.ObjWeight == 0 {
		flags |= zeroObjWeight
	}
	if c.Weights == nil {
		flags |= zeroConWeights
	}
	return flags
}

// weighsNonFinite reports whether a constraint that counts in the call has no finite value.
func (c *Call) weighsNonFinite(rows []float64) bool {
	for i, value := range rows {
		if !expr.IsFinite(value) && c.constraintWeight(i) != 0 {
			return true
		}
	}
	return false
}
