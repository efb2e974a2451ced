package presolve

import (
	"math"
	"slices"
)

// step is a reduction that moves a multiplier when it is undone.
type step struct {
	kind     stepKind
	sides    sides // the variable's bounds that the step has set
	variable int32
	other    int32
	factor   float64
}

type stepKind uint8

const (
	// fixing removes the variable at its equal bounds.
	fixing stepKind = iota
	// pivoting removes the variable and the row other, in which it has the coefficient factor.
	pivoting
	// bounding turns the row other, which is factor × variable plus a constant, into bounds.
	bounding
	// handingOver does the same for the bounds of the variable other.
	handingOver
)

type sides uint8

const (
	lowerSide sides = 1 << iota
	upperSide
)

// holds reports whether a multiplier belongs to one of the sides.
func (s sides) holds(z float64) bool { return z < 0 && s&lowerSide != 0 || z > 0 && s&upperSide != 0 }

// Gradients gives the gradient of a row of the original, at some point. It holds until the next call.
type Gradients func(row int32) (variables []int32, slopes []float64)

// undoing finds the multipliers of what some steps have removed, in the Lagrangian f + y·c + z·x.
//
// Substitution is Gaussian elimination on the Jacobian, in which a nonlinear row counts as its
// gradient. So this repeats the elimination with the numbers at the solution, and solves with the
// transposed factors. It needs nothing of the graph, and has the fill that presolve allowed.
type undoing struct {
	steps     []step
	gradients Gradients
	times     []int32 // by variable: the step that removes it, or never
	// factors holds by step its row's slopes in the removed variables, by their times: in those removed
	// before it, as they stood then, and in those removed after it, as they stand at the step.
	factors [][]timed

	sums    []float64 // by time
	pending []int32   // a heap of the times that have a sum
	queued  []bool
	scratch []timed
	slab    slab[timed]
}

type timed struct {
	time  int32
	slope float64
}

const never = math.MaxInt32

func newUndoing(steps []step, variables int, gradients Gradients) *undoing {
	u := &undoing{
		steps: steps, gradients: gradients, times: slices.Repeat([]int32{never}, variables),
		factors: make([][]timed, len(steps)), sums: make([]float64, len(steps)), queued: make([]bool, len(steps)),
	}
	for time, s := range steps {
		if s.kind == fixing || s.kind == pivoting {
			u.times[s.variable] = int32(time)
		}
	}
	for time, s := range steps {
		if s.kind == pivoting {
			u.factors[time] = u.slab.clone(u.eliminate(s.other, int32(time)))
		}
	}
	return u
}

// eliminate takes a row through the steps before a time. The result holds until the next call.
func (u *undoing) eliminate(row, until int32) []timed {
	variables, slopes := u.gradients(row)
	for k, variable := range variables {
		if time := u.times[variable]; time != never && slopes[k] != 0 {
			u.add(time, slopes[k])
		}
	}
	u.scratch = u.scratch[:0]
	for len(u.pending) > 0 {
		time := u.popEarliest()
		slope := u.sums[time]
		if u.sums[time], u.queued[time] = 0, false; slope == 0 || time == until {
			continue
		}
		u.scratch = append(u.scratch, timed{time, slope})
		if time < until {
			for _, later := range u.after(time) {
				u.add(later.time, -slope/u.steps[time].factor*later.slope)
			}
		}
	}
	return u.scratch
}

// after returns the part of a step's factor that follows it.
func (u *undoing) after(time int32) []timed {
	factor := u.factors[time]
	at := len(factor)
	for at > 0 && factor[at-1].time > time {
		at--
	}
	return factor[at:]
}

func (u *undoing) add(time int32, slope float64) {
	if u.sums[time] += slope; u.queued[time] {
		return
	}
	u.queued[time] = true
	u.pending = append(u.pending, time)
	for at, heap := len(u.pending)-1, u.pending; at > 0 && heap[(at-1)/2] > heap[at]; at = (at - 1) / 2 {
		heap[at], heap[(at-1)/2] = heap[(at-1)/2], heap[at]
	}
}

func (u *undoing) popEarliest() int32 {
	earliest, heap := u.pending[0], u.pending[:len(u.pending)-1]
	u.pending[0] = u.pending[len(heap)]
	for at, child := 0, 1; child < len(heap); at, child = child, 2*child+1 {
		if child+1 < len(heap) && heap[child+1] < heap[child] {
			child++
		}
		if heap[at] <= heap[child] {
			break
		}
		heap[at], heap[child] = heap[child], heap[at]
	}
	u.pending = heap
	return earliest
}

// complete extends the multipliers of what remains after the steps to all rows and bounds.
func (u *undoing) complete(gradient, y, z []float64) {
	// slopes holds by time the slope in the step's variable of all that remained then.
	slopes := make([]float64, len(u.steps))
	for variable, slope := range gradient {
		if time := u.times[variable]; time != never {
			slopes[time] = slope
		}
	}
	for row, multiplier := range y {
		if multiplier != 0 {
			variables, of := u.gradients(int32(row))
			for k, variable := range variables {
				if time := u.times[variable]; time != never {
					slopes[time] += multiplier * of[k]
				}
			}
		}
	}
	for time, s := range u.steps {
		if slopes[time] != 0 {
			for _, later := range u.after(int32(time)) {
				slopes[later.time] -= slopes[time] / s.factor * later.slope
			}
		}
	}

	for time := int32(len(u.steps)) - 1; time >= 0; time-- {
		var factor []timed
		s := u.steps[time]
		switch {
		case s.kind == fixing:
			z[s.variable] = -slopes[time]
		case s.kind == pivoting:
			y[s.other], factor = -(slopes[time]+z[s.variable])/s.factor, u.factors[time]
		case !s.sides.holds(z[s.variable]):
		case s.kind == bounding:
			y[s.other], z[s.variable], factor = z[s.variable]/s.factor, 0, u.eliminate(s.other, time)
		default:
			z[s.other], z[s.variable] = z[s.variable]/s.factor, 0
		}
		for _, earlier := range factor {
			if earlier.time < time && y[s.other] != 0 {
				slopes[earlier.time] += y[s.other] * earlier.slope
			}
		}
	}
}
