package enginetest

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"

	"amplnl/gocore"
)

// outcome is a call with what it gave.
type outcome struct {
	*call
	args *arguments
	out  []float64
	err  error
}

func outcomeOf(c *call, p *gocore.Problem, args *arguments) outcome {
	out, err := c.result(p, args)
	return outcome{c, args, out, err}
}

// repeat makes the call again, and says how the result differs.
func (o outcome) repeat(p *gocore.Problem) error {
	switch out, err := o.result(p, o.args); {
	case fmt.Sprint(err) != fmt.Sprint(o.err):
		return errors.Join(fmt.Errorf("%s changed its error", o.name), o.err, err)
	case err == nil && !sameBits(out, o.out):
		return fmt.Errorf("%s changed its result", o.name)
	}
	return nil
}

// neighbours returns arguments that differ from each other in just one respect, which is what a
// cache may overlook.
func neighbours(m *model, seed int) []*arguments {
	random := seeded(seed)
	first := argumentsAt(uniform(random, m.vars, -2, 2), len(m.cons), random)
	all := []*arguments{first}
	vary := func(change func(a *arguments)) {
		a := *first
		a.x = slices.Clone(a.x)
		change(&a)
		all = append(all, &a)
	}
	vary(func(a *arguments) { a.x[0] = -a.x[0] })
	vary(func(a *arguments) { a.x[m.vars-1] = -a.x[m.vars-1] })
	vary(func(a *arguments) { a.x[random.IntN(m.vars)] = nan })
	vary(func(a *arguments) { a.x[random.IntN(m.vars)] = 1e22 })
	vary(func(a *arguments) { a.v = uniform(random, m.vars, -1, 1) })
	vary(func(a *arguments) { a.y = uniform(random, len(m.cons), -1, 1) })
	vary(func(a *arguments) { a.y = make([]float64, len(m.cons)) })
	vary(func(a *arguments) { a.objWeight++ })
	return all
}

func outcomesOf(p *gocore.Problem, all []*arguments) (outcomes []outcome) {
	for _, c := range callsOf(p) {
		for _, args := range all {
			outcomes = append(outcomes, outcomeOf(c, p, args))
		}
	}
	return outcomes
}

func TestResultsDoNotDependOnEarlierCalls(t *testing.T) {
	t.Parallel()
	onEachBackend(t, func(t *testing.T, options gocore.Options) {
		for seed := range *seeds / 4 {
			m, random := randomModel(seed), seeded(seed)
			options.AllowNonFinite = seed%3 == 0
			outcomes, p := outcomesOf(load(t, m.nl(), options), neighbours(m, seed)), load(t, m.nl(), options)
			for range 2 * len(outcomes) {
				if err := outcomes[random.IntN(len(outcomes))].repeat(p); err != nil {
					t.Fatalf("seed %d: %v", seed, err)
				}
			}
		}
	})
}

func TestNilWeightsAreZeros(t *testing.T) {
	m := inLanes(binary(opAtan2), 3)
	p, args := load(t, m.nl(), gocore.Options{}), neighbours(m, 0)[0]
	args.objWeight = 1
	for _, c := range []*call{callHess, callHvp} {
		args.y = []float64{0, 0, 0}
		want := outcomeOf(c, p, args)
		for _, earlier := range [][]float64{{1, 1, 1}, {0, 0, 1}} {
			args.y = earlier
			outcomeOf(c, p, args)
			args.y = nil
			must(t, want.repeat(p))
		}
	}
}

func TestObjGradGivesTheBitsOfObj(t *testing.T) {
	t.Parallel()
	models := append(tabulate(*seeds/2, randomModel), tabulate(effort(1, 0), largeModel)...)
	onEachBackend(t, func(t *testing.T, options gocore.Options) {
		for seed, m := range models {
			p := load(t, m.nl(), options)
			for _, args := range neighbours(m, seed)[:5] {
				alone, both := outcomeOf(callObj, p, args), outcomeOf(callObjGrad, p, args)
				if both.err == nil && !sameBits(alone.out, both.out[:1]) {
					t.Fatalf("seed %d: Obj gives %v and ObjGrad %v", seed, alone.out[0], both.out[0])
				}
			}
		}
	})
}

