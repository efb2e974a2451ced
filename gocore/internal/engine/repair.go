package engine

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"amplnl/gocore/internal/backend/extended"
	"amplnl/gocore/internal/compile/oplist"
	"amplnl/gocore/internal/compile/plan"
	"amplnl/gocore/internal/compile/sweep"
	"amplnl/gocore/internal/graph/expr"
	"amplnl/internal/bridge"
)

// A call's second attempt runs its programs with sieves, and repairs the outputs that those hold back. So a
// few awkward lanes cost only those lanes. Where the first attempt is finite, the second has the same bits.
// A workspace that has just needed repairs may therefore skip the first.

// repairPatience is how many calls without a repair end the skipping. It spans an iteration of a solver.
const repairPatience = 64

// repairs is a workspace's state for second attempts.
type repairs struct {
	// callsLeft counts down the calls that begin with the second attempt.
	callsLeft int
	// call is a copy of the call, while its second attempt is under way. hasLiveness says that its gates are known.
	call                    Call
	isUnderWay, hasLiveness bool

	// values has the result of each instruction in the evaluated lane.
	evaluated      laneOf
	values         []float64
	extendedValues []extended.Number
}

// followRepairing is follow, for the second attempt.
func (w *workspace) followRepairing(steps []bridge.Step, c *Call) (failed int) {
	r := &w.repairs
	r.call, r.isUnderWay, r.hasLiveness, r.callsLeft = *c, true, false, r.callsLeft-1
	if failed = w.follow(steps, c); failed >= 0 {
		r.callsLeft = 0
	}
	r.call, r.isUnderWay, r.evaluated = Call{}, false, laneOf{}
	return failed
}

// sieved returns the sieved form of a stage, which it makes on first use.
func (e *Engine) sieved(ctx context.Context, s *stage) (*stage, error) {
	return buildOnce(ctx, e, &s.sieved, func() (*stage, error) {
		program, err := e.planner.Sieve(ctx, s.Program)
		if err != nil {
			return nil, err
		}
		executables, err := e.Backend.Compile(ctx, program)
		if err != nil {
			return nil, err
		}
		e.workLen.Store(int64(e.planner.WorkLen()))
		return &stage{Stage: plan.Stage{Program: program}, workLen: e.planner.WorkLen(), plain: executables[0]}, nil
	})
}

// runRepairing is run, for the second attempt. Threads share one wave at a time, since a repair adds to its cell before
// any later wave does.
func (w *workspace) runRepairing(s *stage) {
	sieved, err := w.sieved(w.ctx, s)
	if err != nil {
		w.err = err
		return
	}
	w.makeRoomFor(sieved)
	s.ResetIn(w.work)
	next := 0
	for _, wave := range s.Waves {
		isShared := wave.Parallel && w.pool != nil && s.batches != nil
		if isShared {
			w.pool.share(wave.End-next, runner(sieved.plain, w.work, next))
		}
		for ; next < wave.End; next++ {
			if !isShared {
				sieved.plain.Run(w.work, w.scratch, next, next+1)
			}
			if task := &sieved.Tasks[next]; task.Sweep != nil {
				w.repairTask(s, task)
			}
		}
	}
}

func (w *workspace) repairTask(s *stage, task *sweep.Task) {
	for number, port := range task.Sweep.Marks() {
		for lane := task.From; lane < task.To; lane++ {
			// A repair may replace the work array.
			if lane += leadingZeros(w.work[int(port.Base)+lane : int(port.Base)+task.To]); lane < task.To {
				heldBack := math.Float64bits(w.work[port.Cell(lane)])
				w.repairLane(laneOf{s, task.Sweep, lane}, number*sweep.OutputsPerMark, heldBack)
			}
		}
	}
}

// leadingZeros counts the cells before the first that has a bit set.
func leadingZeros(cells []float64) int {
	var zeros [64]float64
	count := 0
	for ; count+len(zeros) <= len(cells) && sameBits(cells[count:][:len(zeros)], zeros[:]); count += len(zeros) {
	}
	for ; count < len(cells) && math.Float64bits(cells[count]) == 0; count++ {
	}
	return count
}

// laneOf is a lane of a sweep of a stage.
type laneOf struct {
	stage *stage
	*sweep.Sweep
	lane int
}

func (w *workspace) leaf(l laneOf, in *oplist.Instr) float64 {
	if in.Op == expr.Param {
		return l.Params[in.Args[0]][l.lane]
	}
	return w.work[l.Reads[in.Args[0]].Cell(l.lane)]
}

