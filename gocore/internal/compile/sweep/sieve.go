package sweep

import (
	"slices"

	"amplnl/gocore/internal/graph/expr"
)

// A sieved sweep holds back each output that is not finite. It writes 0 in its place, and sets a bit in one of the
// lane's marks, so that the caller can compute that output another way. All other outputs, and the order in
// which they are added, are the same as without the sieve.

// OutputsPerMark is the number of outputs that one mark covers. A mark is a cell, taken as bits.
const OutputsPerMark = 64

// Marks returns the ports of a sieved sweep's marks, and none for another sweep.
func (s *Sweep) Marks() []Port { return s.Writes[len(s.Code.Outputs):] }

// Sifts reports whether a sweep holds an output back where it is not finite. What is kept must be as it was computed.
func (s *Sweep) Sifts(output int) bool {
	return len(s.Marks()) > 0 && output < len(s.Code.Outputs)-s.Kept
}

// Sieved returns the program with a sieve on each sweep that may give a needless NaN. The cells in
// undefined may hold a NaN that a sweep's Gate would keep out.
func (p *Program) Sieved(layout *Layout, undefined Span) (*Program, error) {
	other := *p
	other.Tasks = slices.Clone(p.Tasks)
	sieved := map[*Sweep]*Sweep{}
	var lanes []int32
	for i, task := range p.Tasks {
		s := task.Sweep
		if s == nil {
			continue
		}
		if sieved[s] == nil {
			if sieved[s] = s; s.mayFail(undefined) {
				lanes = CountTo(lanes, s.Lanes)
				sieved[s] = s.withMarks(layout, lanes[:s.Lanes])
			}
		}
		other.Tasks[i].Sweep = sieved[s]
	}
	return &other, layout.check()
}

// mayFail reports a sweep that can make NaN of moderate numbers, or whose gate can keep one out.
func (s *Sweep) mayFail(undefined Span) bool {
	for _, in := range s.WholeCode().Code {
		switch in.Op {
		case expr.Const, expr.Param, expr.Add, expr.Sub, expr.Mul, expr.Neg:
		case expr.Var:
			port := &s.Reads[in.Args[0]]
			isUndefined := func(index int32) bool { return undefined.From <= port.Base+index && port.Base+index < undefined.To }
			if s.Gate != nil && slices.ContainsFunc(port.Index, isUndefined) {
				return true
			}
		default:
			return true
		}
	}
	return false
}

func (s *Sweep) withMarks(layout *Layout, lanes []int32) *Sweep {
	other := *s
	other.Writes = slices.Clip(s.Writes)
	for first := 0; first < len(s.Code.Outputs)-s.Kept; first += OutputsPerMark {
		other.Writes = append(other.Writes, Port{Base: layout.Reserve(s.Lanes), Index: lanes, Store: true, Padded: true})
	}
	return &other
}
