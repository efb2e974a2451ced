package sweep

import "slices"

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
					for _, index := range port.Index {
						state := &states[port.Base+index-first]
						*state = min(*state+1, accumulated)
					}
				}
			}
		}
	}
	for _, area := range s.areas {
		for i, value := range area.Values {
			if state := &states[area.At+int32(i)-first]; value != 0 && *state != untouched {
				*state = accumulated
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
			for _, index := range port.Index {
				states[offset+index] = accumulated
			}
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

// Span is the positions from From up to To.
type Span struct{ From, To int32 }

// Spans covers the positions that hold a mark. It bridges short gaps, which are quicker to copy or
// to clear than to skip.
func Spans(marks []uint8, mark uint8) (spans []Span) {
	const minGap = 128
	for i, m := range marks {
		if m != mark {
			continue
		}
		if last := len(spans) - 1; last >= 0 && int32(i)-spans[last].To < minGap {
			spans[last].To = int32(i + 1)
		} else {
			spans = append(spans, Span{int32(i), int32(i + 1)})
		}
	}
	return spans
}