// Here the gradient needs a second attempt, because of a branch not taken, and the value does not.
func TestObjGradGivesTheBitsOfObjBesideAFailingBranch(t *testing.T) {
	root := define(sqrt(variable(0)))
	terms := tabulate(40, func(j int) *expr { return apply(opExp, sin(variable(j))) })
	terms = append(terms, ifElse(above(variable(0), 0), root, num(0)), ifElse(above(variable(0), 1), sin(root), num(0)))
	onEachBackend(t, func(t *testing.T, options gocore.Options) {
		p := load(t, modelOf(40, sum(terms...)).nl(), options)
		for seed := range 20 {
			args := &arguments{x: uniform(seeded(seed), 40, -2, -1)}
			alone, both := outcomeOf(callObj, p, args), outcomeOf(callObjGrad, p, args)
			if must(t, errors.Join(alone.err, both.err)); !sameBits(alone.out, both.out[:1]) {
				t.Fatalf("Obj gives %v and ObjGrad %v", alone.out[0], both.out[0])
			}
		}
	})
}

func TestResultsDoNotDependOnThreads(t *testing.T) {
	t.Parallel()
	m := largeModel(1)
	nl, args := m.nl(), neighbours(m, 1)
	onEachBackend(t, func(t *testing.T, options gocore.Options) {
		outcomes := outcomesOf(load(t, nl, options), []*arguments{args[0], args[2], args[4]}[:effort(3, 1)])
		for _, options.Threads = range effort([]int{2, 4}, []int{4}) {
			p := load(t, nl, options)
			for _, o := range outcomes {
				must(t, o.repeat(p))
			}
		}
	})
}

func TestCloseAmidCallsFromManyGoroutines(t *testing.T) {
	t.Parallel()
	onEachBackend(t, func(t *testing.T, options gocore.Options) {
		for seed := range effort(12, 6) {
			m := randomModel(seed)
			outcomes, p := outcomesOf(load(t, m.nl(), options), neighbours(m, seed)), load(t, m.nl(), options)
			var callers sync.WaitGroup
			for caller := range 6 {
				callers.Go(func() {
					random := seeded(caller)
					for turn := 0; ; turn++ {
						if caller == 0 && turn == seed*seed { // early turns meet programs being compiled
							p.Close()
						}
						if err := outcomes[random.IntN(len(outcomes))].repeat(p); err != nil {
							if !errors.Is(err, gocore.ErrClosed) {
								t.Errorf("seed %d: %v", seed, err)
								p.Close()
							}
							return
						}
					}
				})
			}
			callers.Wait()
			if _, err := p.Obj(outcomes[0].args.x); !errors.Is(err, gocore.ErrClosed) {
				t.Errorf("after Close: got error %v", err)
			}
		}
	})
}

func TestSteadyCallsDoNotAllocate(t *testing.T) {
	a, b := variable(0), variable(1)
	root := define(sqrt(a))
	guarded := modelOf(2, ifElse(above(a, 0), root, b), ifElse(above(a, 1), mul(root, b), b), apply(opRem, a, b))
	onEachBackend(t, func(t *testing.T, options gocore.Options) {
		for _, m := range append(tabulate(effort(1, 0), largeModel), guarded, inLanes(binary(opAtan2), 67)) {
			p, args := load(t, m.nl(), options), neighbours(m, 0)
			for _, c := range callsOf(p) {
				out := make([]float64, c.size(p))
				atTwoPoints := func() {
					must(t, c.run(p, args[0], out))
					must(t, c.run(p, args[1], out))
				}
				if count := testing.AllocsPerRun(3, atTwoPoints); count > 0 {
					t.Errorf("%s with %d variables allocates %v times", c.name, m.vars, count)
				}
			}
		}
	})
}
