package interp

import "amplnl/gocore/internal/graph/expr"

const (
	// blockLanes is long enough to hide the dispatch, and short enough for the registers to stay in cache.
	blockLanes = 128
	// minBlock is the number of lanes below which it is quicker to take them one at a time.
	minBlock = 3
)

func (t *task) runLanes(work, scratch []float64) {
	r, s := scratch[:t.registers], t.Sweep
	copy(r, t.constants)
	for lane := t.From; lane < t.To; lane++ {
		for i := range t.steps {
			in := &t.steps[i]
			var value float64
			switch a, b := r[in.args[0]], r[in.args[1]]; in.op {
			case expr.Var:
				value = work[s.Reads[in.number].Cell(lane)]
			case expr.Param:
				value = s.Params[in.number][lane]
			case write:
				if s.Sifts(int(in.number)) {
					a = sift(work, s, in.number, lane, a)
				}
				if port := &s.Writes[in.number]; port.Store {
					work[port.Cell(lane)] = a
				} else {
					work[port.Cell(lane)] += a
				}
				continue
			case expr.Call:
				t.calls[in.number].run(r, 1, scratch[t.registers:])
				continue
			case expr.Add:
				value = a + b
			case expr.Sub:
				value = a - b
			case expr.Mul:
				value = a * b
			case expr.Neg:
				value = -a
			case square:
				value = a * a
			case cube:
				value = a * a * a
			case fourth:
				value = (a * a) * (a * a)
			case productPlus:
				value = float64(a*b) + r[in.args[2]]
			case productMinus:
				value = float64(a*b) - r[in.args[2]]
			case minusProduct:
				value = r[in.args[2]] - float64(a*b)
			case productTimes:
				value = a * b * r[in.args[2]]
			case sumPlus:
				value = a + b + r[in.args[2]]
			case sumTimes:
				value = (a + b) * r[in.args[2]]
			case differenceTimes:
				value = (a - b) * r[in.args[2]]
			case twoProducts:
				value = float64(a*b) + float64(r[in.args[2]]*r[in.args[3]])
			default:
				value = in.op.Eval(a, b, r[in.args[2]])
			}
			r[in.to] = value
		}
	}
}

type block = [blockLanes]float64

// registers finds the blocks of a routine's registers. The first few may be views of parameters or
// of consecutive cells, which spares copying those.
type registers struct {
	scratch []float64
	views   [32]*block
}

func (r *registers) get(i int32) *block {
	if uint32(i) < uint32(len(r.views)) {
		return r.views[i]
	}
	return (*block)(r.scratch[int(i)*blockLanes:])
}

// own returns a register's own block, to be overwritten.
func (r *registers) own(i int32) *block {
	b := (*block)(r.scratch[int(i)*blockLanes:])
	if uint32(i) < uint32(len(r.views)) {
		r.views[i] = b
	}
	return b
}

// load makes a register hold the first n of some values.
func (r *registers) load(i int32, values []float64, n int) {
	if uint32(i) < uint32(len(r.views)) && len(values) >= blockLanes {
		r.views[i] = (*block)(values)
	} else {
		copy(r.own(i)[:n], values)
	}
}

func (t *task) runBlocks(work, scratch []float64) {
	s, r := t.Sweep, registers{scratch: scratch}
	r.own(0) // the operands that a step lacks
	for i, value := range t.constants {
		lanes := r.own(int32(i))[:min(t.To-t.From, blockLanes)]
		for lane := range lanes {
			lanes[lane] = value
		}
	}
	for first := t.From; first < t.To; first += blockLanes {
		n := min(t.To-first, blockLanes)
		for i := range t.steps {
			switch in := &t.steps[i]; in.op {
			case expr.Var:
				if port := &s.Reads[in.number]; t.reads[in.number] == consecutive {
					r.load(in.to, work[port.Cell(first):], n)
				} else {
					gather(r.own(in.to)[:n], work[port.Base:], port.Index[first:])
				}
			case expr.Param:
				r.load(in.to, s.Params[in.number][first:], n)
			case write:
				if values := r.get(in.args[0])[:n]; s.Sifts(int(in.number)) {
					t.writeSifted(work, in.number, first, values)
				} else {
					t.writeBlock(work, in.number, first, values)
				}
			case expr.Call:
				t.calls[in.number].runBlock(&r, n, scratch[t.registers*blockLanes:])
			default:
				a, b, c, d := r.get(in.args[0]), r.get(in.args[1]), r.get(in.args[2]), r.get(in.args[3])
				operate(in.op, n, r.own(in.to), a, b, c, d)
			}
		}
	}
}

func (t *task) writeBlock(work []float64, output int32, first int, values []float64) {
	if port := &t.Sweep.Writes[output]; port.Store {
		store(work[port.Base:], port.Index[first:], t.writes[output], values)
	} else {
		accumulate(work[port.Base:], port.Index[first:], t.writes[output], values)
	}
}

func (t *task) writeSifted(work []float64, output int32, first int, values []float64) {
	var sifted block
	for i, value := range values {
		sifted[i] = sift(work, t.Sweep, output, first+i, value)
	}
	t.writeBlock(work, output, first, sifted[:len(values)])
}
