package interp

import (
	"math"

	"amplnl/gocore/internal/expr"
)

const (
	// blockLanes is long enough to hide the dispatch, and short enough for the registers to stay in cache.
	blockLanes = 64
	// minBlock is the number of lanes below which it is quicker to take them one at a time.
	minBlock = 4
)

func (t *task) runLanes(work, scratch []float64) {
	r, s := scratch[:t.registers], t.Sweep
	copy(r, t.constants)
	for lane := t.From; lane < t.To; lane++ {
		for i := range t.steps {
			switch in := &t.steps[i]; in.op {
			case expr.Var:
				port := &s.Reads[in.b]
				r[in.to] = work[port.Base+port.Index[lane]]
			case expr.Param:
				r[in.to] = s.Params[in.b][lane]
			case write:
				if port := &s.Writes[in.b]; port.Store {
					work[port.Base+port.Index[lane]] = r[in.a]
				} else {
					work[port.Base+port.Index[lane]] += r[in.a]
				}
			case expr.Add:
				r[in.to] = r[in.a] + r[in.b]
			case expr.Sub:
				r[in.to] = r[in.a] - r[in.b]
			case expr.Mul:
				r[in.to] = r[in.a] * r[in.b]
			case expr.MulAdd:
				r[in.to] = r[in.a]*r[in.b] + r[in.c]
			case expr.Neg:
				r[in.to] = -r[in.a]
			case cube:
				r[in.to] = r[in.a] * r[in.a] * r[in.a]
			case fourth:
				square := r[in.a] * r[in.a]
				r[in.to] = square * square
			case expr.Call:
				t.calls[in.b].run(r, 1, scratch[t.registers:])
			default:
				r[in.to] = in.op.Eval(r[in.a], r[in.b], r[in.c])
			}
		}
	}
}

type block = [blockLanes]float64

func (t *task) runBlocks(work, scratch []float64) {
	s := t.Sweep
	register := func(i int32) *block { return (*block)(scratch[int(i)*blockLanes:]) }
	for i, value := range t.constants {
		lanes := register(int32(i))[:min(t.To-t.From, blockLanes)]
		for lane := range lanes {
			lanes[lane] = value
		}
	}
	for first := t.From; first < t.To; first += blockLanes {
		n := min(t.To-first, blockLanes)
		for i := range t.steps {
			switch in := &t.steps[i]; in.op {
			case expr.Var:
				port := &s.Reads[in.b]
				gather(register(in.to)[:n], work[port.Base:], port.Index[first:], t.reads[in.b])
			case expr.Param:
				copy(register(in.to)[:n], s.Params[in.b][first:])
			case write:
				if port := &s.Writes[in.b]; port.Store {
					store(work[port.Base:], port.Index[first:], t.writes[in.b], register(in.a)[:n])
				} else {
					accumulate(work[port.Base:], port.Index[first:], t.writes[in.b], register(in.a)[:n])
				}
			case expr.Call:
				for lane := range n {
					t.calls[in.b].run(scratch[lane:], blockLanes, scratch[t.registers*blockLanes:])
				}
			default:
				operate(in.op, n, register(in.to), register(in.a), register(in.b), register(in.c))
			}
		}
	}
}

// operate applies an operator to n lanes.
func operate(op expr.Op, n int, to, a, b, c *block) {
	// The commonest operators go four lanes at a time, and may run over into lanes not in use. The
	// bound spares them all index checks.
	quads := min(n, blockLanes-3)
	switch op {
	case expr.Add:
		for i := 0; i < quads; i += 4 {
			to[i], to[i+1], to[i+2], to[i+3] = a[i]+b[i], a[i+1]+b[i+1], a[i+2]+b[i+2], a[i+3]+b[i+3]
		}
	case expr.Sub:
		for i := 0; i < quads; i += 4 {
			to[i], to[i+1], to[i+2], to[i+3] = a[i]-b[i], a[i+1]-b[i+1], a[i+2]-b[i+2], a[i+3]-b[i+3]
		}
	case expr.Mul:
		for i := 0; i < quads; i += 4 {
			to[i], to[i+1], to[i+2], to[i+3] = a[i]*b[i], a[i+1]*b[i+1], a[i+2]*b[i+2], a[i+3]*b[i+3]
		}
	case expr.MulAdd:
		for i := 0; i < quads; i += 4 {
			to[i], to[i+1] = a[i]*b[i]+c[i], a[i+1]*b[i+1]+c[i+1]
			to[i+2], to[i+3] = a[i+2]*b[i+2]+c[i+2], a[i+3]*b[i+3]+c[i+3]
		}
	case expr.Neg:
		for i := 0; i < quads; i += 4 {
			to[i], to[i+1], to[i+2], to[i+3] = -a[i], -a[i+1], -a[i+2], -a[i+3]
		}
	default:
		operateRare(op, to[:n], a[:n], b[:n], c[:n])
	}
}

func operateRare(op expr.Op, to, a, b, c []float64) {
	a, b, c = a[:len(to)], b[:len(to)], c[:len(to)]
	switch {
	case op == cube:
		for i, x := range a {
			to[i] = x * x * x
		}
	case op == fourth:
		for i, x := range a {
			to[i] = (x * x) * (x * x)
		}
	case op == expr.Div:
		for i, x := range a {
			to[i] = expr.Divide(x, b[i])
		}
	case op == expr.Sqrt:
		for i, x := range a {
			to[i] = math.Sqrt(x)
		}
	case op.Arity() == 1:
		f := op.Unary()
		for i, x := range a {
			to[i] = f(x)
		}
	case op.Arity() == 2:
		f := op.Binary()
		for i, x := range a {
			to[i] = f(x, b[i])
		}
	default:
		for i, x := range a {
			to[i] = op.Eval(x, b[i], c[i])
		}
	}
}
