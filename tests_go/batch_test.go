package enginetest

import (
	"slices"
	"testing"

	"amplnl/gocore"
)

// batchResult lays out a batch's results as those of its single calls, one after another.
func batchResult(t *testing.T, c *call, p *gocore.Problem, points [][]float64) ([]float64, error) {
	ctx, count, xs := t.Context(), len(points), slices.Concat(points...)
	out := make([]float64, count*c.size(p))
	switch c {
	case callObj:
		return out, p.BatchObj(ctx, count, xs, out)
	case callCons:
		return out, p.BatchCons(ctx, count, xs, out)
	case callJac:
		return out, p.BatchJacValues(ctx, count, xs, out)
	}
	objs, grads, n := make([]float64, count), make([]float64, len(xs)), p.NumVars()
	err := p.BatchObjGrad(ctx, count, xs, objs, grads)
	return slices.Concat(tabulate(count, func(i int) []float64 { return append([]float64{objs[i]}, grads[i*n:][:n]...) })...), err
}

var batchCalls = []*call{callObj, callObjGrad, callCons, callJac}

func TestBatchesOfRandomModels(t *testing.T) {
	t.Parallel()
	for seed := *firstSeed; seed < *firstSeed+*seeds/6; seed++ {
		m, random := randomModel(seed), seeded(seed)
		points := tabulate([]int{0, 1, 9, effort(35, 2)}[seed%4], func(int) []float64 { return uniform(random, m.vars, -2, 2) })
		truths := tabulate(len(points), func(i int) *truth { return m.at(points[i]) })
		onEachBackend(t, func(t *testing.T, options gocore.Options) {
			options.AllowNonFinite = true
			p := load(t, m.nl(), options)
			for _, c := range batchCalls {
				all, err := batchResult(t, c, p, points)
				must(t, err)
				for i, tr := range truths {
					got, a := all[i*c.size(p):][:c.size(p)], argumentsAt(tr.x, len(m.cons), random)
					switch {
					case tr.undecided:
					case tr.failingOrder(c, a) > c.order:
						must(t, tr.compare(c, p, a, got))
					case !sameBits(got, outcomeOf(c, p, a).out):
						t.Errorf("seed %d: %s fails otherwise in a batch than alone", seed, c.name)
					}
				}
			}
		})
	}
}

func TestAPointHasTheSameBitsInAnyBatch(t *testing.T) {
	t.Parallel()
	onEachBackend(t, func(t *testing.T, options gocore.Options) {
		options.AllowNonFinite = true
		for seed := range *seeds / 12 {
			m, random := randomModel(seed), seeded(seed)
			options.Threads = 1 + seed%3
			p := load(t, m.nl(), options)
			few := tabulate(7, func(int) []float64 { return uniform(random, m.vars, -2, 2) })
			for _, c := range batchCalls {
				alone := tabulate(len(few), func(i int) []float64 {
					out, err := batchResult(t, c, p, few[i:i+1])
					must(t, err)
					return out
				})
				const repeats = 80
				got, err := batchResult(t, c, p, slices.Repeat(few, repeats))
				if err != nil || !sameBits(got, slices.Repeat(slices.Concat(alone...), repeats)) {
					t.Errorf("seed %d: the batch of %s differs, with error %v", seed, c.name, err)
				}
			}
		}
	})
}

func TestBatchReportsItsFirstFailure(t *testing.T) {
	points := tabulate(5000, func(i int) []float64 { return []float64{2999.5 - float64(i), 0} })
	onEachBackend(t, func(t *testing.T, options gocore.Options) {
		for _, options.Threads = range []int{1, 4} {
			_, err := batchResult(t, callCons, load(t, inLanes(unary(opLog), 1).nl(), options), points)
			wantFailure(t, err, 0, 0, "log(-0.5) in constraint 0, at point 3000 of the batch")
		}
	})
}