// repairLane writes the outputs that a mark names, counted from first. Each is what float64 gives, or else
// 0 behind a shut gate, or else what extended range gives, or else not finite after all.
func (w *workspace) repairLane(l laneOf, first int, heldBack uint64) {
	r, isGated := &w.repairs, l.Gate != nil
	r.callsLeft = repairPatience
	// A row's gate is quicker to ask than the lane is to compute, but an inner slot's takes a pass over the model.
	if isGated && (l.Gate[l.lane] < w.Structure.FirstInner() || !w.isFinite(l)) && w.isShut(l.Gate[l.lane]) {
		return
	}
	w.evalLane(l)
	r.extendedValues = r.extendedValues[:0]
	for ; heldBack != 0; heldBack &= heldBack - 1 {
		output := first + bits.TrailingZeros64(heldBack)
		value, port := r.values[l.WholeCode().Outputs[output]], &l.Writes[output]
		switch isObjective := w.isObjective(l, output); {
		case isObjective && l.Lanes == 1: // Obj and ObjGrad bundle differently, and would add it in different orders
			value = math.NaN()
		case isGated && !isObjective && !expr.IsFinite(value):
			value = w.extendOutput(l, output)
		}
		if port.Store {
			w.work[port.Cell(l.lane)] = value
		} else {
			w.work[port.Cell(l.lane)] += value
		}
	}
}

// evalLane computes a lane in float64, unless it was the last to be.
func (w *workspace) evalLane(l laneOf) {
	if r := &w.repairs; r.evaluated != l {
		r.values, r.evaluated = l.WholeCode().Eval(r.values, func(in *oplist.Instr) float64 { return w.leaf(l, in) }), l
	}
}

func (w *workspace) isFinite(l laneOf) bool {
	w.evalLane(l)
	return !slices.ContainsFunc(l.WholeCode().Outputs[:len(l.Code.Outputs)-l.Kept], func(id oplist.ID) bool { return !expr.IsFinite(w.repairs.values[id]) })
}

// isObjective reports an output that is a term of the objective's value.
func (w *workspace) isObjective(l laneOf, output int) bool {
	slot := w.Structure.ObjectiveSlot()
	switch {
	case l.stage != w.prepared[gradient]:
		return l.stage == w.prepared[objective] && l.Writes[output].Cell(l.lane) == slot
	case l.Gate == nil:
		return l.Writes[output].Cell(l.lane) == l.stage.Output+slot
	}
	return output == 0 && l.Gate[l.lane] == slot
}

// isShut reports whether only rows of weight 0, or branches not taken, depend on a slot.
func (w *workspace) isShut(slot int32) bool {
	s, r := w.Structure, &w.repairs
	switch {
	case slot < s.ObjectiveSlot():
		return r.call.constraintWeight(int(slot-s.NumVars)) == 0
	case slot == s.ObjectiveSlot():
		return r.call.objectiveWeight() == 0
	}
	live := w.prepare(liveness)
	if live != nil && !r.hasLiveness {
		r.hasLiveness = true // its own lanes may ask, but only about slots above them, which are done
		w.runLiveness(live, &r.call)
	}
	return w.err == nil && w.work[live.Output+slot] == 0
}

// extendOutput computes a derivative in extended range, or gives NaN if the rest of the call may need that
// range too. A guard stands for more than its own lane: where a value is huge, the factors that meet it in
// other lanes may have underflowed.
func (w *workspace) extendOutput(l laneOf, output int) float64 {
	s, r := w.Structure, &w.repairs
	// A lane between variables and a row meets no other, unless its outputs are the factors of a product.
	isAlone := l.Gate[l.lane] < s.FirstInner() && l.stage != w.prepared[hvpFactors] && l.stage != w.prepared[hvp]
	firstGiven, firstDerivative := s.NumSlots(), s.NumSlots()+int32(len(s.Givens))
	for i := range l.Reads { // a constant derivative in a slot does not read the slot
		cell := l.Reads[i].Cell(l.lane)
		isAlone = isAlone && (cell < s.NumVars || cell >= firstGiven)
	}
	isModerate := true
	for _, in := range l.WholeCode().Code {
		if in.Op != expr.Var {
			continue
		}
		cell := l.Reads[in.Args[0]].Cell(l.lane)
		size := math.Abs(w.work[cell])
		isModerate = isModerate && size < plan.HugeSlot && (cell < firstDerivative || size > 1/expr.Huge)
	}
	if !isAlone && !isModerate {
		return math.NaN()
	}
	if len(r.extendedValues) == 0 {
		r.extendedValues = extended.Eval(l.WholeCode(), r.extendedValues, func(in *oplist.Instr) extended.Number {
			return extended.Of(w.leaf(l, in))
		})
	}
	if value := r.extendedValues[l.WholeCode().Outputs[output]].Float(); isAlone || math.Abs(value) < plan.HugeSlot {
		return value
	}
	return math.NaN()
}
