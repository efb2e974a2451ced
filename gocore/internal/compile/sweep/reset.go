package sweep

import (
	"bytes"
	"iter"
	"slices"
)

// How a cell is written.
const (
	untouched = iota
	touchedOnce
	accumulated
)

// planResets turns each output that alone writes its cells into a Store, and resets before a run
// only the cells that are still added to. Constant cells are filled just once.
func (s *scheduler) planResets(phases []Phase) {
	if len(s.areas) == 0 {
		return
	}
	first, end := s.areas[0].At, int32(0)
	for _, area := range s.areas {
		first, end = min(first, area.At), max(end, area.At+area.Len)
	}
	states := make([]uint8, end-first)

	var adding []*Port
	for _, phase := range phases {
		for from, to := range phase.Combination.cover {
			run := states[from-first : to-first]
			for i := range run {
				run[i] = accumulated
			}
		}
		for _, sweep := range phase.Sweeps {
			if s.ctx.Err() != nil {
				return
			}
			for i := range sweep.Writes {
				if port := &sweep.Writes[i]; !port.Store {
					adding = append(adding, port)
					touch(states, port.Base-first, port.Index)
				}
			}
		}
	}
	for _, area := range s.areas {
		own := states[area.At-first:][:len(area.Values)]
		for i, state := range own {
			if state == touchedOnce && area.Values[i] != 0 {
				own[i] = accumulated
			}
		}
	}
	for _, port := range adding {
		if s.ctx.Err() != nil {
			return
		}
		offset := port.Base - first
		port.Store = !slices.ContainsFunc(port.Index, func(index int32) bool { return states[offset+index] != touchedOnce })
		if !port.Store {
			touch(states, offset, port.Index)
		}
	}

	for _, area := range s.areas {
		if slices.ContainsFunc(area.Values, func(value float64) bool { return value != 0 }) {
			s.Setup = append(s.Setup, area)
		} else {
			area.Values = nil
		}
		for _, span := range Spans(states[area.At-first:][:area.Len], accumulated) {
			s.Reset = append(s.Reset, area.Part(span.From, span.To))
		}
	}
}

// touch notes one more write to some cells.
func touch(states []uint8, offset int32, cells []int32) {
	for _, cell := range cells {
		state := &states[offset+cell]
		*state = (*state + 1) &^ (*state >> 1) // which stops at accumulated
	}
}

// Span is the positions from From up to To.
type Span struct{ From, To int32 }

// Gaps yields the positions below end that some rising spans leave out.
func Gaps(spans []Span, end int32) iter.Seq[Span] {
	return func(yield func(Span) bool) {
		from := int32(0)
		for _, span := range spans {
			if from < span.From && !yield(Span{from, span.From}) {
				return
			}
			from = span.To
		}
		if from < end {
			yield(Span{from, end})
		}
	}
}

// Spans covers the positions that hold a mark. It bridges short gaps, which are quicker to copy or
// to clear than to skip.
func Spans(marks []uint8, mark uint8) (spans []Span) {
	const minGap = 128
	for at := 0; ; {
		skipped := bytes.IndexByte(marks[at:], mark)
		if skipped < 0 {
			return spans
		}
		from, to := at+skipped, at+skipped+1
		// Each step goes to the last mark that is near enough.
		for {
			near := bytes.LastIndexByte(marks[to:min(to+minGap, len(marks))], mark)
			if near < 0 {
				break
			}
			to += near + 1
		}
		spans, at = append(spans, Span{int32(from), int32(to)}), to
	}
}
